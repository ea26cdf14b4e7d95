//! The firmware's SMBus commands (section 7).

use super::board::{Board, Model};
use super::calibration::CHANNEL_TIME;
use super::fets::Fets;
use super::firmware::Firmware;
use super::flash::{BLOCK, Work};
use super::link::{Expect, Jump, Reply, Slave};
use super::modes::Mode;
use super::own_data::OWN_DATA;
use super::records::{self, RECORD_BLOCKS};

/// The firmware leaves the high byte of a one-byte value as it finds it.
const LEFTOVER_BYTE: u8 = 0x5A;

#[derive(PartialEq)]
enum Access {
    Unassigned,
    /// Assigned, but not on this part.
    Absent,
    Read,
    ReadWrite,
}

/// Table 4, with the two checksums.
fn access(command: u8, model: Model) -> Access {
    match command {
        0x25 | 0x42 | 0x47..=0x4C | 0x74 | 0x75 if !model.is_large() => Access::Absent,
        0x30..=0x39 | 0x60..=0x69 if usize::from(command & 0x0F) >= model.cell_inputs() => {
            Access::Absent
        }
        0x00 | 0x50 | 0x51 | 0x57 | 0x58 | 0x5A | 0x5D | 0x5E => Access::ReadWrite,
        0x08..=0x0A
        | 0x0D
        | 0x0F
        | 0x10
        | 0x14..=0x16
        | 0x1F
        | 0x21
        | 0x24
        | 0x25
        | 0x30..=0x39 => Access::Read,
        0x41..=0x4C | 0x52 | 0x5C | 0x5F | 0x60..=0x69 | 0x71..=0x76 | 0x78 | 0x79 => Access::Read,
        0x17..=0x1C | 0x20 | 0x22 if model.commercial => Access::Read,
        _ => Access::Unassigned,
    }
}

/// What a commercial pack has from the Smart Battery standard, and the sample firmware has not.
fn standard_reply(command: u8, board: &Board) -> Option<Reply> {
    Some(match command {
        0x17 => Reply::word(37),
        0x18 => Reply::word(board.settings.initial_full_mah),
        0x19 => Reply::word(3600 * board.settings.cells as u16),
        0x1A => Reply::word(0x0031),
        0x1B => Reply::word((2021 - 1980) * 512 + 6 * 32 + 15),
        0x1C => Reply::word(board.model.seed as u16),
        0x20 => Reply::block(b"SimCo"),
        0x21 => Reply::block(b"NOTEBOOK-PACK"),
        0x22 => Reply::block(b"LION"),
        _ => return None,
    })
}

impl Slave for Firmware {
    fn answers(&mut self, board: &mut Board, address: u8) -> bool {
        if address != self.address || board.now < self.silent_until {
            return false;
        }
        board.stretch_for_flash();
        self.record_traffic(board.now);
        true
    }

    fn expect(&mut self, board: &mut Board, request: &[u8]) -> Expect {
        match access(request[0], board.model) {
            Access::ReadWrite => Expect::within(3, request.len()),
            Access::Read if request.len() == 1 => Expect::Data,
            Access::Absent if request.len() == 1 && board.defects.absent_reads_zero => Expect::Data,
            _ => Expect::Nothing,
        }
    }

    fn reply(&mut self, board: &mut Board, request: &[u8]) -> Reply {
        let command = request[0];
        if board.model.commercial
            && let Some(reply) = standard_reply(command, board)
        {
            return reply;
        }
        match (access(command, board.model), command) {
            (Access::Unassigned, _) => Reply::Bare(Vec::new()),
            (Access::Absent, _) => Reply::word(0),
            (_, 0x21) => Reply::block(&board.settings.bytes[0x88..0xA8]),
            (_, 0x24) => Reply::block(&self.readings.current_ma.to_le_bytes()),
            (_, 0x76) => Reply::block(&self.raw.current.to_le_bytes()),
            _ => Reply::word(self.read_word(command, board)),
        }
    }

    fn execute(&mut self, board: &mut Board, request: &[u8]) -> Option<Jump> {
        let &[command, low, high, ..] = request else {
            return None;
        };
        let (word, mode) = (u16::from_le_bytes([low, high]), self.modes.mode);
        match (command, word) {
            // Nobody knows what these would do to other firmware.
            _ if board.model.commercial => {}
            (0x5A, 0x2345) => return Some(Jump::EnterBoot),
            (0x5D, 0x5678) if std::mem::take(&mut board.defects.lose_next_reset) => {}
            (0x5D, 0x5678) => return Some(Jump::Reset),
            (0x5D | 0x5E, 0x1234) => self.erase(board, &[OWN_DATA / BLOCK]),
            (0x5D | 0x5E, 0xABCD) => self.erase(board, &RECORD_BLOCKS),
            (0x00, _) => self.run_extra_function(word, board),
            _ if mode == Mode::FixedDataError => {}
            (0x50, _) => self.afe.write(word),
            (0x51, _) => self.afe.select(word),
            (0x57, _) if mode == Mode::Calibration => self.calibration.set_reference(word, board),
            (0x58, _) if mode == Mode::Calibration => self.calibration.request(word, board),
            _ => {}
        }
        None
    }
}

