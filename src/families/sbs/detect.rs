//! Recognising a Smart Battery, by reads alone.

use super::commands::*;
use super::probe::Probe;
use super::{CHIPS, read};
use crate::chip::{Detection, Identity};
use crate::error::{Code, Result, fail};
use crate::smbus::{Link, answered};
use crate::state::Overall;

/// -73 to 127 °C.
const POSSIBLE_TEMPERATURE: std::ops::Range<u16> = 2000..4000;

pub fn detect(link: &mut Link) -> Result<Detection> {
    let address = link.address;
    let not_mine = |sign: &str| {
        let message = format!("the device at 0x{address:02X} is not a Smart Battery: {sign}");
        Ok(Detection::NotMine(
            Code::WrongChip.error(message).pack(Overall::Untouched),
        ))
    };
    // Only this word tells whether the pack sends a PEC.
    let word = link.without_pec(|link| link.read_word_checked(SPECIFICATION_INFO.at as u8));
    let specification = match word {
        Ok(0xFFFF) => fail!(
            BusIdle,
            "every byte from 0x{address:02X} reads FF, so nothing drives the bus"
        ),
        Ok(word) => Specification(word),
        Err(error) if error.code() == Code::NoAnswer && answers_voltage(link)? => {
            return not_mine("it lacks specification_info");
        }
        Err(error) => return Err(error),
    };
    if !specification.is_possible() {
        return not_mine(&format!(
            "specification_info reads 0x{:04X}",
            specification.0
        ));
    }
    if !link.without_pec(|link| looks_like_a_battery(&mut Probe::new(link)?))? {
        return not_mine("its capacity, voltage and temperature are missing or impossible");
    }
    link.set_chip_pec(specification.has_pec(), "Smart Battery")?;
    let cells = read::cell_voltages(&mut Probe::new(link)?)?.len();
    Ok(Detection::Mine(Identity::running(CHIPS[0], cells)))
}

fn answers_voltage(link: &mut Link) -> Result<bool> {
    let voltage = link.without_pec(|link| link.read_word(VOLTAGE.at as u8));
    answered(voltage).map(|voltage| voltage.is_some())
}

/// A worn-out pack is still one, so one of the three may be missing or wrong.
fn looks_like_a_battery(probe: &mut Probe) -> Result<bool> {
    let signs = [
        probe.word(DESIGN_CAPACITY)?.is_some(),
        probe.word(VOLTAGE)?.is_some(),
        probe
            .word(TEMPERATURE)?
            .is_some_and(|raw| POSSIBLE_TEMPERATURE.contains(&raw)),
    ];
    Ok(signs.into_iter().filter(|sign| *sign).count() >= 2)
}
