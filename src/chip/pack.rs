//! An identified chip on its link, with what the user has allowed.

use std::sync::Arc;

use super::Done;
use super::constant::Constant;
use super::options::Options;
use super::settings::{Flashed, Scope, Wanted};
use super::signature::Signature;
use super::{Chip, Descriptor, Identity, Overview, Vitals};
use crate::bus::replay::Release;
use crate::error::{Code, Error, Result, fail};
use crate::field::{Access, Field, Image, Input, Reading};
use crate::host::{Consent, Host};
use crate::smbus::{Link, PecMode};

pub struct Pack {
    pub link: Link,
    pub identity: Identity,
    pub options: Options,
    pub known: Known,
}

/// What this run has seen of a pack, and reading it cannot show.
#[derive(Debug, Default)]
pub struct Known {
    /// It has been seen to start, so it runs on what it has stored.
    pub has_restarted: bool,
    pub settings: Option<Image>,
    /// Of its stored calibration.
    pub constants: Vec<Constant>,
    /// Its bytes, where those have been read and not added to since.
    pub stored_calibration: Option<Vec<u8>>,
    /// What can be saved of it has been.
    pub is_archived: bool,
    /// The settings that this run has changed under that calibration.
    pub outdated_by: Option<&'static str>,
    /// A hash of its whole calibration, where that has been read.
    pub fingerprint: Option<String>,
    pub signature: Signature,
    /// What was left in its RAM, to know it by.
    pub witness: Option<u16>,
    /// Its RAM was found cleared: it has restarted by itself, or is another pack.
    pub has_lost_witness: bool,
}

impl Pack {
    pub fn new(link: Link, identity: Identity, options: Options) -> Self {
        if link.forgoes_pec() && link.pec_mode == PecMode::Auto {
            options.host.warn(&format!(
                "the {} cannot do PEC, so nothing guards what is read",
                link.capabilities.name
            ));
        }
        Self {
            link,
            identity,
            options,
            known: Known::default(),
        }
    }

    pub fn chip(&self) -> Chip {
        self.identity.chip
    }

