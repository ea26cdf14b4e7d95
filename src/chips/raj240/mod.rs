//! Renesas RAJ240045, 075, 080, 090 and 100, running the sample firmware of R01AN3919 rev. 6.20.

pub mod afe;
mod application;
mod boot;
mod calibrate;
mod commands;
mod diagnose;
mod fixed_data;
mod flash;
pub mod functions;
mod journal;
mod location;
mod plausibility;
mod rules;
mod sequence;
mod slots;
pub mod stored;

use super::diagnosis::Findings;
use super::keys::WIPING_BOOT_ID;
use super::pack::{Options, Pack};
use super::settings::{Checker, Flashed, Layout, Scope, Wanted};
use super::{Calibrated, Chip, Family, FinalState, Identity, Verifiable, Vitals};
use crate::bench::{Fixture, Levels};
use crate::bus::Transfer;
use crate::bus::trace::Label;
use crate::clock::ms;
use crate::error::{Result, fail};
use crate::field::{Field, Image, Input, Reading};
use crate::files::document::{Document, Entry};
use crate::files::memory::Memory;
use crate::smbus::{Link, Wiring};
use boot::Block;
use commands::*;

const P045: u8 = 1;
const P075: u8 = 2;
const P080: u8 = 4;
const P090: u8 = 8;
const P100: u8 = 16;
const SMALL: u8 = P045 | P075 | P080;
const LARGE: u8 = P090 | P100;

const fn part(name: &'static str, parts: u8) -> Chip {
    Chip {
        name,
        family: &Raj240,
        parts,
    }
}

/// The 080 comes first: it is the one assumed for a file that fits several.
static CHIPS: [Chip; 5] = [
    part("raj240080", P080),
    part("raj240045", P045),
    part("raj240075", P075),
    part("raj240100", P100),
    part("raj240090", P090),
];

const WIRING: Wiring = Wiring {
    family: "raj240",
    address: 0x0B,
    pec: true,
    stretches: true,
    fastest_khz: 100,
    label,
};

fn is_large(chip: Chip) -> bool {
    chip.parts & SMALL == 0
}

fn most_cells(chip: Chip) -> usize {
    [(P100, 10), (P090, 8), (P075 | P080, 5)]
        .iter()
        .find(|(parts, _)| chip.parts & parts != 0)
        .map_or(4, |row| row.1)
}

fn label(transfer: &Transfer) -> Label {
    let Some(&code) = transfer.write.first() else {
        return Label::default();
    };
    let verb = if transfer.read > 0 { "read" } else { "write" };
    let command = COMMANDS
        .iter()
        .find(|field| field.at == u32::from(code))
        .map(|field| field.name);
    let name = command
        .or_else(|| boot::command_name(code))
        .unwrap_or("unassigned command");
    // Only a boot ID makes a write to 0x00 longer than a word and its PEC.
    Label {
        text: format!("{verb} {name}"),
        secret: code == EXTRA_FUNCTION && transfer.write.len() > 4,
    }
}

pub struct Raj240;

