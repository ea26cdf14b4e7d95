//! The journal of a run that opened a gauge, by which a rerun closes it again.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::access::Level;
use super::parameters::{CALIBRATION_CLASS, LIFETIME_CLASS};
use super::window::read_class;
use crate::bus::replay::Release;
use crate::chip::journal::{Journal, Place};
use crate::chip::pack::Pack;
use crate::error::Result;
use crate::files::durable;
use crate::smbus::Link;

const WITH_MARKS: Release = Release(0, 2);

/// Digests of the lifetime data and the user calibration. A gauge has no serial number.
type Marks = [String; 2];

#[derive(Clone, Serialize, Deserialize)]
struct Entry {
    began: Level,
    /// Joins a run's two entries: one from before it opened the gauge, and one with its marks.
    #[serde(default)]
    run: String,
    marks: Option<Marks>,
}

#[derive(Default)]
pub struct Opened(Vec<Journal<Entry>>);

impl Opened {
    /// What interrupted runs left for this gauge, which is now `found`.
    pub fn left_for(pack: &mut Pack, found: Level) -> Result<Self> {
        let mut here = find(pack, true)?;
        if found == Level::Sealed || pack.link.replays_from_before(WITH_MARKS) {
            return Ok(Self(here));
        }
        let mut elsewhere = find(pack, false)?;
        let has_marks = |journal: &Journal<Entry>| journal.content.marks.is_some();
        if !here.iter().chain(&elsewhere).any(has_marks) {
            return Ok(Self(here));
        }
        // Sealing another gauge may lock it for good. On the same bus one mark may have moved on,
        // while under another name both must hold.
        let own = marks(&mut pack.link)?;
        let strangers = runs_sharing(&here, &own, 0);
        here.retain(|journal| !strangers.contains(&journal.content.run));
        let renamed = runs_sharing(&elsewhere, &own, own.len());
        elsewhere.retain(|journal| renamed.first() == Some(&journal.content.run));
        Ok(Self(if here.is_empty() { elsewhere } else { here }))
    }

    /// The level at which the earliest of those runs found the gauge.
    pub fn began(&self) -> Option<Level> {
        self.0.iter().map(|journal| journal.content.began).min()
    }

    /// Comes before the first key.
    pub fn begin(&mut self, pack: &Pack, began: Level) {
        if self.0.is_empty() {
            let entry = Entry {
                began,
                run: durable::unique_stamp(),
                marks: None,
            };
            match Journal::create(pack, pack.link.address, entry) {
                Ok(journal) => self.0.push(journal),
                Err(error) => pack.host().warn(&format!(
                    "{error}; after a power cut, run `packctl mm seal`"
                )),
            }
        }
    }

    /// Adds the marks, which only an open gauge shows.
    pub fn mark(&mut self, pack: &mut Pack) -> Result<()> {
        if pack.link.replays_from_before(WITH_MARKS) {
            return Ok(());
        }
        let marks = Some(marks(&mut pack.link)?);
        if let [first] = &self.0[..] {
            let entry = Entry {
                marks,
                ..first.content.clone()
            };
            // Without them, a rerun on the same bus still works.
            self.0
                .extend(Journal::create(pack, pack.link.address, entry));
        }
        Ok(())
    }

    /// The first entry goes last, since it may have made the folder.
    pub fn remove(self) {
        self.0.into_iter().rev().for_each(Journal::remove);
    }
}

fn find(pack: &Pack, on_this_bus: bool) -> Result<Vec<Journal<Entry>>> {
    let (link, family) = (&pack.link, pack.descriptor().wiring.family);
    let wanted = |place: Place, _: &Entry| {
        place.address == link.address && place.may_be_on(link) == on_this_bus
    };
    Journal::find(link, &pack.options.backup_dir, family, wanted)
}

fn marks(link: &mut Link) -> Result<Marks> {
    let mut digest =
        |class| read_class(link, class).map(|bytes| hex::encode(&Sha256::digest(bytes)[..8]));
    Ok([digest(LIFETIME_CLASS)?, digest(CALIBRATION_CLASS)?])
}

/// The runs whose gauge had exactly `count` of the marks `own`.
fn runs_sharing(journals: &[Journal<Entry>], own: &Marks, count: usize) -> Vec<String> {
    let shared = |marks: &Marks| marks.iter().zip(own).filter(|(a, b)| a == b).count();
    let entries = journals.iter().map(|journal| &journal.content);
    entries
        .filter(|entry| entry.marks.as_ref().map(shared) == Some(count))
        .map(|entry| entry.run.clone())
        .collect()
}
