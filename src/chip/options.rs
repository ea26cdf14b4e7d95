//! What the user has named and allowed, and the options that families add to that.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::Chip;
use super::cell::Cell;
use crate::error::{Code, Result};
use crate::field::{Board, hex_bytes};
use crate::host::{Consent, Host, Unattended};

#[derive(Clone)]
pub struct Options {
    pub chip: Option<Chip>,
    pub address: Option<u8>,
    pub dry_run: bool,
    pub backup_dir: PathBuf,
    /// Whether the bus is the built-in simulator or a trace of it, where nothing can be harmed.
    pub on_simulator: bool,
    pub for_chips: ChipOptions,
    pub board: Board,
    pub cell: Cell,
    pub host: Arc<dyn Host>,
    /// Keeps a replay's throw-away `backup_dir` alive.
    pub scratch: Option<Arc<tempfile::TempDir>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            chip: None,
            address: None,
            dry_run: false,
            backup_dir: "backups".into(),
            on_simulator: false,
            for_chips: ChipOptions::default(),
            board: Board::default(),
            cell: Cell::default(),
            host: Arc::new(Unattended(Consent::Withheld)),
            scratch: None,
        }
    }
}

/// An option that one family declares. The command line offers it, with hyphens in its name.
pub struct ChipOption {
    pub name: &'static str,
    pub help: &'static str,
    pub kind: OptionKind,
}

pub enum OptionKind {
    Flag,
    /// A secret, which may also come from the environment or a key file. No message repeats one.
    Key {
        placeholder: &'static str,
        parse: fn(&str) -> Result<Vec<u8>>,
    },
    /// Data of the board, which goes before a profile's `[board]`.
    Board {
        placeholder: &'static str,
        set: fn(&mut Board, &str) -> std::result::Result<(), String>,
    },
}

/// The flags and keys that were given. It has no `Debug`, so that no key reaches a log.
#[derive(Clone, Default)]
pub struct ChipOptions(BTreeMap<&'static str, Vec<u8>>);

impl ChipOptions {
    /// `text` counts only for a key.
    pub fn set(&mut self, option: &ChipOption, text: &str) -> Result<()> {
        let value = match option.kind {
            OptionKind::Key { parse, .. } => parse(text)?,
            _ => Vec::new(),
        };
        self.0.insert(option.name, value);
        Ok(())
    }

    pub fn has(&self, option: &ChipOption) -> bool {
        self.0.contains_key(option.name)
    }

    pub fn key<const N: usize>(&self, option: &ChipOption) -> Option<[u8; N]> {
        self.0.get(option.name)?.as_slice().try_into().ok()
    }
}

/// `length` bytes in hex, grouped in any usual way.
pub fn hex_key(text: &str, length: usize, name: &str) -> Result<Vec<u8>> {
    let bytes = hex_bytes::parse(&text.replace(['-', '_'], " "));
    let bytes = bytes.filter(|bytes| bytes.len() == length);
    bytes.ok_or_else(|| {
        Code::Usage
            .error(format!("{name} takes {} hex digits", length * 2))
            .next("check the key")
    })
}
