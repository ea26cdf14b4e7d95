//! Standard Smart Batteries (SBS 1.0 and 1.1), which packctl only reads.

mod commands;
mod detect;
mod diagnose;
mod probe;
mod read;

use crate::bus::Transfer;
use crate::bus::trace::Label;
use crate::chip::pack::Pack;
use crate::chip::{Chip, Descriptor, Detection, Family, Overview, Row, Vitals};
use crate::error::Result;
use crate::field::{Field, Reading};
use crate::smbus::{Link, Wiring};
use commands::*;

static CHIPS: [Chip; 1] = [Chip {
    name: "sbs",
    family: &SmartBattery,
    parts: 1,
}];

const WIRING: Wiring = Wiring {
    family: "sbs",
    address: 0x0B,
    pec: true,
    stretches: true,
    fastest_khz: 100,
    label,
};

fn label(transfer: &Transfer) -> Label {
    let Some(&code) = transfer.write.first() else {
        return Label::default();
    };
    let verb = if transfer.read > 0 { "read" } else { "write" };
    let field = COMMANDS.iter().find(|field| field.at == u32::from(code));
    Label {
        text: format!(
            "{verb} {}",
            field.map_or("the maker's own", |field| field.name)
        ),
        // Makers send their unseal keys to this command.
        secret: transfer.read == 0 && field == Some(MANUFACTURER_ACCESS),
    }
}

pub struct SmartBattery;

static DESCRIPTOR: Descriptor = Descriptor {
    diagnosis: Some(&SmartBattery),
    ..Descriptor::read_only(WIRING, &CHIPS, COMMANDS, SPECIFICATION_INFO)
};

impl Family for SmartBattery {
    fn descriptor(&self) -> &'static Descriptor {
        &DESCRIPTOR
    }

    fn detect(&self, link: &mut Link, _: Option<Chip>) -> Result<Detection> {
        detect::detect(link)
    }

    fn read(&self, pack: &mut Pack, fields: &[&'static Field]) -> Vec<Reading> {
        read::read(&mut pack.link, fields)
    }

    fn overview(&self, pack: &Pack) -> Overview {
        let vitals = Vitals {
            cells: CELLS[..pack.identity.cells].to_vec(),
            voltage: VOLTAGE,
            current: CURRENT,
            temperature: TEMPERATURE,
            states: &[BATTERY_STATUS],
            others: &[RELATIVE_STATE_OF_CHARGE],
        };
        let capacity = [
            RELATIVE_STATE_OF_CHARGE,
            REMAINING_CAPACITY,
            FULL_CHARGE_CAPACITY,
        ];
        let summary = vec![
            Row::list("name", &[MANUFACTURER_NAME, DEVICE_NAME, DEVICE_CHEMISTRY]),
            Row::new("made", &[MANUFACTURE_DATE, SERIAL_NUMBER]),
            Row::list("cells", &vitals.cells),
            Row::new("voltage", &[VOLTAGE, DESIGN_VOLTAGE]),
            Row::new("current", &[CURRENT, AVERAGE_CURRENT]),
            Row::new("temperature", &[TEMPERATURE]),
            Row::new("capacity", &capacity),
            Row::new("design", &[DESIGN_CAPACITY, CYCLE_COUNT]),
            Row::new("time to empty", &[AVERAGE_TIME_TO_EMPTY]),
            Row::list("asks for", &[CHARGING_VOLTAGE, CHARGING_CURRENT]),
            Row::new("status", &[BATTERY_STATUS]),
        ];
        Overview { vitals, summary }
    }
}
