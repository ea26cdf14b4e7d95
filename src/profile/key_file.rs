//! A TOML file of keys, so that they need not be on a command line.

use std::path::Path;

use crate::chip::options::{ChipOptions, OptionKind};
use crate::error::Result;
use crate::families;
use crate::field::document::Document;

pub fn read(path: &Path) -> Result<ChipOptions> {
    let document = Document::read(path)?;
    let (mut root, mut keys) = (document.root(), ChipOptions::default());
    for option in families::options().filter(|option| matches!(option.kind, OptionKind::Key { .. }))
    {
        let Some(entry) = root.take(option.name) else {
            continue;
        };
        if let Some(text) = document.quoted(entry) {
            document.checked(entry, keys.set(option, &text));
        }
    }
    root.finish();
    // Any line of this file may hold a key.
    document
        .finish()
        .map(|()| keys)
        .map_err(|error| error.without_places().in_file(path))
}