impl Family for Raj240 {
    fn wiring(&self) -> &'static Wiring {
        &WIRING
    }

    fn chips(&self) -> &'static [Chip] {
        &CHIPS
    }

    fn readings(&self) -> &'static [Field] {
        COMMANDS
    }

    fn settings(&self) -> &'static [Field] {
        &fixed_data::FIELDS
    }

    fn layout(&self, chip: Chip) -> Layout {
        let block = if is_large(chip) {
            Block::High
        } else {
            Block::Low
        };
        Layout {
            origin: block.address(),
            length: fixed_data::length(chip),
            size: Block::SIZE,
            writes_unnamed: true,
        }
    }

    fn check(&self, checker: &mut Checker) {
        rules::check(checker);
    }

    fn identify(&self, link: &mut Link, named: Option<Chip>) -> Result<Identity> {
        application::identify(link, named)
    }

    fn read(&self, pack: &mut Pack, fields: &[&'static Field]) -> Vec<Reading> {
        application::read(pack, fields)
    }

    fn write(
        &self,
        pack: &mut Pack,
        field: &'static Field,
        key: &str,
        input: &Input,
    ) -> Result<String> {
        let word = pack.encode(field, key, input)? as u16;
        functions::write(pack, field, word)
    }

    fn summary(&self, pack: &Pack) -> Vec<(&'static str, Vec<&'static str>)> {
        let vitals = self.vitals(pack);
        let mut temperatures = vec!["temperature", "2nd_thermistor"];
        temperatures.extend(is_large(pack.chip()).then_some("chip_temperature"));
        vec![
            ("name", vec!["device_name"]),
            ("firmware", vec!["firmware_version"]),
            ("mode", vec!["operation_status"]),
            ("", vec!["number_of_cells", "current"]),
            ("cells", vitals.cells),
            ("spread", vec!["cell_spread"]),
            ("voltage", vec!["voltage", "pack_voltage"]),
            ("current", vec![vitals.current]),
            ("temperature", temperatures),
            (
                "capacity",
                vec![
                    "relative_state_of_charge",
                    "remaining_capacity",
                    "full_charge_capacity",
                ],
            ),
            ("FETs", vec!["pack_status"]),
            ("alarms", vec!["battery_status"]),
        ]
    }

    fn vitals(&self, pack: &Pack) -> Vitals {
        Vitals {
            cells: CELL_NAMES[..pack.identity.cells].to_vec(),
            voltage: "voltage",
            // The plain current has 16 bits, and may wrap.
            current: if pack.link.can_read_blocks() {
                "extended_current"
            } else {
                "current"
            },
            temperature: "temperature",
            states: &["operation_status", "battery_status", "pack_status"],
            others: &["relative_state_of_charge"],
        }
    }

    fn diagnose(&self, pack: &mut Pack, findings: &mut Findings) -> Result<()> {
        diagnose::diagnose(pack, findings)
    }

    fn read_constant(&self, link: &mut Link) -> Result<u16> {
        link.read_word(FIRMWARE_VERSION)
    }

    fn reset(&self, pack: &mut Pack) -> Result<String> {
        functions::reset(pack)
    }

    fn read_settings(&self, pack: &mut Pack, _: Scope) -> Result<Image> {
        flash::read_settings(pack)
    }

    fn flash(&self, pack: &mut Pack, wanted: &Wanted) -> Result<Flashed> {
        flash::flash(pack, wanted)
    }

    fn prepare_to_verify(&self, pack: &mut Pack) -> Result<Verifiable> {
        application::require_measuring(pack)?;
        let mut totals = vec!["voltage", "pack_voltage"];
        // It is a build option, and reads 0 without.
        if is_large(pack.chip()) && pack.link.read_word_surely(TOTAL_CELL_VOLTAGE)? != 0 {
            totals.push("total_cell_voltage");
        }
        // Current is integrated over 250 ms, so the second cycle is the first whole one.
        Ok(Verifiable {
            totals,
            gauges: true,
            settling: ms(520),
        })
    }

    fn confirm_healthy(&self, pack: &mut Pack) -> Result<()> {
        diagnose::confirm_unprotected(pack)
    }

    fn why_no_calibration(&self) -> Option<&'static str> {
        None
    }

    fn check_bench_before_flash(
        &self,
        pack: &mut Pack,
        fixture: &mut Fixture,
        wanted: &Wanted,
    ) -> Result<()> {
        calibrate::check_bench_before_flash(pack, fixture, wanted)
    }

    fn calibrate(
        &self,
        pack: &mut Pack,
        fixture: &mut Fixture,
        levels: &Levels,
        again: bool,
    ) -> Result<Calibrated> {
        calibrate::calibrate(pack, fixture, levels, again)
    }

    /// SMBus commands do not run on into the next code.
    fn spans(&self, _: &Field, _: i64) -> bool {
        false
    }

    fn shorthand(&self, document: &Document, entry: &Entry, image: &mut Image) -> bool {
        fixed_data::thermistor_shorthand(document, entry, image)
    }

    fn origin_in(&self, chip: Chip, memory: &Memory) -> Option<u32> {
        const SMALL_FLASH_END: u32 = 0x1_0000;
        const DATA_FLASH: u32 = 0xF_0000;
        let (low, high) = (Block::Low.address(), Block::High.address());
        let covers = |address| memory.byte(address).is_some();
        if !is_large(chip) {
            let has_large_tail = memory.byte_count() == fixed_data::length(CHIPS[3]);
            let is_for_large =
                has_large_tail || memory.first_within(SMALL_FLASH_END..DATA_FLASH).is_some();
            return memory
                .first_within(low..low + 0x100)
                .filter(|_| !is_for_large)
                .map(|_| low);
        }
        // Before 6.20 the large parts kept theirs at the low address too.
        let is_filled = |start: u32| {
            (start..start + 0x100)
                .any(|address| memory.byte(address).is_some_and(|byte| byte != 0xFF))
        };
        let is_old_layout = !is_filled(high) && covers(low) && covers(low + 0x100);
        if is_old_layout {
            Some(low)
        } else {
            memory.first_within(high..high + 0x100).map(|_| high)
        }
    }

    fn moved_addresses(&self, link: &Link, wanted: &Wanted, options: &Options) -> Result<Vec<u8>> {
        journal::moved_addresses(link, wanted, options)
    }

    fn guard_raw(&self, transfer: &Transfer) -> Result<()> {
        if transfer
            .write
            .windows(WIPING_BOOT_ID.len())
            .any(|bytes| bytes == WIPING_BOOT_ID)
        {
            fail!(Refused, "that boot ID makes the boot program wipe the application"; next "give the owner's own ID");
        }
        Ok(())
    }

    fn final_states(&self) -> &'static [FinalState] {
        &[FinalState::Asleep, FinalState::PoweredDown]
    }

    fn finish(&self, pack: &mut Pack, state: FinalState) -> Result<String> {
        if state == FinalState::Asleep {
            functions::sleep(pack, 0)
        } else {
            functions::power_down(pack)
        }
    }
}
