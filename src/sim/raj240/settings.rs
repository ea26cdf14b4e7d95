//! The fixed data (13.1), as the firmware understands it.

use std::ops::Range;

use super::board::Model;
use super::flash::{BLANK, BLOCK, Flash};

pub const SMALL_LENGTH: usize = 230;
pub const LARGE_LENGTH: usize = 272;
pub const FALLBACK_ADDRESS: u8 = 0x0B;

/// A temperature range in 0.1 K, with the hysteresis for coming back into it.
#[derive(Default)]
pub struct Window {
    pub low: i32,
    pub high: i32,
    pub hysteresis: i32,
}

impl Window {
    pub fn holds(&self, temperature: u16) -> bool {
        (self.low..self.high).contains(&temperature.into())
    }

    pub fn releases(&self, temperature: u16) -> bool {
        (self.low + self.hysteresis..self.high - self.hysteresis).contains(&temperature.into())
    }
}

/// A level that must be reached for a number of 250 ms cycles in a row.
#[derive(Default)]
pub struct Limit {
    pub level: i32,
    pub cycles: u16,
}

#[derive(Default)]
pub struct Thermistor {
    pub tens_of_ohms: [u16; 8],
    pub temperatures: [u16; 8],
}

/// The control flag (Table 16, Table 41 and section 9).
#[derive(Default)]
pub struct Features {
    pub second_thermistor: bool,
    pub balancing: bool,
    pub one_point: bool,
    pub capacity_table: bool,
    pub sys_control: bool,
    pub start_from_record: bool,
    pub impedance: bool,
}

/// Voltages are per cell in mV, currents in mA and temperatures in 0.1 K.
#[derive(Default)]
pub struct Settings {
    pub bytes: Vec<u8>,
    pub charging_mv: u16,
    pub charging_ma: u16,
    pub charge_wait_ma: u16,
    pub full_mv: u16,
    pub taper_mv: u16,
    pub taper: Limit,
    pub discharge_stop_mv: u16,
    pub discharge_stop_cycles: u16,
    pub power_down_mv: u16,
    pub empty_mv: u16,
    pub discharge_detect_ma: i32,
    pub charge_detect_ma: i32,
    pub sleep_ma: i32,
    pub mask_ma: i32,
    pub discharge_window: Window,
    pub charge_window: Window,
    pub second_window: Window,
    pub thermistors: [Thermistor; 2],
    pub cells: usize,
    pub address: u8,
    pub features: Features,
    pub initial_percent: u8,
    pub initial_full_mah: u16,
    pub correction_mv: u16,
    pub correction_percent: u8,
    /// Lowest cell voltage and percentage.
    pub capacity_table: [(u16, u8); 6],
    pub balance_on_mv: u16,
    pub balance_off_mv: u16,
    pub balance_range_mv: Range<u16>,
    pub charge_limits: [Limit; 2],
    pub discharge_limits: [Limit; 2],
    pub over_voltage: Limit,
    pub initial_impedance: u16,
    pub impedance_ma: i32,
    pub impedance_percent: u8,
    pub impedance_window: Window,
    pub storage_temperature: i32,
    pub storage_delta_mv: u16,
}

/// The fixed data's bytes, read by offset.
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn word(&self, at: usize) -> u16 {
        u16::from_le_bytes([self.0[at], self.0[at + 1]])
    }

    /// A byte of whole degrees, in tenths.
    fn signed(&self, at: usize) -> i32 {
        i32::from(self.0[at] as i8) * 10
    }

    fn unsigned(&self, at: usize) -> i32 {
        i32::from(self.0[at]) * 10
    }

    fn window(&self, at: usize) -> Window {
        Window {
            high: self.signed(at) + 2730,
            low: self.signed(at + 1) + 2730,
            hysteresis: self.signed(at + 2),
        }
    }

    fn limit(&self, at: usize) -> Limit {
        Limit {
            level: self.word(at).into(),
            cycles: self.0[at + 2].into(),
        }
    }

    fn thermistor(&self, at: usize) -> Thermistor {
        let table = |at: usize| std::array::from_fn(|index| self.word(at + 2 * index));
        Thermistor {
            tens_of_ohms: table(at),
            temperatures: table(at + 0x10),
        }
    }

    fn features(&self, model: Model) -> Features {
        let flag = |bit: u16| self.word(0xAE) & (1 << bit) != 0;
        Features {
            second_thermistor: flag(0),
            balancing: flag(1),
            one_point: flag(2),
            capacity_table: flag(3),
            sys_control: flag(4),
            start_from_record: flag(7) && model.is_large(),
            impedance: flag(8) && model.is_large(),
        }
    }
}

