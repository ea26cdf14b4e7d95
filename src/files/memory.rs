//! The contents of an image file: runs of bytes at addresses, however far apart.

use std::ops::Range;

use crate::error::{Result, fail};

#[derive(Debug, Clone, PartialEq)]
pub struct Run {
    pub address: u32,
    pub bytes: Vec<u8>,
    /// The line that it came from; 0 in a binary file.
    pub line: usize,
}

impl Run {
    pub fn end(&self) -> u64 {
        u64::from(self.address) + self.bytes.len() as u64
    }

    /// "line 3: ", where there is a line.
    pub fn place(&self) -> String {
        if self.line == 0 {
            String::new()
        } else {
            format!("line {}: ", self.line)
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Memory {
    /// The S-record header.
    pub title: String,
    /// In order of address.
    runs: Vec<Run>,
}

impl Memory {
    pub fn new(title: String, mut runs: Vec<Run>) -> Result<Self> {
        runs.retain(|run| !run.bytes.is_empty());
        runs.sort_by_key(|run| run.address);
        if let Some(pair) = runs
            .windows(2)
            .find(|pair| pair[0].end() > pair[1].address.into())
        {
            let (earlier, later) = (
                pair[0].line.min(pair[1].line),
                pair[0].line.max(pair[1].line),
            );
            fail!(BadFile at later,
                "line {later}: address 0x{:X} overlaps line {earlier}",
                pair[1].address
            );
        }
        if let Some(run) = runs.last().filter(|run| run.end() > 1 << 32) {
            fail!(
                BadFile,
                "{}the data runs past the highest address",
                run.place()
            );
        }
        Ok(Self { title, runs })
    }

    /// Bytes from `address` on, with a gap at each `None`, in runs that suit a line of a file.
    pub fn from_bytes(
        title: String,
        address: u32,
        bytes: impl IntoIterator<Item = Option<u8>>,
    ) -> Self {
        let mut runs: Vec<Run> = Vec::new();
        for (address, byte) in (address..).zip(bytes) {
            match (byte, runs.last_mut()) {
                (Some(byte), Some(run)) if run.end() == u64::from(address) && address % 16 != 0 => {
                    run.bytes.push(byte)
                }
                (Some(byte), _) => runs.push(Run {
                    address,
                    bytes: vec![byte],
                    line: 0,
                }),
                (None, _) => {}
            }
        }
        Self { title, runs }
    }

    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    pub fn byte_count(&self) -> usize {
        self.runs.iter().map(|run| run.bytes.len()).sum()
    }

    /// The last run that starts at or before `address`, or else the first.
    pub fn run_near(&self, address: u32) -> Option<&Run> {
        self.runs.get(
            self.runs
                .partition_point(|run| run.address <= address)
                .saturating_sub(1),
        )
    }

    pub fn byte(&self, address: u32) -> Option<u8> {
        let run = self.run_near(address)?;
        run.bytes
            .get(address.checked_sub(run.address)? as usize)
            .copied()
    }

    pub fn first_within(&self, range: Range<u32>) -> Option<&Run> {
        self.runs
            .iter()
            .find(|run| run.address < range.end && run.end() > range.start.into())
    }
}
