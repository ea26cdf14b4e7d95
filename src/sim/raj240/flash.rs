//! Code flash and data flash, with the time that erasing and writing take.
//!
//! The programs' bytes are made-up filler, computed on demand. Only changed blocks are stored.

use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::board::{Model, scramble};
use crate::clock::ms;

pub const BLOCK: u32 = 1024;
pub const BLANK: u8 = 0xFF;
pub const DATA_FLASH: u32 = 0xF1000;
pub const DATA_BLOCKS: RangeInclusive<u32> = DATA_FLASH / BLOCK..=DATA_FLASH / BLOCK + 3;
pub const BOOT_BLOCKS: RangeInclusive<u32> = 0x37..=0x3E;
/// On the 090 and 100 only.
pub const TRIM_BLOCK: u32 = 0x72;
/// The application's size is not published. The blocks from here up to the fixed data are blank.
const APPLICATION_BLOCKS: RangeInclusive<u32> = 0..=0x1F;
const LAST_SUMMED_BLOCK: u32 = 0x35;

const ERASE_TIME: Duration = ms(20);
const CODE_WORD_TIME: Duration = ms(11);
const DATA_BYTE_TIME: Duration = Duration::from_micros(100);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Work {
    Erase {
        block: u32,
    },
    Write {
        address: u32,
        #[serde(with = "hex")]
        bytes: Vec<u8>,
    },
}

