//! A pack's cells, chemistry and capacity, as people write them.

use crate::chip::cell::Chemistry;
use crate::field::quantity::{self, Quantity};
use crate::field::{Unit, names};
use crate::profile::cell::chemistry_named;

/// Cells are sold in hundreds of Ah as well as in hundreds of mAh.
const LEAST_BARE_MAH: f64 = 500.0;
/// Names of a whole class, which people mostly use for its commonest member.
const LOOSE_NAMES: &str = "li-ion lion lithium-ion lipo li-poly li-polymer lithium-polymer";

/// `4`, or `4S`.
pub fn cells(text: &str) -> Result<usize, String> {
    let text = text.trim().to_lowercase();
    if text.contains('s') && text.ends_with('p') {
        return Err(
            "give only the count in series here, and the capacity of one whole group in \
                    parallel as --capacity"
                .into(),
        );
    }
    let count = quantity::integer(text.strip_suffix('s').unwrap_or(&text));
    count
        .and_then(|count| usize::try_from(count).ok())
        .ok_or("expected the number of cells in series, such as 4".into())
}

#[derive(Debug, Clone)]
pub struct NamedChemistry {
    pub chemistry: Chemistry,
    /// Set where the name could stand for another chemistry too.
    pub doubt: Option<String>,
}

pub fn chemistry(name: &str) -> Result<NamedChemistry, String> {
    if !names::is_among(name, LOOSE_NAMES) {
        return chemistry_named(name).map(|chemistry| NamedChemistry {
            chemistry,
            doubt: None,
        });
    }
    Ok(NamedChemistry {
        chemistry: Chemistry::Nmc,
        doubt: Some(format!(
            "`{name}` is taken as nmc, which charges to 4.2 V. That ruins a cell of 3.2 V or \
             2.3 V: for those, give --chemistry lfp or lto."
        )),
    })
}

/// To the nearest mAh.
pub fn capacity_mah(text: &str) -> Result<f64, String> {
    let unit = Unit::MilliampHour;
    let written = quantity::parse(text, unit)
        .map_err(|why| format!("{why}; a capacity looks like 3000mAh or 3Ah"))?;
    let mah = written.value();
    if mah < 1.0 {
        return Err("a capacity is at least 1 mAh".into());
    }
    quantity::refuse_thousands_point(text, mah, unit, &(1.0..=1e6))?;
    if matches!(written, Quantity::Bare(_)) && mah < LEAST_BARE_MAH {
        return Err(format!("{mah} is ambiguous: write {mah}Ah or {mah}mAh"));
    }
    Ok(mah.round())
}