    pub fn descriptor(&self) -> &'static Descriptor {
        self.identity.chip.descriptor()
    }

    pub fn overview(&self) -> Overview {
        self.chip().family.overview(self)
    }

    pub fn vitals(&self) -> Vitals {
        self.overview().vitals
    }

    pub fn host(&self) -> Arc<dyn Host> {
        self.options.host.clone()
    }

    pub fn read_settings(&mut self, scope: Scope) -> Result<Image> {
        self.chip().configuration()?.read(self, scope)
    }

    pub fn flash(&mut self, wanted: &Wanted) -> Result<Flashed> {
        for warning in &wanted.warnings {
            self.host().warn(warning);
        }
        self.chip().configuration()?.flash(self, wanted)
    }

    pub fn reset(&mut self) -> Result<Done> {
        self.chip()
            .require(self.descriptor().control, "reset")?
            .reset(self)
    }

    /// A reading for each field, failed ones included.
    pub fn read(&mut self, fields: &[&'static Field]) -> Vec<Reading> {
        self.chip().family.read(self, fields)
    }

    /// Readings that a verdict can rest on: none has failed, and with no PEC each is a median of
    /// three.
    pub fn read_checked(&mut self, fields: &[&'static Field]) -> Result<Vec<Reading>> {
        let rounds = if self.link.uses_pec() { 1 } else { 3 };
        let samples: Vec<_> = (0..rounds).map(|_| self.read(fields)).collect();
        if let Some(error) = samples.iter().flatten().find_map(Reading::error) {
            return Err(error.clone());
        }
        let median = |index: usize| {
            let mut column: Vec<&Reading> = samples.iter().map(|sample| &sample[index]).collect();
            let size = |reading: &Reading| reading.number().unwrap_or(f64::MIN);
            column.sort_by(|a, b| {
                size(a)
                    .total_cmp(&size(b))
                    .then_with(|| a.to_string().cmp(&b.to_string()))
            });
            column[rounds / 2].clone()
        };
        Ok((0..fields.len()).map(median).collect())
    }

    /// As [`Self::read_checked`], for fields that the caller takes apart.
    pub(crate) fn read_these<const N: usize>(
        &mut self,
        fields: [&'static Field; N],
    ) -> Result<[Reading; N]> {
        let readings = self.read_checked(&fields)?;
        Ok(std::array::from_fn(|index| readings[index].clone()))
    }

    pub fn write(&mut self, name: &str, value: &str) -> Result<Done> {
        let control = self.chip().require(self.descriptor().control, "write to")?;
        let field = match self.chip().find(name)?[..] {
            [field] => field,
            ref several => {
                let names: Vec<_> = several.iter().map(|field| field.name).collect();
                fail!(Usage,
                    "{name} holds several fields"; next "write one of them: {}", names.join(", "))
            }
        };
        if matches!(field.access, Access::Read | Access::ReadClears) {
            match self
                .chip()
                .settings()
                .any(|setting| setting.answers_to(name))
            {
                true => {
                    fail!(Usage,
                        "{} is read-only", field.name; next "change the stored setting with \
                              `packctl settings set`")
                }
                false => {
                    fail!(Usage,
                        "{} is read-only", field.name; next "`packctl describe` shows what can \
                              be written")
                }
            }
        }
        control.write(self, field, name, &Input::Text(value.into()))
    }

    /// The raw value that a user's `input` for `field` stands for.
    pub(crate) fn encode(&self, field: &Field, key: &str, input: &Input) -> Result<u32> {
        let encoded = field
            .encode(key, input, &self.options.board)
            .map_err(|why| Code::BadValue.error(format!("{key}: {why}")))?;
        encoded
            .rounding
            .inspect(|rounding| self.host().note(rounding));
        Ok(field.raw(&encoded.bytes))
    }

    /// For before an erase, which a poor adapter may not be able to finish.
    pub fn warn_of_adapter(&self) {
        if !self.link.replays_from_before(Release(0, 2)) {
            self.link
                .cautions()
                .iter()
                .for_each(|caution| self.host().warn(caution));
        }
    }

    /// Runs `job`, unless this is a dry run.
    pub fn act(
        &mut self,
        action: &str,
        job: impl FnOnce(&mut Self) -> Result<Done>,
    ) -> Result<Done> {
        if self.options.dry_run {
            Ok(Done::unconfirmed(format!("dry run: would {action}")))
        } else {
            job(self)
        }
    }

    /// As `act`, for a destructive step: the user must agree first.
    pub fn act_if_agreed(
        &mut self,
        action: &str,
        job: impl FnOnce(&mut Self) -> Result<Done>,
    ) -> Result<Done> {
        self.act(action, |pack| {
            pack.options.host.agree(action).and_then(|()| job(pack))
        })
    }

    /// Refuses now, before the pack is disturbed, where there will be nobody to agree later.
    pub(crate) fn expect_to_ask(&self, action: &str) -> Result<()> {
        if self.options.host.consent() == Consent::Withheld && !self.options.dry_run {
            self.options.host.agree(action)
        } else {
            Ok(())
        }
    }
}

/// Reads fields one by one. Once the bus has clearly gone, the rest fail without a try.
pub(crate) fn read_each(
    fields: &[&'static Field],
    mut read: impl FnMut(&'static Field) -> Result<Reading>,
) -> Vec<Reading> {
    let (mut failures_running, mut fatal) = (0, None::<Error>);
    let mut read_one = |field| {
        let outcome = fatal.clone().map_or_else(|| read(field), Err);
        failures_running = if outcome.is_ok() {
            0
        } else {
            failures_running + 1
        };
        outcome.unwrap_or_else(|error| {
            let passes = error.code().is_transient() || error.code() == Code::Unsupported;
            if failures_running >= 3 || !passes {
                fatal = Some(error.clone());
            }
            Reading::failed(field, error)
        })
    };
    fields.iter().map(|field| read_one(field)).collect()
}