impl Work {
    fn duration(&self) -> Duration {
        match self {
            Self::Erase { .. } => ERASE_TIME,
            Self::Write { address, .. } if *address < DATA_FLASH => CODE_WORD_TIME,
            Self::Write { bytes, .. } => DATA_BYTE_TIME * bytes.len() as u32,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Job {
    work: Work,
    ends: Duration,
}

/// A block's bytes, less its blank end.
#[derive(Default, Serialize, Deserialize)]
struct Block(#[serde(with = "hex")] Vec<u8>);

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Flash {
    changed: BTreeMap<u32, Block>,
    jobs: VecDeque<Job>,
    #[serde(skip)]
    pub model: Model,
    #[serde(skip)]
    code_sum: Cell<Option<u16>>,
}

impl Flash {
    pub fn code_blocks(&self) -> u32 {
        if self.model.is_large() { 128 } else { 64 }
    }

    pub fn byte(&self, address: u32) -> u8 {
        match self.changed.get(&(address / BLOCK)) {
            Some(block) => block
                .0
                .get((address % BLOCK) as usize)
                .copied()
                .unwrap_or(BLANK),
            None if self.has_filler(address / BLOCK) => self.filler(address)[address as usize % 8],
            None => BLANK,
        }
    }

    pub fn word(&self, address: u32) -> u16 {
        u16::from_le_bytes([self.byte(address), self.byte(address + 1)])
    }

    /// The first `length` bytes of a block.
    pub fn head(&self, block: u32, length: usize) -> Vec<u8> {
        let mut bytes = match self.changed.get(&block) {
            Some(changed) => changed.0.clone(),
            None if self.has_filler(block) => self.filler_block(block),
            None => Vec::new(),
        };
        bytes.resize(length, BLANK);
        bytes
    }

    pub fn is_blank(&self, address: u32, length: u32) -> bool {
        (address..address + length).all(|address| self.byte(address) == BLANK)
    }

    pub fn is_block_blank(&self, block: u32) -> bool {
        self.changed
            .get(&block)
            .map_or(!self.has_filler(block), |changed| changed.0.is_empty())
    }

    /// Filler cannot be executed, so a program counts as broken only once a whole block of it is
    /// gone.
    pub fn has_application(&self) -> bool {
        self.changed
            .range(APPLICATION_BLOCKS)
            .all(|(_, block)| !block.0.is_empty())
    }

    pub fn has_boot_program(&self) -> bool {
        self.changed
            .range(BOOT_BLOCKS)
            .all(|(_, block)| !block.0.is_empty())
    }

    pub fn code_sum(&self) -> u16 {
        let sum = self.code_sum.get().unwrap_or_else(|| {
            (0..=LAST_SUMMED_BLOCK)
                .fold(0, |sum: u16, block| sum.wrapping_add(self.block_sum(block)))
        });
        self.code_sum.set(Some(sum));
        sum
    }

    /// The wrapping sum of a block's little-endian words.
    pub fn block_sum(&self, block: u32) -> u16 {
        let mut sum = 0u32;
        if let Some(changed) = self.changed.get(&block) {
            for word in changed.0.chunks(2) {
                sum += u32::from(word[0]) + (u32::from(*word.get(1).unwrap_or(&BLANK)) << 8);
            }
            sum += 0xFFFF * (BLOCK / 2).saturating_sub(changed.0.len().div_ceil(2) as u32);
        } else if self.has_filler(block) {
            for address in (block * BLOCK..(block + 1) * BLOCK).step_by(8) {
                let [a, b, c, d, e, f, g, h] = self.filler(address);
                sum += a as u32
                    + c as u32
                    + e as u32
                    + g as u32
                    + ((b as u32 + d as u32 + f as u32 + h as u32) << 8);
            }
        } else {
            sum = 0xFFFF * (BLOCK / 2);
        }
        sum as u16
    }

    /// Replaces bytes within one block at once, blank or not.
    pub fn set(&mut self, address: u32, bytes: &[u8]) {
        let (block, offset) = (address / BLOCK, (address % BLOCK) as usize);
        if block < self.code_blocks() || DATA_BLOCKS.contains(&block) {
            let stored = self.changed.get(&block).map_or(
                BLOCK as usize * usize::from(self.has_filler(block)),
                |old| old.0.len(),
            );
            let mut contents = self.head(block, stored.max(offset + bytes.len()));
            contents[offset..offset + bytes.len()].copy_from_slice(bytes);
            self.store(block, contents);
        }
    }

    pub fn queue(&mut self, now: Duration, work: Work) {
        let ends = now + self.time_left(now) + work.duration();
        self.jobs.push_back(Job { work, ends });
    }

    pub fn time_left(&self, now: Duration) -> Duration {
        self.jobs
            .back()
            .map_or(Duration::ZERO, |job| job.ends.saturating_sub(now))
    }

    pub fn run(&mut self, until: Duration) {
        while self.jobs.front().is_some_and(|job| job.ends <= until)
            && let Some(job) = self.jobs.pop_front()
        {
            match job.work {
                Work::Erase { block } => self.store(block, Vec::new()),
                Work::Write { address, bytes } => self.set(address, &bytes),
            }
        }
    }

    /// Leaves the first half of the job under way done, and forgets those behind it.
    pub fn interrupt(&mut self) {
        match std::mem::take(&mut self.jobs)
            .pop_front()
            .map(|job| job.work)
        {
            Some(Work::Erase { block }) => self.set(block * BLOCK, &[BLANK; BLOCK as usize / 2]),
            Some(Work::Write { address, bytes }) => self.set(address, &bytes[..bytes.len() / 2]),
            None => {}
        }
    }

    fn store(&mut self, block: u32, mut contents: Vec<u8>) {
        let original = if self.has_filler(block) {
            self.filler_block(block)
        } else {
            Vec::new()
        };
        let is_original = contents == original;
        while contents.last() == Some(&BLANK) {
            contents.pop();
        }
        if is_original || contents == original {
            self.changed.remove(&block);
        } else {
            self.changed.insert(block, Block(contents));
        }
        if block <= LAST_SUMMED_BLOCK {
            self.code_sum.set(None);
        }
    }

    fn has_filler(&self, block: u32) -> bool {
        APPLICATION_BLOCKS.contains(&block)
            || BOOT_BLOCKS.contains(&block)
            || (block == TRIM_BLOCK && self.model.is_large())
    }

    /// The aligned eight bytes around `address`. Packs with the same build hold the same code, so
    /// that their checksums agree; only the trim differs from unit to unit.
    fn filler(&self, address: u32) -> [u8; 8] {
        let Model {
            part,
            seed,
            version,
            extras,
            commercial,
        } = self.model;
        let build =
            (part as u64) << 18 | (version as u64) << 2 | (extras as u64) << 1 | commercial as u64;
        let key = if address / BLOCK == TRIM_BLOCK {
            scramble(seed)
        } else {
            build << 32
        };
        scramble(key ^ (address / 8) as u64).to_le_bytes()
    }

    fn filler_block(&self, block: u32) -> Vec<u8> {
        (block * BLOCK..(block + 1) * BLOCK)
            .step_by(8)
            .flat_map(|address| self.filler(address))
            .collect()
    }
}
