//! `state=FILE`: the pack outlives the process.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Cells, World};
use crate::error::{Code, Error, Result, fail};
use crate::lock::Lock;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Saved {
    format: u32,
    pub part: String,
    pub age: Duration,
    pub world: World,
    #[serde(default)]
    pub cells: Option<Cells>,
    #[serde(default)]
    pub unit: u64,
    pub chip: serde_json::Value,
}

pub struct StateFile {
    path: PathBuf,
    /// The state file is the bus. It is replaced on every save, so the lock sits beside it.
    _lock: Lock,
}

impl StateFile {
    pub fn open(path: String) -> Result<Self> {
        let lock_path = PathBuf::from(format!("{path}.lock"));
        // Not truncated, since another process may have it locked.
        let lock = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&lock_path)
            .map_err(|cause| Error::disk(&lock_path, cause))?;
        match Lock::take(lock) {
            Some(lock) => Ok(Self {
                path: path.into(),
                _lock: lock,
            }),
            None => fail!(
                BusBusy,
                "the simulated pack in {path} is in use by another process"
            ),
        }
    }

    pub fn load(&self) -> Result<Option<Saved>> {
        let bad = |cause: &dyn std::fmt::Display| {
            Code::BadFile
                .error(format!(
                    "{} is not a simulator state file: {cause}",
                    self.path.display()
                ))
                .next("name another file; one that does not exist starts a new pack")
        };
        let bytes = match fs::read(&self.path) {
            Ok(bytes) if bytes.is_empty() => return Ok(None),
            Ok(bytes) => bytes,
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(None),
            Err(cause) => return Err(bad(&cause)),
        };
        let saved: Saved = serde_json::from_slice(&bytes).map_err(|cause| bad(&cause))?;
        if saved.format != FORMAT {
            return Err(bad(&format!(
                "it has format {}, and this packctl reads {FORMAT}",
                saved.format
            )));
        }
        if saved.world.cells_mv.is_empty() {
            return Err(bad(&"it has no cells"));
        }
        Ok(Some(saved))
    }

    /// Replaces the file in one step, so that a killed process leaves a whole one.
    pub fn store(
        &self,
        (part, unit): (&str, u64),
        age: Duration,
        world: &World,
        cells: Cells,
        chip: serde_json::Value,
    ) -> Result<()> {
        let saved = Saved {
            format: FORMAT,
            part: part.into(),
            age,
            world: world.clone(),
            cells: Some(cells),
            unit,
            chip,
        };
        let bytes = serde_json::to_vec(&saved).map_err(|cause| Error::disk(&self.path, cause))?;
        let mut draft = self.path.clone().into_os_string();
        draft.push(".new");
        fs::write(&draft, bytes)
            .and_then(|()| fs::rename(&draft, &self.path))
            .map_err(|cause| Error::disk(&self.path, cause))
    }
}
