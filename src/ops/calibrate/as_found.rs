//! What a calibration was worth: measured, shown and saved before it is erased.

use std::path::PathBuf;

use super::capability;
use crate::bench::{Agenda, Fixture, Levels};
use crate::chip::archive::{Archive, AsFound};
use crate::chip::pack::Pack;
use crate::error::{Blame, Result};
use crate::ops::verify::{self, Comparison, Verification};

#[derive(Debug, Clone, Default)]
pub struct Found {
    /// Empty where they could not be measured.
    pub errors: Vec<Comparison>,
    /// Their verdict, or why there are none.
    pub summary: String,
    pub file: Option<PathBuf>,
}

impl Found {
    pub fn unmeasured(pack: &Pack, why: String) -> Self {
        pack.host()
            .note(&format!("the as-found errors are not measured: {why}"));
        Self {
            summary: why,
            ..Self::default()
        }
    }

    /// Shows the errors, and leaves the current off.
    pub fn measure(pack: &mut Pack, fixture: &mut Fixture, levels: &Levels) -> Result<Self> {
        if fixture.abilities.is_scripted {
            let why = "a manual bench is asked for them only at a terminal";
            return Ok(Self::unmeasured(pack, why.into()));
        }
        fixture.agenda = Agenda {
            is_survey: true,
            ..verify::agenda("As found", pack, fixture)
        };
        let verified = verify::verify(pack, fixture, levels);
        fixture.agenda = Agenda::default();
        let found = match verified {
            // A pack that misreads may let no current flow.
            Err(error) if error.blame() == Blame::Pack => Self::unmeasured(pack, error.to_string()),
            verified => Self::shown(pack, verified?),
        };
        fixture.unload(levels)?;
        if !found.errors.is_empty() && pack.known.witness.is_none() {
            // With no job following it, boot mode goes by the pack's own word that nothing flows.
            let settling = verify::capability(pack)?.prepare(pack)?.settling;
            pack.link.wait(settling)?;
        }
        Ok(found)
    }

    fn shown(pack: &Pack, verification: Verification) -> Self {
        let line = |row: &Comparison| {
            let Comparison {
                name, limit, unit, ..
            } = row;
            let error = row
                .error
                .map_or("missing".into(), |error| format!("{error:+} {unit}"));
            let (limit, verdict) = (
                format!("±{limit} {unit}"),
                if row.pass { "ok" } else { "FAIL" },
            );
            format!("\n  {name:<18} {error:>11}  limit {limit:<11} {verdict}")
        };
        let table: String = verification.comparisons.iter().map(line).collect();
        pack.host().note(&format!("the errors as found:{table}"));
        let failure = verification.failure;
        Self {
            errors: verification.comparisons,
            summary: failure.map_or("within limits".into(), |failure| failure.to_string()),
            file: None,
        }
    }

    pub fn for_archive(&self) -> Option<AsFound> {
        (!self.errors.is_empty()).then(|| AsFound::new(&self.errors))
    }

    /// Saves the stored calibration with these errors.
    pub fn save(self, pack: &mut Pack) -> Result<Self> {
        let file = capability(pack.chip())?.archive(pack, self.for_archive())?;
        Ok(Self { file, ..self })
    }
}

/// For a calibration that this run has made, and that has failed. It must go whatever the disk
/// does, and without the risk of boot mode.
pub fn save_rejected(pack: &mut Pack, verification: &Verification) {
    let archive = Archive {
        constants: verification.constants.clone(),
        as_found: Some(AsFound::new(&verification.comparisons)),
        ..Archive::default()
    };
    if let Err(error) = archive.save(pack) {
        pack.host()
            .warn(&format!("the failed calibration is not saved: {error}"));
    }
    pack.known.is_archived = true;
}