impl Firmware {
    fn read_word(&self, command: u8, board: &Board) -> u16 {
        let (now, settings, mode) = (&self.readings, &board.settings, self.modes.mode);
        let cell = usize::from(command & 0x0F);
        match command {
            0x00 => self.extra_function,
            0x08 => now.temperature,
            0x09 => now.sum_mv,
            0x0A => now.current_ma as u16,
            0x0D => self.gauge.percent(),
            0x0F => self.gauge.remaining_mah(),
            0x10 => self.gauge.full_mah,
            0x14 => self.modes.charge_request(settings).0,
            0x15 => self.modes.charge_request(settings).1,
            0x16 => self.modes.battery_status(now),
            0x1F => settings.word(0xAE),
            0x25 => now.chip_temperature,
            0x30..=0x39 => now.cells_mv[cell],
            0x41 => mode as u16,
            0x42 => now.total_mv,
            0x43 => now.pack_mv,
            0x44 => now.second_temperature,
            0x45 => self.pack_status(board),
            0x46 => self.balancing,
            0x47 => self.impedance.value,
            0x48..=0x4C => self.usage.words()[usize::from(command - 0x48)],
            0x50 => self.afe.last_write,
            0x51 => self.afe.last_selection,
            0x52 => u16::from_le_bytes([self.afe.fetched, LEFTOVER_BYTE]),
            0x57 => self.calibration.reference(board),
            0x58 => self.calibration.status(),
            0x5C => u16::from_le_bytes([settings.bytes[0x66], LEFTOVER_BYTE]),
            0x5F => board.model.version,
            // 7.34 does not say whether inputs beyond the configured cells are converted.
            0x60..=0x69 if cell < settings.cells || !board.defects.spare_reads_zero => {
                self.raw.cells[cell]
            }
            0x71 => self.raw.thermistors[0],
            0x72 if settings.features.second_thermistor => self.raw.thermistors[1],
            0x73 => self.raw.pack,
            0x74 if board.model.extras => self.raw.band_gap,
            0x75 if board.model.extras => self.raw.regulator,
            0x78 if mode.is_normal() => board.flash.code_sum(),
            // The sum did not follow when 6.20 moved the fixed data of the 090 and 100.
            0x79 if mode.is_normal() => board.flash.block_sum(0xD800 / BLOCK),
            // What is not measured reads 0 (7.34), and here so does what can only be written.
            _ => 0,
        }
    }

    /// Table 25.
    fn pack_status(&self, board: &Board) -> u16 {
        let fets = self.fets(board);
        u16::from(fets.discharge)
            | u16::from(fets.charge) << 1
            | u16::from(board.is_system_connected()) << 2
            | u16::from(self.gauge.is_past_correction_point) << 3
    }

    /// Table 5. Each loop is taken to act only on its own functions.
    fn run_extra_function(&mut self, word: u16, board: &mut Board) {
        let previous = std::mem::replace(&mut self.extra_function, word);
        match (self.modes.mode, word) {
            (Mode::Calibration, 0x1237) => {
                let ends = board.now + CHANNEL_TIME * board.settings.cells as u32;
                self.conversion_ends = Some(ends);
                board.keep_busy(ends);
            }
            (Mode::Calibration, 0x1238) => self.skip_calibration(board),
            (Mode::Calibration | Mode::FixedDataError | Mode::PowerDown, _) => {}
            (_, 0x6789) if previous == 0x2345 => self.power_down(board),
            (_, 0x1234) => self.force_sleep(board, false),
            (_, 0x1239 | 0x123A) if board.model.is_large() => self.force_sleep(board, true),
            (_, 0x1235) => self.fet_test = Some(Fets::default()),
            (_, 0xFF00..) if self.fet_test.is_some() => {
                self.fet_test = Some(Fets {
                    discharge: word & 1 != 0,
                    charge: word & 2 != 0,
                });
            }
            (_, 0x1236) => self.fet_test = None,
            (_, 0x123B) => {
                let record = records::encode(
                    &self.readings,
                    &self.gauge,
                    self.impedance.value,
                    self.usage.words(),
                );
                records::append(board, record);
                self.ignore_bus_for_flash(board);
            }
            _ => {}
        }
    }

    fn erase(&mut self, board: &mut Board, blocks: &[u32]) {
        for &block in blocks {
            board.begin(Work::Erase { block });
        }
        self.ignore_bus_for_flash(board);
    }

    /// No status tells when long flash work ends. Here the chip NACKs until then.
    fn ignore_bus_for_flash(&mut self, board: &Board) {
        self.silent_until = board.now + board.flash.time_left(board.now);
    }
}
