//! A new pack: the options that describe it, and what its flash holds.

use super::analog::{USUAL_THERMISTOR_KOHM, thermistor_ohms};
use super::board::{Board, Fitted, Model};
use super::flash::BLANK;
use super::own_data::{Input, OWN_DATA, OwnData, Side, TEMPERATURE};
use super::readings::temperature;
use super::settings::{FALLBACK_ADDRESS, LARGE_LENGTH, SMALL_LENGTH};
use crate::error::{Result, fail};
use crate::sim::options::Options;

pub struct Order {
    pub in_boot: bool,
    blank: bool,
    uncalibrated: bool,
    half_calibrated: bool,
    one_point: bool,
    settings_cells: Option<usize>,
    version: u16,
    address: u8,
    no_extras: bool,
    boot_id: Option<String>,
    tail: bool,
    commercial: bool,
}

impl Order {
    pub fn take(options: &mut Options) -> Result<Self> {
        let order = Self {
            in_boot: options.flag("boot")?,
            blank: options.flag("blank")?,
            uncalibrated: options.flag("uncalibrated")?,
            half_calibrated: options.flag("half-calibrated")?,
            one_point: options.flag("one-point")?,
            settings_cells: options
                .integer("settings-cells", 1..=10)?
                .map(|cells| cells as usize),
            version: options
                .integer("firmware", 0..=0xFFFF)?
                .map_or(0x0620, |version| version as u16),
            address: options
                .integer("address", 0x08..=0x77)?
                .map_or(FALLBACK_ADDRESS, |address| address as u8),
            no_extras: options.flag("no-extras")?,
            boot_id: options.text("boot-id")?,
            tail: options.flag("tail")?,
            commercial: options.flag("commercial")?,
        };
        if order
            .boot_id
            .as_ref()
            .is_some_and(|id| id.len() != 10 || !id.is_ascii())
        {
            fail!(
                Usage,
                "simulator option `boot-id` takes 10 ASCII characters"
            );
        }
        Ok(order)
    }

    pub fn make(&self, part: &str, seed: u64, cells: usize, fitted: Fitted) -> Board {
        let number = part.trim_start_matches("raj240").parse().unwrap_or(80);
        let mut model = Model {
            part: number,
            seed,
            version: self.version,
            extras: false,
            commercial: self.commercial,
        };
        model.extras = model.is_large() && !self.no_extras;
        let mut board = Board {
            model,
            fitted,
            boot_id: self.boot_id.clone(),
            ..Board::default()
        };
        board.derive_unsaved_parts();
        if self.tail {
            // One run in the middle of the block, and one up to its very last byte.
            board
                .flash
                .set(model.fixed_data_address() + 0x200, b"OWNER DATA: KEEP");
            board.flash.set(
                model.fixed_data_address() + 0x3FC,
                &[0x12, 0x34, 0x56, 0x78],
            );
        }
        if !self.blank {
            board.flash.set(
                model.fixed_data_address(),
                &self.fixed_data(model, part, self.settings_cells.unwrap_or(cells)),
            );
            board.load_settings();
            if !self.uncalibrated {
                let own = self.own_data(&board);
                board.flash.set(OWN_DATA, &own.0);
            }
        }
        board
    }

    fn own_data(&self, board: &Board) -> OwnData {
        let mut own = OwnData::ideal(&board.analog, board);
        // With the thermistor that the table is for, so that any other shows.
        let counts = board
            .analog
            .thermistor_counts(0, 25.0, USUAL_THERMISTOR_KOHM);
        let at_25_c = temperature(board, 0, counts, 0);
        own.put_point(TEMPERATURE, at_25_c, 2980);
        if self.half_calibrated {
            // As a run leaves it that stopped between the top cell's high point and its reference.
            let stopped_at = Input::Cell(board.settings.cells - 1)
                .slot(Side::High)
                .reference;
            own.0[stopped_at as usize..].fill(BLANK);
        }
        own
    }

