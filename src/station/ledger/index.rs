//! Where the records with a key are. A folder whose time has changed is listed again, so records
//! that were copied in, or that an older release wrote, count too.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::shards::{self, NAMES, Shards};
use super::{Entry, INDEX};
use crate::error::Result;
use crate::station::record;

const FORMAT: u32 = 1;
/// A change within this much of the last may leave a folder's time as it was.
const COARSEST_TICK: Duration = Duration::from_secs(4);
/// A program that takes no lock may write just as we do. That goes unseen for no longer than this.
const RELIST_AFTER: SignedDuration = SignedDuration::from_mins(10);

#[derive(Default, Serialize, Deserialize)]
struct Summary {
    format: u32,
    listed: Timestamp,
    /// The time of each folder, where any change is sure to move it.
    folders: BTreeMap<PathBuf, Option<SystemTime>>,
    /// A file that cannot be read may still be on its way in.
    has_unread: bool,
    newest: Option<Timestamp>,
    sums: String,
}

pub struct Index {
    root: PathBuf,
    summary: Summary,
    shards: Shards,
}

fn modified(folder: &Path) -> Option<SystemTime> {
    fs::metadata(folder)
        .and_then(|folder| folder.modified())
        .ok()
}

fn shard_of(key: &str) -> (usize, String) {
    let hash = shards::hash(key);
    (hash as usize % shards::COUNT, format!("{hash:08x} "))
}

impl Index {
    pub fn open(root: &Path) -> Result<Self> {
        let bytes = fs::read(root.join(INDEX).join("summary")).unwrap_or_default();
        let summary = serde_json::from_slice::<Summary>(&bytes).ok();
        let summary = summary
            .filter(|summary| summary.format == FORMAT)
            .unwrap_or_default();
        let shards = Shards::open(root.join(INDEX).join("shards"), &summary.sums);
        let mut index = Self {
            root: root.into(),
            summary,
            shards,
        };
        if !index.is_current() && root.exists() {
            index.relist()?;
        }
        Ok(index)
    }

    fn is_current(&self) -> bool {
        let Summary {
            listed,
            folders,
            has_unread,
            ..
        } = &self.summary;
        let is_unchanged = |(folder, time): (&PathBuf, &Option<_>)| {
            time.is_some() && modified(&self.root.join(folder)) == *time
        };
        let is_recent = Timestamp::now().duration_since(*listed).abs() < RELIST_AFTER;
        !self.shards.is_discarded() && !has_unread && is_recent && folders.iter().all(is_unchanged)
    }

    fn relist(&mut self) -> Result<()> {
        let names = self.shards.read(NAMES).unwrap_or_else(|| {
            self.shards.discard();
            String::new()
        });
        let names: HashSet<&str> = names.lines().collect();
        let (mut folders, mut files) = (BTreeMap::new(), Vec::new());
        let root = self.root.clone();
        record::walk(&root, &mut |path, is_folder| {
            let relative = path.strip_prefix(&root).unwrap_or(path);
            if is_folder {
                let is_settled =
                    |time: &SystemTime| time.elapsed().is_ok_and(|age| age > COARSEST_TICK);
                folders.insert(relative.to_path_buf(), modified(path).filter(is_settled));
            } else if record::is_finished(path) && !names.contains(line_for(relative).as_str()) {
                files.push(path.to_path_buf());
            }
            Ok(())
        })?;
        self.summary = Summary {
            format: FORMAT,
            listed: Timestamp::now(),
            folders,
            newest: self.summary.newest,
            ..Summary::default()
        };
        files.iter().for_each(|path| self.add(path));
        Ok(())
    }

    pub fn add(&mut self, path: &Path) {
        let Ok(entry) = Entry::read(path) else {
            self.summary.has_unread = true;
            return;
        };
        let line = line_for(path.strip_prefix(&self.root).unwrap_or(path));
        for key in entry.keys() {
            let (shard, prefix) = shard_of(&key);
            self.shards.add(shard, &(prefix + &line));
        }
        self.shards.add(NAMES, &line);
        self.summary.newest = self.summary.newest.max(entry.started.parse().ok());
    }

    /// The records that may have `key`.
    pub fn paths(&mut self, key: &str) -> Result<Vec<PathBuf>> {
        let (shard, prefix) = shard_of(key);
        let mut text = self.shards.read(shard);
        if text.is_none() {
            self.shards.discard();
            self.relist()?;
            text = self.shards.read(shard);
        }
        let text = text.unwrap_or_default();
        let names = text
            .lines()
            .filter_map(|line| serde_json::from_str::<String>(line.strip_prefix(&prefix)?).ok());
        Ok(names.map(|name| self.root.join(name)).collect())
    }

    pub fn newest(&self) -> Option<Timestamp> {
        self.summary.newest
    }

    pub fn save(&mut self) -> io::Result<()> {
        self.summary.sums = self.shards.save()?;
        // Our own writes have just moved the time. Set back, it will show the very next change.
        let set_back = |time: &SystemTime| {
            open_folder(&self.root)
                .and_then(|root| root.set_modified(*time - COARSEST_TICK))
                .is_ok()
        };
        let known = self.summary.folders.entry(PathBuf::new()).or_default();
        if known.is_none() || *known != modified(&self.root) {
            *known = modified(&self.root)
                .filter(set_back)
                .and_then(|_| modified(&self.root));
        }
        // A torn summary does not parse, and so counts for nothing.
        fs::write(
            self.root.join(INDEX).join("summary"),
            serde_json::to_vec(&self.summary)?,
        )
    }
}

/// The same on every system, and on one line.
fn line_for(relative: &Path) -> String {
    let parts: Vec<_> = relative.iter().map(|part| part.to_string_lossy()).collect();
    serde_json::Value::from(parts.join("/")).to_string()
}

#[cfg(windows)]
fn open_folder(path: &Path) -> io::Result<File> {
    use std::os::windows::fs::OpenOptionsExt;
    const WRITE_ATTRIBUTES: u32 = 0x100;
    const BACKUP_SEMANTICS: u32 = 0x0200_0000;
    File::options()
        .access_mode(WRITE_ATTRIBUTES)
        .custom_flags(BACKUP_SEMANTICS)
        .open(path)
}

#[cfg(not(windows))]
fn open_folder(path: &Path) -> io::Result<File> {
    File::open(path)
}
