//! An identified chip on its link, with what the user has allowed.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::keys::Keys;
use super::settings::Wanted;
use super::{Chip, FAMILIES, Family, Identity};
use crate::clock::ms;
use crate::error::{Code, Error, Result, fail};
use crate::field::{Access, Board, Field, Input, Reading, named};
use crate::host::{Consent, Host, Unattended};
use crate::smbus::{Link, PecMode};

const ROUND: Duration = ms(100);

#[derive(Clone)]
pub struct Options {
    pub chip: Option<Chip>,
    pub address: Option<u8>,
    pub dry_run: bool,
    pub backup_dir: PathBuf,
    pub allow_unconfirmed_boot: bool,
    pub keys: Keys,
    pub board: Board,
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
            allow_unconfirmed_boot: false,
            keys: Keys::default(),
            board: Board::NONE,
            host: Arc::new(Unattended(Consent::Withheld)),
            scratch: None,
        }
    }
}

pub struct Pack {
    pub link: Link,
    pub identity: Identity,
    pub options: Options,
}

/// How hard to look for the chip.
pub struct Search {
    patience: Duration,
    /// Where an earlier run of the same flash may have moved it.
    elsewhere: Option<Vec<u8>>,
    /// The only family that the command is for.
    family: Option<&'static dyn Family>,
}

impl Search {
    /// Long enough for a gauge that being addressed wakes through a reset.
    pub const USUAL: Self = Self {
        patience: ms(300),
        elsewhere: None,
        family: None,
    };
    /// For a pack that has just got power, or is on its way into or out of boot mode.
    pub const PATIENT: Self = Self {
        patience: ms(3500),
        elsewhere: None,
        family: None,
    };

    pub fn usual_for(family: Option<&'static dyn Family>) -> Self {
        Self {
            family,
            ..Self::USUAL
        }
    }

    pub fn for_flash(link: &Link, wanted: &Wanted, options: &Options) -> Result<Self> {
        Ok(Self {
            elsewhere: Some(wanted.chip.family.moved_addresses(link, wanted, options)?),
            ..Self::PATIENT
        })
    }

    pub fn run(&self, link: &mut Link, options: &Options) -> Result<Identity> {
        let families: Vec<&dyn Family> = match (
            options.chip.map(|chip| chip.family).or(self.family),
            options.address,
        ) {
            (Some(family), _) => vec![family],
            (None, None) => FAMILIES.to_vec(),
            // The first family is identified by reads alone, which is safe at any address.
            (None, Some(address)) => {
                vec![
                    FAMILIES
                        .into_iter()
                        .find(|family| family.wiring().address == address)
                        .unwrap_or(FAMILIES[0]),
                ]
            }
        };
        let mut silence = None;
        for round in 0..=self.patience.as_millis() / ROUND.as_millis() {
            if round > 0 {
                link.wait(ROUND)?;
            }
            let mut trouble = None;
            for family in &families {
                match self.at_any_address(link, *family, options) {
                    Ok(identity) => return Ok(identity),
                    Err(error) => match error.code() {
                        Code::NoAnswer => silence = Some(error),
                        Code::UnsuitableAdapter | Code::Usage if families.len() > 1 => {}
                        Code::WrongChip | Code::DriverBound => drop(trouble.get_or_insert(error)),
                        _ => return Err(trouble.unwrap_or(error)),
                    },
                }
            }
            trouble.map_or(Ok(()), Err)?;
        }
        Err(nobody_there(
            &families,
            options.address,
            silence.is_some(),
            &link.capabilities.name,
        ))
    }

    fn at_any_address(
        &self,
        link: &mut Link,
        family: &dyn Family,
        options: &Options,
    ) -> Result<Identity> {
        link.attach(family.wiring(), options.address)?;
        let (asked, usual) = (link.address, family.wiring().address);
        let outcome = family.identify(link, options.chip);
        let is_silent = outcome
            .as_ref()
            .is_err_and(|error| error.code() == Code::NoAnswer);
        let Some(elsewhere) = self.elsewhere.as_ref().filter(|_| is_silent) else {
            return outcome;
        };
        for address in elsewhere
            .iter()
            .copied()
            .chain([usual])
            .filter(|address| *address != asked)
        {
            link.address = address;
            // A boot program answers at the usual address, whatever the pack's own is.
            if let Ok(identity) = family.identify(link, options.chip)
                && (identity.in_boot || elsewhere.contains(&address))
            {
                options.host.note(&format!(
                    "nothing answers at 0x{asked:02X}; the pack is at 0x{address:02X}"
                ));
                return Ok(identity);
            }
        }
        outcome
    }
}

