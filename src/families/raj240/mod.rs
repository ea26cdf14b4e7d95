//! Renesas RAJ240045, 075, 080, 090 and 100, running the sample firmware of R01AN3919 rev. 6.20.

pub mod afe;
mod analog;
mod application;
mod archive;
mod boot;
mod calibrate;
mod commands;
mod configure;
mod constants;
mod detect;
mod diagnose;
mod draft;
pub mod erase;
mod fixed_data;
mod flash;
mod flash_journal;
pub mod functions;
mod leftovers;
mod location;
mod options;
mod plausibility;
mod protect;
mod read;
mod recognise;
mod rewrite;
mod rules;
mod sequence;
mod slots;
pub mod stored;
mod unwatched;
mod verify;

use crate::bus::Transfer;
use crate::bus::trace::Label;
use crate::chip::capabilities::{Control, FinalState, Finish};
use crate::chip::pack::Pack;
use crate::chip::{Chip, Descriptor, Detection, Family, Overview, Row, Vitals};
use crate::error::Result;
use crate::field::{Field, Input, Reading};
use crate::smbus::{Link, Wiring};

use crate::chip::Done;
use commands::{COMMANDS, EXTRA_FUNCTION, reading};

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

fn least_cells(chip: Chip) -> usize {
    if chip.parts == P080 { 2 } else { 1 }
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

static DESCRIPTOR: Descriptor = Descriptor {
    options: &[
        options::ALLOW_UNCONFIRMED_BOOT,
        options::BOOT_ID,
        options::UNSAVED,
    ],
    board: &[&analog::SHUNT, &analog::SHUNT_TOLERANCE],
    raw_guard: Some(options::refuse_wiping_id),
    diagnosis: Some(&Raj240),
    control: Some(&Raj240),
    settings: Some(&Raj240),
    verification: Some(&Raj240),
    calibration: Ok(&Raj240),
    constants: constants::KINDS,
    recognition: Some(&Raj240),
    protection_test: Some(&Raj240),
    final_states: Some(&Raj240),
    ..Descriptor::read_only(WIRING, &CHIPS, COMMANDS, reading::FIRMWARE_VERSION)
};

impl Family for Raj240 {
    fn descriptor(&self) -> &'static Descriptor {
        &DESCRIPTOR
    }

    fn detect(&self, link: &mut Link, named: Option<Chip>) -> Result<Detection> {
        detect::detect(link, named)
    }

    fn read(&self, pack: &mut Pack, fields: &[&'static Field]) -> Vec<Reading> {
        read::read(pack, fields)
    }

    fn overview(&self, pack: &Pack) -> Overview {
        use reading::*;
        let vitals = Vitals {
            cells: CELLS[..pack.identity.cells].to_vec(),
            voltage: VOLTAGE,
            // The plain current has 16 bits, and may wrap.
            current: if pack.link.can_read_blocks() {
                EXTENDED_CURRENT
            } else {
                CURRENT
            },
            temperature: TEMPERATURE,
            states: &[OPERATION_STATUS, BATTERY_STATUS, PACK_STATUS],
            others: &[RELATIVE_STATE_OF_CHARGE],
        };
        let mut temperatures = vec![TEMPERATURE, SECOND_THERMISTOR];
        temperatures.extend(is_large(pack.chip()).then_some(CHIP_TEMPERATURE));
        let capacity = [
            RELATIVE_STATE_OF_CHARGE,
            REMAINING_CAPACITY,
            FULL_CHARGE_CAPACITY,
        ];
        let summary = vec![
            Row::new("name", &[DEVICE_NAME]),
            Row::new("firmware", &[FIRMWARE_VERSION]),
            Row::new("mode", &[OPERATION_STATUS]),
            Row::for_scripts(&[NUMBER_OF_CELLS, CURRENT]),
            Row::list("cells", &vitals.cells),
            Row::new("spread", &[CELL_SPREAD]),
            Row::new("voltage", &[VOLTAGE, PACK_VOLTAGE]),
            Row::new("current", &[vitals.current]),
            Row::new("temperature", &temperatures),
            Row::new("capacity", &capacity),
            Row::new("FETs", &[PACK_STATUS]),
            Row::new("alarms", &[BATTERY_STATUS]),
        ];
        Overview { vitals, summary }
    }
}

impl Control for Raj240 {
    fn write(
        &self,
        pack: &mut Pack,
        field: &'static Field,
        key: &str,
        input: &Input,
    ) -> Result<Done> {
        let word = pack.encode(field, key, input)? as u16;
        functions::write(pack, field, word)
    }

    fn reset(&self, pack: &mut Pack) -> Result<Done> {
        functions::reset(pack)
    }
}

impl Finish for Raj240 {
    fn states(&self) -> &'static [FinalState] {
        &[FinalState::Asleep, FinalState::PoweredDown]
    }

    fn finish(&self, pack: &mut Pack, state: FinalState) -> Result<Done> {
        match state {
            FinalState::Asleep => functions::sleep(pack, 0),
            _ => functions::power_down(pack),
        }
    }
}
