//! The chip families, behind the one trait that the shared commands use.

pub mod diagnosis;
pub mod keys;
pub mod mm8118;
pub mod pack;
pub mod raa457100;
pub mod raj240;
pub mod raw;
pub mod scan;
pub mod settings;
mod unfinished;
pub mod verify;

use std::time::Duration;

use crate::bench::{Fixture, Levels};
use crate::bus::Transfer;
use crate::error::{Result, fail};
use crate::field::{Access, Field, Image, Input, Reading, Role, names, quantity};
use crate::files::document::{Document, Entry};
use crate::files::memory::Memory;
use crate::smbus::{Link, Wiring};
use diagnosis::Findings;
use pack::{Options, Pack};
use settings::{Checker, Flashed, Layout, Scope, Wanted};
use verify::Verification;

pub const FAMILIES: [&dyn Family; 3] = [&raj240::Raj240, &mm8118::Mm8118, &raa457100::Raa457100];

/// A part, or what is known of one where its family cannot tell its parts apart.
#[derive(Clone, Copy)]
pub struct Chip {
    pub name: &'static str,
    pub family: &'static dyn Family,
    /// A bit for each part of the family that this may be.
    parts: u8,
}

impl PartialEq for Chip {
    fn eq(&self, other: &Self) -> bool {
        (self.name, self.parts) == (other.name, other.parts)
    }
}

impl std::fmt::Display for Chip {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(self.name)
    }
}

impl Chip {
    pub fn all() -> impl Iterator<Item = Chip> {
        FAMILIES.iter().flat_map(|family| family.chips()).copied()
    }

    pub fn named(name: &str) -> Result<Chip> {
        // The package suffixes are how the vendors' own documents write them.
        let matches = |chip: &Chip| {
            ["", "g", "gbm"]
                .iter()
                .any(|end| names::same(&format!("{chip}{end}"), name))
        };
        let Some(chip) = Chip::all().find(matches) else {
            let known: Vec<_> = Chip::all().map(|chip| chip.name).collect();
            fail!(Usage, "{}", names::unknown("chip", name, known.iter().copied());
                next "use one of: {}", known.join(", "));
        };
        Ok(chip)
    }

    pub fn belongs_to(self, family: &dyn Family) -> bool {
        self.family.wiring().family == family.wiring().family
    }

    pub fn has(self, field: &Field) -> bool {
        field.parts & self.parts == self.parts
    }

    pub fn readings(self) -> impl Iterator<Item = &'static Field> {
        self.family
            .readings()
            .iter()
            .filter(move |field| self.has(field))
    }

    pub fn settings(self) -> impl Iterator<Item = &'static Field> {
        self.family
            .settings()
            .iter()
            .filter(move |field| self.has(field))
    }

    /// Every value that can be read without side effects.
    pub fn safe_readings(self) -> Vec<&'static Field> {
        let safe = |field: &&Field| {
            matches!(field.access, Access::Read | Access::ReadWrite) && field.role == Role::Plain
        };
        self.readings().filter(safe).collect()
    }

    /// The readings that a name or a command code stands for. A register may hold several.
    pub fn find(self, name: &str) -> Result<Vec<&'static Field>> {
        let code = quantity::integer(name);
        let matches = |field: &&Field| match code {
            Some(code) => {
                i64::from(field.at) == code
                    && field.request.is_none()
                    && field.role != Role::Derived
            }
            None => field.answers_to(name),
        };
        let known: Vec<_> = self.family.readings().iter().filter(matches).collect();
        let found: Vec<_> = known
            .iter()
            .copied()
            .filter(|field| self.has(field))
            .collect();
        match (code, known.first()) {
            _ if !found.is_empty() => Ok(found),
            (_, Some(field)) if self.parts.count_ones() > 1 => {
                fail!(UnknownName, "not every {self} has {}", field.name; next "name the part with --chip")
            }
            (_, Some(field)) => fail!(
                UnknownName,
                "the {self} has no {} (0x{:02X})",
                field.name,
                field.at
            ),
            (Some(code), None) => {
                match self.readings().find(|field| self.family.spans(field, code)) {
                    Some(field) => Ok(vec![field]),
                    None => fail!(UnknownName, "0x{code:02X} is unassigned on the {self}"),
                }
            }
            (None, None) if self.settings().any(|field| field.answers_to(name)) => {
                fail!(UnknownName, "{name} is a stored setting";
                    next "see it with `packctl settings show`, and change it with `packctl flash`")
            }
            (None, None) => {
                fail!(
                    UnknownName,
                    "{}",
                    names::unknown("name", name, self.readings().flat_map(Field::all_names))
                )
            }
        }
    }

    pub fn find_readable(self, names: &[impl AsRef<str>]) -> Result<Vec<&'static Field>> {
        let fields = names
            .iter()
            .map(|name| self.find(name.as_ref()))
            .collect::<Result<Vec<_>>>()?
            .concat();
        match fields.iter().find(|field| field.access == Access::Write) {
            Some(field) => {
                fail!(Usage, "{} can only be written", field.name; next "see `packctl describe {}`", field.name)
            }
            None => Ok(fields),
        }
    }
}

