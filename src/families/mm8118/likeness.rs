//! Whether what a device reads as could be a gauge's commands, in any state of the gauge.

use std::ops::RangeInclusive;

use super::commands::reading::*;
use super::commands::{LACKS_FULL_ACCESS, MM8118};
use crate::error::Result;
use crate::field::Field;
use crate::smbus::Link;

pub const NO_VALUE: u16 = 0xFFFF;
const RESERVED_IN_STATUS: u16 = 0x8D00;
/// The codes of FG Condition end with standby.
const LAST_MODE: u8 = 0x04;
const NAME_LENGTHS: RangeInclusive<u8> = 1..=10;
/// Past the 6 V that destroys the chip.
const HIGHEST_MV: u16 = 6500;
const CELL_MV: RangeInclusive<u16> = 1800..=5500;
/// -50 to 125 °C, in each of the gauge's two units.
const TEMPERATURES: [RangeInclusive<i16>; 2] = [2231..=3982, -500..=1250];

/// What any gauge gives with no request, sealed or not.
pub struct Commands {
    /// The answer to whatever request came last.
    pub control: u16,
    temperatures: [i16; 2],
    voltage: u16,
    remaining: u16,
    full: u16,
    design: u16,
    charge_percent: u16,
    health_percent: u16,
    name_length: u8,
    name: Vec<u8>,
    mode: u8,
}

impl Commands {
    /// Enough for [`Self::is_plainly_a_gauge`], in two transactions.
    pub fn glance(link: &mut Link) -> Result<Self> {
        let name = (PRODUCT_INFORMATION_LENGTH, PRODUCT_INFORMATION);
        Self::from_runs(link, &[(CONTROL, FULL_CHARGE_CAPACITY), name])
    }

    pub fn read(link: &mut Link) -> Result<Self> {
        // The window onto data flash lies between these, and may hold keys.
        let runs = [
            (CONTROL, CONTROL),
            (TEMPERATURE, FULL_CHARGE_CAPACITY),
            (INTERNAL_TEMPERATURE, STATE_OF_HEALTH),
            (DESIGN_CAPACITY, DESIGN_CAPACITY),
            (PRODUCT_INFORMATION_LENGTH, PRODUCT_INFORMATION_LENGTH),
            (PRODUCT_INFORMATION, PRODUCT_INFORMATION),
            (FG_CONDITION, FG_CONDITION),
        ];
        Self::from_runs(link, &runs)
    }

    fn from_runs(link: &mut Link, runs: &[(&Field, &Field)]) -> Result<Self> {
        let mut bytes = [0; 0x80];
        for (first, last) in runs {
            let run = &mut bytes[first.range().start..last.range().end];
            run.copy_from_slice(&link.read_bytes(first.at as u8, run.len())?);
        }
        let word = |field: &Field| field.raw(&bytes[field.range()]) as u16;
        Ok(Self {
            control: word(CONTROL),
            temperatures: [TEMPERATURE, INTERNAL_TEMPERATURE].map(|field| word(field) as i16),
            voltage: word(VOLTAGE),
            remaining: word(REMAINING_CAPACITY),
            full: word(FULL_CHARGE_CAPACITY),
            design: word(DESIGN_CAPACITY),
            charge_percent: word(STATE_OF_CHARGE),
            health_percent: word(STATE_OF_HEALTH),
            name_length: word(PRODUCT_INFORMATION_LENGTH) as u8,
            name: bytes[PRODUCT_INFORMATION.range()].to_vec(),
            mode: word(FG_CONDITION) as u8,
        })
    }

    /// True of most gauges. The others need a whole [`Self::read`].
    pub fn is_plainly_a_gauge(&self) -> bool {
        self.has_name_length()
            && self.has_text_name()
            && CELL_MV.contains(&self.voltage)
            && is_temperature(self.temperatures[0])
            && self.remaining <= self.full
    }

    pub fn is_undriven(&self) -> bool {
        self.name == [0xFF; 8] && [self.control, self.voltage, self.design] == [NO_VALUE; 3]
    }

    pub fn has_constants_of(&self, other: &Self) -> bool {
        (&self.name, self.name_length, self.design)
            == (&other.name, other.name_length, other.design)
    }

    pub fn objection(&self) -> Option<&'static str> {
        let exceeds = |word: u16, most: u16| word > most && word != NO_VALUE;
        if self.mode > LAST_MODE {
            Some("0x6E holds no power mode")
        } else if exceeds(self.voltage, HIGHEST_MV) || exceeds(self.charge_percent, 100) {
            Some("its voltage or its state of charge is impossible")
        } else if (self.has_name_length() && self.has_text_name()) || self.has_voltage_alone() {
            None
        } else if exceeds(self.health_percent, 255) || self.signs() < 3 {
            Some("it has neither a model name nor a cell's readings")
        } else {
            None
        }
    }

    /// Measurements mean nothing until a gauge is ready, which only a request could show.
    pub fn may_be_starting(&self) -> bool {
        self.mode <= LAST_MODE && (self.has_name_length() || self.has_design_capacity())
    }

    /// The name is not published, and a flat cell or a broken thermistor takes a sign away.
    fn signs(&self) -> usize {
        let signs = [
            self.has_name_length(),
            self.has_text_name(),
            CELL_MV.contains(&self.voltage),
            self.temperatures_agree(),
            self.capacities_agree(),
        ];
        signs.into_iter().filter(|sign| *sign).count()
    }

    /// A status and a cell's voltage, with zeros for all that has not been worked out yet.
    fn has_voltage_alone(&self) -> bool {
        let is_status =
            self.control & (RESERVED_IN_STATUS | LACKS_FULL_ACCESS) == LACKS_FULL_ACCESS;
        (is_status || self.control == MM8118)
            && CELL_MV.contains(&self.voltage)
            && self.temperatures == [0; 2]
            && [self.remaining, self.full, self.charge_percent] == [0; 3]
    }

    fn has_name_length(&self) -> bool {
        NAME_LENGTHS.contains(&self.name_length)
    }

    fn has_text_name(&self) -> bool {
        let is_text = |byte: &&u8| (b' '..=b'~').contains(*byte);
        let letters = self.name.iter().take_while(is_text).count();
        letters >= 4 && matches!(self.name.get(letters), None | Some(0x00 | 0xFF))
    }

    fn has_design_capacity(&self) -> bool {
        (20..NO_VALUE).contains(&self.design)
    }

    fn temperatures_agree(&self) -> bool {
        let [outer, inner] = self.temperatures;
        // Zeros and ones are what memories are full of.
        inner.unsigned_abs() > 15 && outer.abs_diff(inner) <= 200 && is_temperature(inner)
    }

    fn capacities_agree(&self) -> bool {
        let [remaining, full, percent] =
            [self.remaining, self.full, self.charge_percent].map(u32::from);
        let share = (remaining * 100).checked_div(full);
        // A gauge that has not been started has no estimate.
        self.has_design_capacity()
            && share.map_or(remaining + percent == 0, |share| {
                share.abs_diff(percent) <= 2
            })
    }
}

fn is_temperature(raw: i16) -> bool {
    TEMPERATURES.iter().any(|unit| unit.contains(&raw))
}
