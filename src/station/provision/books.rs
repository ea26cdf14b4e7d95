//! An attempt's dealings with the folder of records, at its start and at its end.

use std::path::Path;

use jiff::Timestamp;

use super::{Attempt, Job};
use crate::error::{Result, fail};
use crate::files::durable;
use crate::host::Host;
use crate::state::{Overall, Recorded};
use crate::station::identity::{Claim, Stage};
use crate::station::ledger::Ledger;
use crate::station::record::{PROFILES, Record, Reservation};

/// A clock that has lost its battery starts before these, and a garbled one may land after.
const POSSIBLE_YEARS: std::ops::RangeInclusive<i16> = 2024..=2099;

/// A date goes into the record, and for good into a gauge.
pub fn check_clock() -> Result<()> {
    let today = Timestamp::now().strftime("%Y-%m-%d").to_string();
    let year = today.split('-').next().and_then(|year| year.parse().ok());
    if !year.is_some_and(|year| POSSIBLE_YEARS.contains(&year)) {
        fail!(Refused,
            "the station's clock says {today}, which cannot be the date"; next "set the clock");
    }
    Ok(())
}

impl Job {
    /// Shows that the folder can be written, before the pack is touched. `None` in a dry run.
    pub(super) fn open_books(
        &self,
        record: &Record,
        host: &dyn Host,
    ) -> Result<Option<Reservation>> {
        check_clock()?;
        if self.options.dry_run {
            return Ok(None);
        }
        let ledger = Ledger::lock(&self.records).map_err(|error| error.pack(Overall::Untouched))?;
        if let Some(newest) = ledger.newest_if_ahead() {
            host.warn(&format!(
                "the station's clock is behind the newest record, of {newest:.0}; \
                  one of the two is wrong"
            ));
        }
        self.keep_profile()?;
        Reservation::make(&self.records, record).map(Some)
    }

    /// One with keys is left out, since no key may reach the records.
    fn keep_profile(&self) -> Result<()> {
        let profile = &self.profile;
        let ending = Path::new(&self.profile_name)
            .extension()
            .unwrap_or_default();
        let path = self
            .records
            .join(PROFILES)
            .join(&profile.sha256)
            .with_extension(ending);
        if profile.has_keys() || profile.source.is_empty() || path.exists() {
            return Ok(());
        }
        durable::create(&path, &profile.source).map(drop)
    }

    /// No PASS leaves here before its record is on disk. The folder stays locked from the last look
    /// at the other records until then.
    pub(super) fn close_books(
        &self,
        reservation: Reservation,
        mut record: Record,
        worked: Result<Option<Claim>>,
    ) -> Attempt {
        let mut ledger = Ledger::lock(&self.records);
        let linked = ledger
            .as_mut()
            .map_err(|error| error.clone())
            .and_then(|ledger| link(ledger, &mut record).map(|()| ledger));
        let verdict = worked.and_then(|claim| {
            let ledger = linked?;
            claim.map_or(Ok(Vec::new()), |claim| {
                claim.judge(ledger, Stage::Departure)
            })
        });
        record.reassigned = verdict.clone().unwrap_or_default();
        let attempt = Attempt::concluded(record, verdict.err());
        match reservation.fulfil(&attempt.record) {
            Ok(path) => {
                ledger.iter_mut().for_each(|ledger| ledger.add(&path));
                Attempt {
                    path: Some(path),
                    ..attempt
                }
            }
            Err(error) => {
                let error = error.pack(&attempt.record.state).pack(Recorded::Missing);
                Attempt::concluded(attempt.record, Some(error))
            }
        }
    }
}

fn link(ledger: &mut Ledger, record: &mut Record) -> Result<()> {
    let earlier = ledger.under_serial(record.simulated, &record.serial)?;
    record.attempt = earlier
        .last()
        .map_or(0, |last| last.attempt)
        .max(earlier.len() as u64)
        + 1;
    record.previous = earlier.last().map(|last| last.id.clone());
    Ok(())
}