    /// Our own values for an ordinary 3000 mAh lithium-ion cell. Renesas's are not public.
    fn fixed_data(&self, model: Model, part: &str, cells: usize) -> Vec<u8> {
        let mut data = Image(vec![BLANK; LARGE_LENGTH]);
        // Charging voltage and currents; full-charge voltage, taper, current and time.
        data.words(0x00, &[4200, 1500, 300, 4100, 100, 150, 40]);
        // Discharge stop, power down and 0 %; then the detection, sleep and mask currents.
        data.words(0x0E, &[3000, 2300, 3100, 20, 20, 15, 5]);
        // High, low and hysteresis in °C: discharge, charge, second thermistor.
        data.bytes(0x1C, &[60, -20i8 as u8, 5]);
        data.bytes(0x20, &[45, 0, 3]);
        data.bytes(0x24, &[80, 10]);
        data.thermistor_tables();
        data.bytes(0x66, &[cells as u8]);
        data.name(0x68, "packctl");
        data.name(0x88, &format!("SIM-{}", part.to_uppercase()));
        data.bytes(0xA8, b"LION");
        data.bytes(0xAC, &[self.address << 1]);
        // Second thermistor, balancing, and the first capacity from the voltage table.
        data.words(0xAE, &[0b1011 | u16::from(self.one_point) << 2]);
        // Initial charge and capacity, the correction point, and that table.
        data.bytes(0xB0, &[50]);
        data.words(0xB2, &[3000, 3400]);
        data.bytes(0xB6, &[7]);
        data.bytes(0xB8, &[0, 10, 30, 55, 80, 99]);
        data.words(0xBE, &[3100, 3500, 3650, 3800, 4000, 4180]);
        // Balancing: on, off, and the range in which it works.
        data.words(0xCA, &[40, 15, 4250, 3500]);
        // Two charge limits, two discharge limits and the over-voltage, each with its cycles.
        for (at, level, cycles) in [
            (0xD2, 3500, 20),
            (0xD6, 5000, 4),
            (0xDA, 8000, 20),
            (0xDE, 12000, 4),
            (0xE2, 4300, 8),
        ] {
            data.words(at, &[level]);
            data.bytes(at + 2, &[cycles]);
        }
        data.large_part_settings();
        data.0.truncate(if model.is_large() {
            LARGE_LENGTH
        } else {
            SMALL_LENGTH
        });
        data.0
    }
}

struct Image(Vec<u8>);

impl Image {
    fn thermistor_tables(&mut self) {
        for step in 0..8 {
            let celsius = -35.0 + 20.0 * step as f64;
            for table in [0x26, 0x46] {
                self.words(
                    table + 2 * step,
                    &[(thermistor_ohms(celsius) / 10.0).round() as u16],
                );
                self.words(
                    table + 0x10 + 2 * step,
                    &[((celsius + 273.0) * 10.0) as u16],
                );
            }
        }
    }

    /// What only the 090 and 100 have.
    fn large_part_settings(&mut self) {
        // The comparators keep the firmware's defaults.
        self.bytes(0xE6, &[0; 17]);
        // Impedance: first value, current, charge and temperatures. Then the storage limits.
        self.words(0xF8, &[500, 1000]);
        self.bytes(0xFC, &[50, 10, 40, 40]);
        self.words(0x100, &[100]);
        // Voltage and temperature detection, with every enable bit at 1, which is off (section 12).
        self.bytes(0x102, &[0xF0, 0x02, 0x07]);
        self.words(0x106, &[2500, 4350]);
        self.bytes(0x10A, &[0xF7]);
        self.words(0x10C, &[2530, 3380]);
    }

    fn bytes(&mut self, at: usize, bytes: &[u8]) {
        self.0[at..at + bytes.len()].copy_from_slice(bytes);
    }

    fn words(&mut self, at: usize, words: &[u16]) {
        for (index, word) in words.iter().enumerate() {
            self.bytes(at + 2 * index, &word.to_le_bytes());
        }
    }

    fn name(&mut self, at: usize, name: &str) {
        self.bytes(at, &[0; 32]);
        self.bytes(at, name.as_bytes());
    }
}
