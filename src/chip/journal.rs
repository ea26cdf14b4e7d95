//! Journals on disk of work that has begun, so that a rerun after a cut can finish it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::pack::Pack;
use crate::bus::device;
use crate::error::{Error, Result};
use crate::files::durable;
use crate::lock::Lock;
use crate::smbus::Link;

const FORMAT: u32 = 1;
const FOLDER: &str = "unfinished";

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    format: u32,
    bus: String,
    address: u8,
    #[serde(flatten)]
    content: T,
}

pub struct Journal<T> {
    /// Absent in a replay, where the journal is only a line of the trace.
    file: Option<JournalFile>,
    pub content: T,
}

struct JournalFile {
    path: PathBuf,
    /// Held while the journal's run lives, so that another slot never takes it for abandoned.
    lock: Lock,
    made_backup_dir: bool,
}

/// Where a journal's work was going on.
pub struct Place<'a> {
    bus: &'a str,
    pub address: u8,
}

impl Place<'_> {
    /// Whether this may be `link`'s bus. An adapter that was plugged in again has a new name.
    pub fn may_be_on(&self, link: &Link) -> bool {
        self.bus == link.name || device::is_gone(self.bus)
    }
}

impl<T: Clone + Serialize + DeserializeOwned> Journal<T> {
    pub fn create(pack: &Pack, address: u8, content: T) -> Result<Self> {
        let name = format!(
            "{}-{}.note",
            pack.descriptor().wiring.family,
            durable::unique_stamp()
        );
        let path = pack.options.backup_dir.join(FOLDER).join(name);
        let made_backup_dir = !pack.options.backup_dir.exists();
        let stored = Stored {
            format: FORMAT,
            bus: pack.link.name.clone(),
            address,
            content,
        };
        let bytes = serde_json::to_vec(&stored).map_err(|cause| Error::disk(&path, cause))?;
        let lock = durable::create(&path, &bytes)
            .map_err(|error| error.next("give a writable folder with --backup-dir"))?;
        Ok(Self {
            file: Some(JournalFile {
                path,
                lock,
                made_backup_dir,
            }),
            content: stored.content,
        })
    }

    /// The abandoned journals that `wanted` picks, newest first.
    pub fn find(
        link: &Link,
        backup_dir: &Path,
        family: &str,
        wanted: impl Fn(Place, &T) -> bool,
    ) -> Result<Vec<Self>> {
        let open = |path: PathBuf| {
            let stored: Stored<T> = serde_json::from_slice(&fs::read(&path).ok()?).ok()?;
            let place = Place {
                bus: &stored.bus,
                address: stored.address,
            };
            (stored.format == FORMAT && wanted(place, &stored.content)).then_some(())?;
            let lock = Lock::take(File::open(&path).ok()?)?;
            Some((
                JournalFile {
                    path,
                    lock,
                    made_backup_dir: false,
                },
                stored.content,
            ))
        };
        let mut files = Vec::new();
        let contents: Vec<T> = link.outside("unfinished work", || {
            let contents;
            (files, contents) = newest_first(&backup_dir.join(FOLDER), family)
                .filter_map(open)
                .unzip();
            Ok(contents)
        })?;
        let mut files = files.into_iter();
        Ok(contents
            .into_iter()
            .map(|content| Self {
                file: files.next(),
                content,
            })
            .collect())
    }

    /// The newest abandoned journal from where `pack` now is.
    pub fn left_for(pack: &Pack) -> Result<Option<Self>> {
        let is_here =
            |place: Place, _: &T| place.address == pack.link.address && place.may_be_on(&pack.link);
        Ok(Self::find(
            &pack.link,
            &pack.options.backup_dir,
            pack.descriptor().wiring.family,
            is_here,
        )?
        .into_iter()
        .next())
    }

    /// The work is done. A journal that cannot be removed only makes a later run check again.
    pub fn remove(self) {
        let Some(file) = self.file else { return };
        let _ = fs::remove_file(&file.path);
        // On Windows a removed file may stay in its folder for as long as it is open.
        drop(file.lock);
        // Only empty folders go.
        for folder in file
            .path
            .ancestors()
            .skip(1)
            .take(1 + usize::from(file.made_backup_dir))
        {
            let _ = fs::remove_dir(folder);
        }
    }
}

fn newest_first(folder: &Path, family: &str) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let ours = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(family));
    let mut dated: Vec<_> = ours
        .map(|entry| {
            (
                entry.metadata().and_then(|file| file.modified()).ok(),
                entry.path(),
            )
        })
        .collect();
    dated.sort();
    dated.into_iter().rev().map(|(_, path)| path)
}