fn nobody_there(
    families: &[&dyn Family],
    address: Option<u8>,
    asked: bool,
    adapter: &str,
) -> Error {
    if !asked {
        return Code::UnsuitableAdapter
            .error(format!("the {adapter} suits none of the chips"))
            .next("add --chip to see why");
    }
    let tried: Vec<_> = families
        .iter()
        .map(|family| format!("0x{:02X}", address.unwrap_or(family.wiring().address)))
        .collect();
    let error = Code::NoAnswer
        .error(format!("nothing answers at {}", tried.join(", ")))
        .pack("untouched");
    match address.filter(|address| FAMILIES.iter().any(|family| family.wiring().address << 1 == address & !1)) {
        Some(address) => error.next(seven_bit_advice(address)),
        None => error.next(
            "check that the pack is powered and awake (a charger wakes it), and check SDA, SCL and ground; \
             `packctl scan` shows what else is on the bus",
        ),
    }
}

pub fn seven_bit_advice(address: u8) -> String {
    format!(
        "0x{address:02X} looks like an 8-bit address: try --address 0x{:02X}",
        address >> 1
    )
}

impl Pack {
    pub fn open(mut link: Link, options: Options, search: &Search) -> Result<Self> {
        let identity = search.run(&mut link, &options)?;
        Ok(Self::identified(link, identity, options))
    }

    pub fn identified(link: Link, identity: Identity, options: Options) -> Self {
        if identity.chip.family.wiring().pec && !link.uses_pec() && link.pec_mode == PecMode::Auto {
            options.host.warn(&format!(
                "the {} cannot do PEC, so nothing guards what is read",
                link.capabilities.name
            ));
        }
        Self {
            link,
            identity,
            options,
        }
    }

    pub fn chip(&self) -> Chip {
        self.identity.chip
    }

    pub fn family(&self) -> &'static dyn Family {
        self.identity.chip.family
    }

    pub fn host(&self) -> Arc<dyn Host> {
        self.options.host.clone()
    }

    /// Fails unless the chip is of the family that a command is for.
    pub fn require(&self, family: &dyn Family) -> Result<()> {
        if !self.chip().belongs_to(family) {
            fail!(
                WrongChip,
                "this command is for the {}, and the chip is {}",
                family.wiring().family,
                self.chip()
            );
        }
        Ok(())
    }

    pub fn fields(&self, names: &[&str]) -> Vec<&'static Field> {
        names
            .iter()
            .map(|name| named(self.family().readings(), name))
            .collect()
    }

    /// A reading for each field, failed ones included.
    pub fn read(&mut self, fields: &[&'static Field]) -> Vec<Reading> {
        self.family().read(self, fields)
    }

    /// Readings that a verdict can rest on: none has failed, and with no PEC each is a median of three.
    pub fn read_surely(&mut self, fields: &[&'static Field]) -> Result<Vec<Reading>> {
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

    pub fn write(&mut self, name: &str, value: &str) -> Result<String> {
        let field = match self.chip().find(name)?[..] {
            [field] => field,
            ref several => {
                let names: Vec<_> = several.iter().map(|field| field.name).collect();
                fail!(Usage, "{name} holds several fields"; next "write one of them: {}", names.join(", "))
            }
        };
        if matches!(field.access, Access::Read | Access::ReadClears) {
            match self
                .chip()
                .settings()
                .any(|setting| setting.answers_to(name))
            {
                true => {
                    fail!(Usage, "{} is read-only", field.name; next "change the stored setting with `packctl flash`")
                }
                false => {
                    fail!(Usage, "{} is read-only", field.name; next "`packctl describe` shows what can be written")
                }
            }
        }
        self.family()
            .write(self, field, name, &Input::Text(value.into()))
    }

    /// The raw value that a user's `input` for `field` stands for.
    pub(super) fn encode(&self, field: &Field, key: &str, input: &Input) -> Result<u32> {
        let encoded = field
            .encode(key, input, &self.options.board)
            .map_err(|why| Code::BadValue.error(format!("{key}: {why}")))?;
        encoded
            .rounding
            .inspect(|rounding| self.host().note(rounding));
        Ok(field.raw(&encoded.bytes))
    }

    /// Runs `job`, unless this is a dry run.
    pub fn act(
        &mut self,
        action: &str,
        job: impl FnOnce(&mut Self) -> Result<String>,
    ) -> Result<String> {
        if self.options.dry_run {
            Ok(format!("dry run: would {action}"))
        } else {
            job(self)
        }
    }

    /// As `act`, for a destructive step: the user must agree first.
    pub fn act_if_agreed(
        &mut self,
        action: &str,
        job: impl FnOnce(&mut Self) -> Result<String>,
    ) -> Result<String> {
        self.act(action, |pack| {
            pack.options.host.agree(action).and_then(|()| job(pack))
        })
    }

    /// Refuses now, before the pack is disturbed, where there will be nobody to agree later.
    pub(super) fn expect_to_ask(&self, action: &str) -> Result<()> {
        let hopeless = self.options.host.consent() == Consent::Withheld && !self.options.dry_run;
        if hopeless {
            self.options.host.agree(action)
        } else {
            Ok(())
        }
    }
}

/// Reads fields one by one. Once the bus has clearly gone, the rest fail without a try.
pub(super) fn read_each(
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
