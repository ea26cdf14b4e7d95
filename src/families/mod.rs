//! The chip families, and the one list of them.

pub mod mm8118;
pub mod raa457100;
pub mod raj240;
pub mod sbs;

use crate::chip::options::ChipOption;
use crate::chip::{Chip, Family};
use crate::error::{Result, fail};
use crate::field::names;

/// In the order in which they are looked for. The first is also asked at an unusual address.
#[rustfmt::skip]
pub const FAMILIES: &[&dyn Family] = &[
    &raj240::Raj240,
    &sbs::SmartBattery,
    &mm8118::Mm8118,
    &raa457100::Raa457100,
];

pub fn chips() -> impl Iterator<Item = Chip> {
    FAMILIES
        .iter()
        .flat_map(|family| family.descriptor().chips)
        .copied()
}

pub fn options() -> impl Iterator<Item = &'static ChipOption> {
    FAMILIES
        .iter()
        .flat_map(|family| family.descriptor().options)
}

/// The families whose usual address is `address`.
pub fn at(address: u8) -> impl Iterator<Item = &'static dyn Family> {
    FAMILIES
        .iter()
        .copied()
        .filter(move |family| family.descriptor().wiring.address == address)
}

/// The first family of each usual address.
pub fn one_per_address() -> Vec<&'static dyn Family> {
    let mut families = FAMILIES.to_vec();
    let mut seen = std::collections::HashSet::new();
    families.retain(|family| seen.insert(family.descriptor().wiring.address));
    families
}

pub fn chip_named(name: &str) -> Result<Chip> {
    // The package suffixes are how the vendors' own documents write them.
    let matches = |chip: &Chip| {
        ["", "g", "gbm"]
            .iter()
            .any(|end| names::same(&format!("{chip}{end}"), name))
    };
    let Some(chip) = chips().find(matches) else {
        let known: Vec<_> = chips().map(|chip| chip.name).collect();
        fail!(Usage, "{}", names::unknown("chip", name, known.iter().copied());
            next "use one of: {}", known.join(", "));
    };
    Ok(chip)
}