/// What answered.
#[derive(Clone, Copy)]
pub struct Identity {
    pub chip: Chip,
    pub cells: usize,
    /// Where identification has read it anyway.
    pub firmware: Option<u16>,
    pub in_boot: bool,
}

/// The readings that every family has in some form, by name.
pub struct Vitals {
    pub cells: Vec<&'static str>,
    pub voltage: &'static str,
    pub current: &'static str,
    pub temperature: &'static str,
    /// Modes and alarms, whose changes are worth a line in a log.
    pub states: &'static [&'static str],
    pub others: &'static [&'static str],
}

/// What a bench can check.
pub struct Verifiable {
    /// Readings of the whole stack's voltage.
    pub totals: Vec<&'static str>,
    /// Whether the chip measures a discharge current and the room's temperature.
    pub gauges: bool,
    /// How long a change takes to show in the readings.
    pub settling: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FinalState {
    Sealed,
    Asleep,
    PoweredDown,
}

pub struct Calibrated {
    /// False where the pack was calibrated already, and in a dry run.
    pub stored: bool,
    pub points: u8,
    /// Absent in a dry run that would have calibrated.
    pub verification: Option<Verification>,
}

pub trait Family: Sync {
    fn wiring(&self) -> &'static Wiring;
    fn chips(&self) -> &'static [Chip];
    fn readings(&self) -> &'static [Field];
    fn settings(&self) -> &'static [Field];
    fn layout(&self, chip: Chip) -> Layout;
    /// Adds every problem of the settings that `checker` holds.
    fn check(&self, checker: &mut Checker);

    /// Finds out what is at the link's address, writing nothing that another chip could act on.
    fn identify(&self, link: &mut Link, named: Option<Chip>) -> Result<Identity>;
    fn read(&self, pack: &mut Pack, fields: &[&'static Field]) -> Vec<Reading>;
    fn write(
        &self,
        pack: &mut Pack,
        field: &'static Field,
        key: &str,
        input: &Input,
    ) -> Result<String>;
    /// The one-screen summary: a label and the readings of each row.
    fn summary(&self, pack: &Pack) -> Vec<(&'static str, Vec<&'static str>)>;
    fn vitals(&self, pack: &Pack) -> Vitals;
    fn diagnose(&self, pack: &mut Pack, findings: &mut Findings) -> Result<()>;
    /// Reads something that never changes, to test the link.
    fn read_constant(&self, link: &mut Link) -> Result<u16>;
    fn reset(&self, pack: &mut Pack) -> Result<String>;

    fn read_settings(&self, pack: &mut Pack, scope: Scope) -> Result<Image>;
    fn flash(&self, pack: &mut Pack, wanted: &Wanted) -> Result<Flashed>;

    /// Makes sure that the readings are live, and says what a bench can check.
    fn prepare_to_verify(&self, pack: &mut Pack) -> Result<Verifiable>;

    /// Fails a pack whose readings are right but which is not fit to pass.
    fn confirm_healthy(&self, _: &mut Pack) -> Result<()> {
        Ok(())
    }

    /// Why the family cannot be calibrated, if it cannot.
    fn why_no_calibration(&self) -> Option<&'static str>;

    /// Fails where flashing `wanted` would call for a calibration that the bench cannot give.
    fn check_bench_before_flash(&self, _: &mut Pack, _: &mut Fixture, _: &Wanted) -> Result<()> {
        Ok(())
    }

    fn calibrate(
        &self,
        pack: &mut Pack,
        _: &mut Fixture,
        _: &Levels,
        _again: bool,
    ) -> Result<Calibrated> {
        fail!(Refused, "the {} cannot be calibrated", pack.chip())
    }

    /// Whether `code` is a later register of a reading that starts before it.
    fn spans(&self, field: &Field, code: i64) -> bool {
        field.request.is_none() && field.range().contains(&(code as usize))
    }

    /// Takes a profile key that stands for several fields. False if `entry` is no such key.
    fn shorthand(&self, _: &Document, _: &Entry, _: &mut Image) -> bool {
        false
    }

    /// Where the settings start in an image file, or `None` if the file is not for `chip`.
    fn origin_in(&self, chip: Chip, memory: &Memory) -> Option<u32> {
        let Layout { origin, length, .. } = self.layout(chip);
        let (first, last) = memory.runs().first().zip(memory.runs().last())?;
        (first.address >= origin && last.end() <= u64::from(origin) + length as u64)
            .then_some(origin)
    }

    /// Where else the pack may answer, if this flash has run before.
    fn moved_addresses(&self, _: &Link, _: &Wanted, _: &Options) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    /// Refuses what no user may send, even by hand.
    fn guard_raw(&self, _: &Transfer) -> Result<()> {
        Ok(())
    }

    fn final_states(&self) -> &'static [FinalState] {
        &[]
    }

    /// Puts the pack into one of its `final_states`, and says how that was confirmed.
    fn finish(&self, pack: &mut Pack, state: FinalState) -> Result<String> {
        fail!(Usage, "the {} has no state {state:?}", pack.chip())
    }

    /// The per-unit setting that can hold a serial number, by the user's name for it.
    fn stamp_field(&self, _block: &str) -> Option<&'static Field> {
        None
    }
}
