//! Signs that the board has more cells than its settings, so that nothing watches the top one.

use super::commands::*;
use super::{analog, most_cells};
use crate::chip::pack::Pack;
use crate::error::Result;
use crate::smbus::answered;

pub const NEXT: &str =
    "correct `cells` in the profile; on the board, tie spare inputs to the top cell";

/// A spare input is tied to the top cell, and so reads about 0. This needs fresh raw values.
pub fn live_spare_input(pack: &mut Pack) -> Result<Option<String>> {
    let cells = pack.identity.cells;
    if !(1..most_cells(pack.chip())).contains(&cells) {
        return Ok(None);
    }
    let spare = RAW_CELL_1 + cells as u8;
    // A part that is not named may lack the input.
    let Some(raw) = answered(pack.link.read_word_checked(spare))?.filter(|raw| *raw != 0) else {
        return Ok(None);
    };
    let share = f64::from(raw) / f64::from(pack.link.read_word_checked(spare - 1)?);
    let sign = || {
        format!(
            "the pack is set for {cells} cells, and input {} has one too",
            cells + 1
        )
    };
    Ok((0.5..1.5).contains(&share).then(sign))
}

/// For a calibrated pack with both FETs on, whose terminals are then at its cells' voltage.
pub fn surplus_voltage(pack: &mut Pack) -> Result<Option<String>> {
    let cells = pack.identity.cells;
    let [stack, terminals] = pack.read_these([reading::VOLTAGE, reading::PACK_VOLTAGE])?;
    let Some((stack_mv, mut terminal_mv)) = stack.number().zip(terminals.number()) else {
        return Ok(None);
    };
    // With no pack meter, the PACK pin was calibrated to the sum of too few cells.
    if let Some((least, most)) = analog::possible_pack_gain(pack.chip()) {
        let raw = f64::from(pack.link.read_word_checked(RAW_PACK)?);
        if raw > most * stack_mv {
            terminal_mv = (raw / least.midpoint(most)).round();
        }
    }
    let sign = || {
        format!(
            "the terminals have {terminal_mv} mV, and the {cells} cells add up to {stack_mv} mV"
        )
    };
    Ok((terminal_mv - stack_mv > 0.6 * stack_mv / cells as f64).then(sign))
}
