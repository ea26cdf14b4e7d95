//! The one way to write a file that the user has named.

use std::path::{Path, PathBuf};

use packctl::Result;
use packctl::unstable::{Host, durable};

use crate::context::Context;

/// A path that may be written.
pub struct Destination {
    path: PathBuf,
    is_dry_run: bool,
}

impl Destination {
    /// Only an earlier output of the same `kind`, which `is_own` knows by its start, is replaced
    /// unasked. Claim before the work, so that a refusal costs nothing.
    pub fn claim(
        context: &Context,
        path: &Path,
        kind: &str,
        is_own: impl FnOnce(&[u8]) -> bool,
    ) -> Result<Self> {
        let is_dry_run = context.globals.dry_run;
        if durable::holds_other(path, is_own) {
            let action = format!("overwrite {}, which is not {kind}", path.display());
            if is_dry_run {
                context
                    .terminal
                    .warn(&format!("without --dry-run, this would ask to {action}"));
            } else {
                let agreed = context.terminal.agree(&action);
                agreed.map_err(|error| {
                    error.next("name another file, or add --yes to lose that one")
                })?;
            }
        }
        Ok(Self {
            path: path.into(),
            is_dry_run,
        })
    }

    pub fn write(&self, context: &Context, bytes: &[u8]) -> Result<()> {
        if self.is_dry_run {
            context
                .terminal
                .note(&format!("dry run: would write {}", self.path.display()));
            return Ok(());
        }
        durable::replace(&self.path, bytes, false)
    }

    /// For a file with keys, which only its owner may read.
    pub fn write_private(&self, context: &Context, bytes: &[u8]) -> Result<()> {
        match self.is_dry_run {
            true => self.write(context, bytes),
            false => durable::replace(&self.path, bytes, true),
        }
    }
}

/// Fails if two outputs of one command are the same file.
pub fn require_distinct<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    let mut seen = Vec::new();
    for path in paths {
        let real = path
            .canonicalize()
            .or_else(|_| std::path::absolute(path))
            .unwrap_or(path.clone());
        if seen.contains(&real) && (path.is_file() || !path.exists()) {
            let message = format!("{} is named for two outputs", path.display());
            return Err(packctl::Code::Usage
                .error(message)
                .next("give each a file of its own"));
        }
        seen.push(real);
    }
    Ok(())
}