impl Settings {
    pub fn load(flash: &Flash, model: Model) -> Self {
        let bytes = flash.head(model.fixed_data_address() / BLOCK, LARGE_LENGTH);
        let data = Fields(&bytes);
        let mut settings = Self {
            thermistors: [data.thermistor(0x26), data.thermistor(0x46)],
            cells: usize::from(bytes[0x66]).clamp(1, model.cell_inputs()),
            address: match bytes[0xAC] {
                BLANK => FALLBACK_ADDRESS,
                address => address >> 1,
            },
            features: data.features(model),
            ..Self::default()
        };
        settings.load_thresholds(&data);
        settings.load_gauging(&data, model);
        Self { bytes, ..settings }
    }

    /// What Table 2 goes by.
    fn load_thresholds(&mut self, data: &Fields) {
        self.charging_mv = data.word(0x00);
        self.charging_ma = data.word(0x02);
        self.charge_wait_ma = data.word(0x04);
        self.full_mv = data.word(0x06);
        self.taper_mv = data.word(0x08);
        self.taper = Limit {
            level: data.word(0x0A).into(),
            cycles: data.word(0x0C),
        };
        self.discharge_stop_mv = data.word(0x0E);
        // Table 2 fixes this at a second.
        self.discharge_stop_cycles = 4;
        self.power_down_mv = data.word(0x10);
        self.discharge_detect_ma = data.word(0x14).into();
        self.charge_detect_ma = data.word(0x16).into();
        self.sleep_ma = data.word(0x18).into();
        self.mask_ma = data.word(0x1A).into();
        self.discharge_window = data.window(0x1C);
        self.charge_window = data.window(0x20);
        self.second_window = Window {
            low: -0x10000,
            high: data.unsigned(0x24) + 2730,
            hysteresis: data.unsigned(0x25),
        };
        self.charge_limits = [data.limit(0xD2), data.limit(0xD6)];
        self.discharge_limits = [data.limit(0xDA), data.limit(0xDE)];
        self.over_voltage = data.limit(0xE2);
    }

    /// Capacity, balancing and history.
    fn load_gauging(&mut self, data: &Fields, model: Model) {
        self.empty_mv = data.word(0x12);
        self.initial_percent = data.0[0xB0];
        self.initial_full_mah = data.word(0xB2);
        self.correction_mv = data.word(0xB4);
        self.correction_percent = data.0[0xB6];
        self.capacity_table =
            std::array::from_fn(|index| (data.word(0xBE + 2 * index), data.0[0xB8 + index]));
        self.balance_on_mv = data.word(0xCA);
        self.balance_off_mv = data.word(0xCC);
        self.balance_range_mv = data.word(0xD0)..data.word(0xCE);
        self.initial_impedance = if model.is_large() { data.word(0xF8) } else { 0 };
        self.impedance_ma = data.word(0xFA).into();
        self.impedance_percent = data.0[0xFC];
        // Both ends count here (section 9).
        self.impedance_window = Window {
            low: data.signed(0xFD) + 2730,
            high: data.signed(0xFE) + 2731,
            hysteresis: 0,
        };
        self.storage_temperature = data.unsigned(0xFF) + 2730;
        self.storage_delta_mv = data.word(0x100);
    }

    pub fn word(&self, at: usize) -> u16 {
        Fields(&self.bytes).word(at)
    }

    /// The check at start-up. Signed bytes escape it, since -1 never equals 0xFF.
    pub fn is_complete(&self, model: Model) -> bool {
        let words = [0x00..0x1C, 0x26..0x66, 0xB2..0xB6, 0xBE..0xD4]
            .into_iter()
            .flat_map(|run| run.step_by(2));
        let bytes = [0x24..0x26, 0x68..0xAD, 0xB8..0xBE].into_iter().flatten();
        let has_word = |at| self.word(at) != 0xFFFF;
        let has_byte = |at: usize| self.bytes[at] != BLANK;
        // The impedance current is also compared with a blank byte.
        let has_history = || {
            [0xF8, 0xFA, 0x100].into_iter().all(has_word)
                && has_byte(0xFC)
                && has_byte(0xFF)
                && self.impedance_ma != 0xFF
        };
        words.chain([0xD6, 0xDA, 0xDE, 0xE2]).all(has_word)
            && bytes
                .chain([0x66, 0xB0, 0xB6, 0xD4, 0xD8, 0xDC, 0xE0, 0xE4])
                .all(has_byte)
            && (!model.is_large() || has_history())
    }
}
