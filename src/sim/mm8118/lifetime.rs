//! The lifetime class: extremes and alarm counts, which the gauge writes to its own flash.

use super::analog::Sample;
use super::flash::{Flash, LIFETIME_CLASS, at, setting};

/// Adds one to the counter at `offset`, which stops at 255.
pub fn count(flash: &mut Flash, offset: usize) {
    let address = at(LIFETIME_CLASS, offset);
    flash.store(address, &[flash.stored_byte(address).saturating_add(1)]);
}

/// Stores each extreme that was passed by its step or more, and says whether there was one.
pub fn log_extremes(flash: &mut Flash, sample: &Sample) -> bool {
    let mut logged = false;
    for (offset, value, step, is_signed) in [
        (0x00, sample.millivolts, setting::LOG_VOLTAGE_STEP, false),
        (0x06, sample.milliamps, setting::LOG_CURRENT_STEP, true),
        (
            0x0C,
            sample.decidegrees(),
            setting::LOG_TEMPERATURE_STEP,
            true,
        ),
    ] {
        let step = i32::from(flash.byte(step)).max(1);
        // Each maximum is followed by its minimum.
        for (address, direction) in [
            (at(LIFETIME_CLASS, offset), 1),
            (at(LIFETIME_CLASS, offset + 2), -1),
        ] {
            let word = flash.stored_word(address);
            let extreme = if is_signed {
                i32::from(word as i16)
            } else {
                i32::from(word)
            };
            if (value - extreme) * direction >= step {
                flash.store_word(address, value as u16);
                logged = true;
            }
        }
    }
    logged
}
