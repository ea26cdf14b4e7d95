//! One part of a family, and finding its fields by name.

use std::fmt;

use super::capabilities::Configure;
use super::cell::Duty;
use super::settings::Layout;
use super::{Addressing, Descriptor, Family};
use crate::error::{Code, Error, Result, fail};
use crate::field::{Access, Board, Field, Image, Role, names, quantity};
use crate::state::Overall;

/// A part, or what is known of one where its family cannot tell its parts apart.
#[derive(Clone, Copy)]
pub struct Chip {
    pub name: &'static str,
    pub family: &'static dyn Family,
    /// A bit for each part of the family that this may be.
    pub(crate) parts: u8,
}

impl PartialEq for Chip {
    fn eq(&self, other: &Self) -> bool {
        (self.name, self.parts) == (other.name, other.parts)
    }
}

impl fmt::Display for Chip {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name)
    }
}

impl fmt::Debug for Chip {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name)
    }
}

impl Chip {
    pub fn descriptor(self) -> &'static Descriptor {
        self.family.descriptor()
    }

    pub fn belongs_to(self, family: &dyn Family) -> bool {
        self.descriptor().wiring.family == family.descriptor().wiring.family
    }

    pub fn is_one_part(self) -> bool {
        self.parts.count_ones() == 1
    }

    /// Gives a capability, or refuses a command that needs it. `job` completes "packctl cannot".
    pub fn require<T>(self, capability: Option<T>, job: &str) -> Result<T> {
        capability.ok_or_else(|| {
            Code::WrongChip
                .error(format!("the chip is {self}, which packctl cannot {job}"))
                .pack(Overall::Untouched)
                .next("use its maker's tools; `packctl read` and `packctl doctor` work on it")
        })
    }

    pub fn configuration(self) -> Result<&'static dyn Configure> {
        self.require(self.descriptor().settings, "configure")
    }

    pub fn layout(self) -> Layout {
        let settings = self.descriptor().settings;
        settings
            .map(|settings| settings.layout(self))
            .unwrap_or_default()
    }

    pub fn duty(self, image: &Image, board: &Board) -> Duty {
        let settings = self.descriptor().settings;
        settings
            .map(|settings| settings.duty(self, image, board))
            .unwrap_or_default()
    }

    pub fn has(self, field: &Field) -> bool {
        field.parts & self.parts == self.parts
    }

    pub fn readings(self) -> impl Iterator<Item = &'static Field> {
        self.descriptor()
            .readings
            .iter()
            .filter(move |field| self.has(field))
    }

    /// The settings of every part of the family.
    pub fn family_settings(self) -> &'static [Field] {
        self.descriptor()
            .settings
            .map_or(&[], |settings| settings.fields())
    }

    pub fn settings(self) -> impl Iterator<Item = &'static Field> {
        self.family_settings()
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

    /// Whether `code` is a later register of a reading that starts before it.
    fn spans(self, field: &Field, code: i64) -> bool {
        self.descriptor().addressing == Addressing::Registers
            && field.request.is_none()
            && field.range().contains(&(code as usize))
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
        let known: Vec<_> = self.descriptor().readings.iter().filter(matches).collect();
        let found: Vec<_> = known
            .iter()
            .copied()
            .filter(|field| self.has(field))
            .collect();
        match (code, known.first()) {
            _ if !found.is_empty() => Ok(found),
            (_, Some(field)) if !self.is_one_part() => {
                fail!(UnknownName,
                    "not every {self} has {}", field.name; next "name the part with --chip")
            }
            (_, Some(field)) => fail!(
                UnknownName,
                "the {self} has no {} (0x{:02X})",
                field.name,
                field.at
            ),
            (Some(code), None) => match self.readings().find(|field| self.spans(field, code)) {
                Some(field) => Ok(vec![field]),
                None => fail!(UnknownName, "0x{code:02X} is unassigned on the {self}"),
            },
            (None, None) => Err(self.no_reading_named(name)),
        }
    }

    fn no_reading_named(self, name: &str) -> Error {
        let is_it = |common: &&names::Common| names::same(common.name, name);
        if let Some(common) = names::COMMON.iter().find(is_it) {
            let (name, meaning) = (common.name, common.meaning);
            Code::UnknownName
                .error(format!(
                    "the {self} has no {name}: it does not report {meaning}"
                ))
                .next(format!(
                    "leave {name} out; `packctl describe --chip {self}` lists what it has"
                ))
        } else if let Some(setting) = self.settings().find(|field| field.answers_to(name)) {
            let own = setting.name;
            Code::UnknownName
                .error(format!("{name} is a stored setting"))
                .next(format!(
                    "see it with `packctl settings get {own}`, and change it with \
                     `packctl settings set {own}=VALUE`"
                ))
        } else {
            let known = self.readings().flat_map(Field::all_names);
            Code::UnknownName.error(names::unknown("name", name, known))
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
                fail!(Usage,
                    "{} can only be written", field.name;
                    next "see `packctl describe {}`", field.name)
            }
            None => Ok(fields),
        }
    }
}
