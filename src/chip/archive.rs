//! The file that keeps a calibration which is about to be erased. It is evidence and no backup:
//! the firmware stores only what it measures itself, so nothing can write one back.

use std::path::PathBuf;

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::constant::Constant;
use super::pack::Pack;
use crate::error::Result;
use crate::field::Reading;
use crate::files::durable;
use crate::state::Overall;

const FORMAT: u32 = 1;

/// `action`, as the user is asked to agree to it.
pub fn irreversible(action: &str) -> String {
    format!("{action}; an erased calibration cannot be put back")
}

/// How far a calibration's readings were from the bench.
#[derive(Debug, Clone, Serialize)]
pub struct AsFound(Value);

impl AsFound {
    pub fn new(errors: &[impl Serialize]) -> Self {
        Self(json!(errors))
    }
}

#[derive(Default)]
pub struct Archive {
    /// As stored. These two are empty where that was not read.
    pub bytes: Vec<u8>,
    pub fields: Vec<Reading>,
    pub constants: Vec<Constant>,
    pub as_found: Option<AsFound>,
}

impl Archive {
    /// Gives the file, unless there is nothing to keep.
    pub fn save(&self, pack: &Pack) -> Result<Option<PathBuf>> {
        if self.bytes.is_empty() && self.constants.is_empty() && self.as_found.is_none() {
            return Ok(None);
        }
        let constant = |constant: &Constant| (constant.name(), json!(constant.value));
        let field = |reading: &Reading| reading.to_json("offset");
        let document = json!({
            "format": FORMAT,
            "about": "A calibration as it was before an erase. It cannot be put back.",
            "tool_version": env!("CARGO_PKG_VERSION"),
            "saved": format!("{:.0}", jiff::Timestamp::now()),
            "simulated": pack.link.capabilities.simulated,
            "chip": pack.chip().name,
            "identity": pack.known.fingerprint,
            "as_found": self.as_found,
            "constants": self.constants.iter().map(constant).collect::<Map<_, _>>(),
            "fields": self.fields.iter().map(field).collect::<Vec<_>>(),
            "bytes": Some(hex::encode_upper(&self.bytes)).filter(|digits| !digits.is_empty()),
        });
        let name = format!(
            "{}-calibration-{}.json",
            pack.chip(),
            durable::unique_stamp()
        );
        let path = pack.options.backup_dir.join(name);
        durable::create(&path, format!("{document:#}\n").as_bytes()).map_err(|error| {
            error
                .pack(Overall::Unchanged)
                .next("give a writable folder with --backup-dir")
        })?;
        let what = match (self.bytes.is_empty(), self.constants.is_empty()) {
            (false, _) => "the calibration is",
            (true, false) => "the calibration's gains and errors are",
            (true, true) => "only the as-found errors are",
        };
        pack.host()
            .note(&format!("{what} saved in {}", path.display()));
        Ok(Some(path))
    }
}
