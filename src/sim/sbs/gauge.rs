//! The words of a pack that follows the world. The encodings are the standard's; the figures,
//! thresholds and gauging are our own choice.

use super::codes::*;
use super::commands::Pack;
use super::quirks::CellWords;

const DESIGN_MAH: u16 = 4000;
const NOMINAL_CELL_MV: f64 = 3600.0;
const CHARGING_MA: f64 = 2000.0;
/// The charge is a straight line between these two, by the lowest cell.
const EMPTY_MV: f64 = 3300.0;
const FULL_MV: f64 = 4200.0;
const CUT_OFF_MV: f64 = 3000.0;
const OVER_CHARGED_MV: f64 = 4300.0;
const HOT_C: f64 = 60.0;

const NO_TIME: u16 = 0xFFFF;
/// Both capacities of the captured bq3050.
const LOST_CAPACITY: u16 = 0xFF38;
/// For cells 1 to 4. The first three are junk from real packs.
const JUNK: [u16; 4] = [0x30CD, 0xFF02, 0x8000, 0x0001];
const MADE_ON: u16 = (2023 - 1980) * 512 + 11 * 32 + 28;

pub struct Gauge<'a>(pub &'a Pack);

impl Gauge<'_> {
    /// For a command that a host can write, this is its word at power-on.
    pub fn word(&self, code: u8) -> Option<u16> {
        let (quirks, sensors) = (&self.0.quirks, &self.0.sensors);
        let is_lost = quirks.lost_capacity;
        Some(match code {
            MANUFACTURER_ACCESS | AT_RATE => 0,
            REMAINING_CAPACITY_ALARM => self.capacity(self.design_mah() / 10.0),
            REMAINING_TIME_ALARM => 10,
            BATTERY_MODE => bits(&[
                (mode::CAPACITY_MODE, quirks.capacity_mode),
                (mode::CONDITION_FLAG, is_lost),
            ]),
            AT_RATE_TIME_TO_FULL => self.time_to_full(self.at_rate_ma()),
            AT_RATE_TIME_TO_EMPTY => self.time_to_empty(self.at_rate_ma()),
            AT_RATE_OK => u16::from(self.time_to_empty(self.at_rate_ma()) > 0),
            TEMPERATURE => rounded(sensors.temperature_c * 10.0 + 2731.5),
            VOLTAGE => {
                (sensors.cells_mv.iter()).fold(0, |sum, mv| self.voltage(*mv).saturating_add(sum))
            }
            CURRENT => self.current(sensors.current_ma),
            AVERAGE_CURRENT => self.current(sensors.average_ma),
            MAX_ERROR | RELATIVE_STATE_OF_CHARGE if is_lost => 100,
            MAX_ERROR => 2,
            RELATIVE_STATE_OF_CHARGE => rounded(self.charge() * 100.0),
            ABSOLUTE_STATE_OF_CHARGE => self.absolute_state_of_charge(),
            REMAINING_CAPACITY | FULL_CHARGE_CAPACITY if is_lost => LOST_CAPACITY,
            REMAINING_CAPACITY => self.capacity(self.remaining_mah()),
            FULL_CHARGE_CAPACITY => self.capacity(self.full_mah()),
            RUN_TIME_TO_EMPTY => self.time_to_empty(sensors.current_ma),
            AVERAGE_TIME_TO_EMPTY => self.time_to_empty(sensors.average_ma),
            AVERAGE_TIME_TO_FULL => self.time_to_full(sensors.average_ma),
            CHARGING_CURRENT | CHARGING_VOLTAGE if self.refuses_charge() => 0,
            // These two are never scaled.
            CHARGING_CURRENT => rounded(CHARGING_MA),
            CHARGING_VOLTAGE => rounded(FULL_MV * self.cells()),
            BATTERY_STATUS => self.status(),
            CYCLE_COUNT if quirks.worn => 640,
            CYCLE_COUNT => 42,
            DESIGN_CAPACITY => self.capacity(self.design_mah()),
            DESIGN_VOLTAGE => self.voltage(NOMINAL_CELL_MV * self.cells()),
            SPECIFICATION_INFO => quirks.ipscale << 12 | quirks.vscale << 8 | self.version(),
            MANUFACTURE_DATE => MADE_ON,
            SERIAL_NUMBER => (self.0.seed as u16).wrapping_add(0x2A00),
            CELL_4..=CELL_1 => self.cell(usize::from(CELL_1 - code))?,
            _ => return None,
        })
    }

    pub fn block(&self, code: u8) -> Option<Vec<u8>> {
        Some(match code {
            MANUFACTURER_NAME => b"SIMULATED".into(),
            DEVICE_NAME => format!("SIM-SBS-{}S", self.cells()).into(),
            DEVICE_CHEMISTRY => b"LION".into(),
            // The NUL catches a host that takes these bytes for text.
            MANUFACTURER_DATA => vec![0x1F, 0x00, 0xA5, 0xC3],
            _ => return None,
        })
    }

    /// The version and revision nibbles.
    fn version(&self) -> u16 {
        match (self.0.quirks.version_1_0, self.0.quirks.no_pec) {
            (true, _) => 0x10,
            (false, true) => 0x21,
            (false, false) => 0x31,
        }
    }

    fn cells(&self) -> f64 {
        self.0.sensors.cells_mv.len() as f64
    }

    fn cell(&self, index: usize) -> Option<u16> {
        let mv = self.0.sensors.cells_mv.get(index).copied().unwrap_or(0.0);
        match self.0.quirks.cell_words {
            // No capture has a VScale; we take it to cover the cells too.
            CellWords::Cells => Some(self.voltage(mv)),
            CellWords::Junk => Some(JUNK[index]),
            CellWords::None => None,
        }
    }

    fn design_mah(&self) -> f64 {
        self.0.quirks.design_mah.unwrap_or(DESIGN_MAH).into()
    }

    fn full_mah(&self) -> f64 {
        let quirks = &self.0.quirks;
        // A pack that reports no design capacity still holds charge.
        let when_new = quirks
            .design_mah
            .filter(|mah| *mah > 0)
            .unwrap_or(DESIGN_MAH);
        let percent = if quirks.worn { 60.0 } else { 95.0 };
        quirks
            .full_mah
            .map_or(f64::from(when_new) * percent / 100.0, f64::from)
    }

    /// From 0 to 1.
    fn charge(&self) -> f64 {
        ((self.0.sensors.lowest_mv() - EMPTY_MV) / (FULL_MV - EMPTY_MV)).clamp(0.0, 1.0)
    }

    fn remaining_mah(&self) -> f64 {
        self.full_mah() * self.charge()
    }

    fn absolute_state_of_charge(&self) -> u16 {
        let remaining = self.word(REMAINING_CAPACITY).unwrap_or(0);
        match self.capacity(self.design_mah()) {
            0 => 0,
            design => rounded(f64::from(remaining) * 100.0 / f64::from(design)),
        }
    }

    fn time_to_empty(&self, ma: f64) -> u16 {
        minutes(self.remaining_mah(), -ma)
    }

    fn time_to_full(&self, ma: f64) -> u16 {
        minutes(self.full_mah() - self.remaining_mah(), ma)
    }

    fn at_rate_ma(&self) -> f64 {
        f64::from(self.setting(AT_RATE) as i16) * self.mah_per_count()
    }

    fn refuses_charge(&self) -> bool {
        self.status() & status::TERMINATE_CHARGE != 0
    }

    fn status(&self) -> u16 {
        let (quirks, sensors) = (&self.0.quirks, &self.0.sensors);
        let is_discharging = sensors.current_ma <= 0.0;
        let is_over_charged = sensors.highest_mv() >= OVER_CHARGED_MV;
        let is_cut_off = sensors.lowest_mv() <= CUT_OFF_MV;
        let is_under = |code, alarm| {
            is_discharging
                && self
                    .word(code)
                    .is_some_and(|left| left < self.setting(alarm))
        };
        let is_low = is_under(REMAINING_CAPACITY, REMAINING_CAPACITY_ALARM);
        let is_short = is_under(AVERAGE_TIME_TO_EMPTY, REMAINING_TIME_ALARM);
        quirks.alarms
            | bits(&[
                (status::INITIALIZED, true),
                (status::DISCHARGING, is_discharging),
                (status::FULLY_DISCHARGED, self.charge() <= 0.0),
                (status::FULLY_CHARGED, self.charge() >= 1.0),
                (status::CAPACITY_ALARM, is_low),
                (status::TIME_ALARM, is_short),
                (status::TERMINATE_DISCHARGE, is_cut_off || quirks.locked_out),
                (
                    status::TERMINATE_CHARGE,
                    is_over_charged || quirks.locked_out,
                ),
                (status::OVER_CHARGED, is_over_charged),
                (status::OVER_TEMPERATURE, sensors.temperature_c >= HOT_C),
            ])
    }

    fn setting(&self, code: u8) -> u16 {
        self.0
            .written(code)
            .or_else(|| self.word(code))
            .unwrap_or(0)
    }

    fn voltage(&self, mv: f64) -> u16 {
        rounded(mv / scale(self.0.quirks.vscale))
    }

    fn current(&self, ma: f64) -> u16 {
        (ma / scale(self.0.quirks.ipscale)).round() as i16 as u16
    }

    fn capacity(&self, mah: f64) -> u16 {
        rounded(mah / self.mah_per_count())
    }

    /// Energy is charge at the design voltage.
    fn mah_per_count(&self) -> f64 {
        let unit = if self.setting(BATTERY_MODE) & mode::CAPACITY_MODE == 0 {
            1.0
        } else {
            10_000.0 / (NOMINAL_CELL_MV * self.cells())
        };
        unit * scale(self.0.quirks.ipscale)
    }
}

fn scale(exponent: u16) -> f64 {
    10_f64.powi(exponent.into())
}

/// Saturates at both ends.
fn rounded(value: f64) -> u16 {
    value.round() as u16
}

fn minutes(mah: f64, ma: f64) -> u16 {
    if ma >= 0.5 {
        rounded(mah / ma * 60.0).min(NO_TIME - 1)
    } else {
        NO_TIME
    }
}

fn bits(conditions: &[(u16, bool)]) -> u16 {
    conditions
        .iter()
        .filter(|(_, holds)| *holds)
        .fold(0, |word, (bit, _)| word | bit)
}
