//! Lines in many small files, so that a lookup reads little. Each file has a checksum elsewhere,
//! so none needs syncing: a loss is noticed.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;

use crc::{CRC_32_ISO_HDLC, Crc};

pub const COUNT: usize = 1024;
/// One more, for the names of all that is indexed.
pub const NAMES: usize = COUNT;
static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

pub fn hash(text: &str) -> u32 {
    CRC.checksum(text.as_bytes())
}

/// A sum over lines, so that adding one needs no other.
fn sum(text: &str) -> u32 {
    text.lines().map(hash).fold(0, u32::wrapping_add)
}

pub struct Shards {
    folder: PathBuf,
    /// Of what is on disk. `None` once that counts for nothing.
    sums: Option<Vec<u32>>,
    unsaved: BTreeMap<usize, String>,
}

impl Shards {
    /// `sums` is as [`Self::save`] gave it.
    pub fn open(folder: PathBuf, sums: &str) -> Self {
        let bytes = hex::decode(sums).unwrap_or_default();
        let sums: Vec<_> = bytes
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(u32::from_be_bytes)
            .collect();
        Self {
            folder,
            sums: (sums.len() == COUNT + 1).then_some(sums),
            unsaved: BTreeMap::new(),
        }
    }

    pub fn is_discarded(&self) -> bool {
        self.sums.is_none()
    }

    pub fn discard(&mut self) {
        (self.sums, self.unsaved) = (None, BTreeMap::new());
    }

    fn path(&self, shard: usize) -> PathBuf {
        self.folder.join(format!("{shard:03x}"))
    }

    /// `None` if it is damaged.
    pub fn read(&self, shard: usize) -> Option<String> {
        let mut text = String::new();
        if let Some(sums) = &self.sums {
            text = fs::read_to_string(self.path(shard)).unwrap_or_default();
            (sum(&text) == sums[shard]).then_some(())?;
        }
        Some(text + self.unsaved.get(&shard).map_or("", String::as_str))
    }

    pub fn add(&mut self, shard: usize, line: &str) {
        self.unsaved.entry(shard).or_default().extend([line, "\n"]);
    }

    /// Gives the checksums.
    pub fn save(&mut self) -> io::Result<String> {
        if self.is_discarded() {
            let _ = fs::remove_dir_all(&self.folder);
        }
        fs::create_dir_all(&self.folder)?;
        let mut sums = self.sums.take().unwrap_or(vec![0; COUNT + 1]);
        for (shard, text) in &self.unsaved {
            File::options()
                .append(true)
                .create(true)
                .open(self.path(*shard))?
                .write_all(text.as_bytes())?;
            sums[*shard] = sums[*shard].wrapping_add(sum(text));
        }
        Ok(hex::encode(
            sums.into_iter()
                .flat_map(u32::to_be_bytes)
                .collect::<Vec<_>>(),
        ))
    }
}
