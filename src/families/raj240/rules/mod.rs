//! What makes fixed data unusable or unsafe.

mod hardware;
mod protections;

use super::fixed_data::*;
use super::{LARGE, P075, P100, least_cells, most_cells};
use crate::chip::Chip;
use crate::chip::settings::check::Checker;
use crate::chip::settings::check::Severity::{Error, Warning};
use crate::field::{Field, Role, Unit};
pub use protections::duty;

/// The 8-bit addresses that SMBus keeps for the host, a charger, a selector, alerts and ARP.
const RESERVED_ADDRESSES: [u32; 5] = [0x10, 0x12, 0x14, 0x18, 0xC2];

/// Whether the firmware's start-up check takes these bytes of `field` for blank.
fn trips_start_up_check(field: &Field, bytes: &[u8]) -> bool {
    let is_checked =
        field.role == Role::Plain && matches!(field.at, 0..0xAE | 0xB0..=0xE4 | 0xF8..=0x101);
    // A signed byte of -1 is compared with 255, which probably lets it pass.
    is_checked
        && !field.signed
        && if field.is_numeric() {
            field.raw(bytes) == field.mask()
        } else {
            bytes.contains(&0xFF)
        }
}

/// Whether the firmware would start with this block.
pub fn is_complete(chip: Chip, block: &[u8]) -> bool {
    !chip
        .settings()
        .any(|field| trips_start_up_check(field, &block[field.range()]))
}

/// Whether `block` is fixed data, however much of it is blank, and not code or another layout.
pub fn resembles_fixed_data(block: &[u8]) -> bool {
    let fits = |field: &Field, range: std::ops::RangeInclusive<u32>| {
        let raw = field.raw(&block[field.range()]);
        raw == field.mask() || range.contains(&raw)
    };
    let mut name = block[DEVICE_NAME.range()]
        .iter()
        .take_while(|byte| **byte != 0);
    let voltages = [
        CHARGING_VOLTAGE,
        FULL_JUDGEMENT_VOLTAGE,
        DISCHARGE_STOP_VOLTAGE,
        CHARGE_PROTECTION_VOLTAGE,
    ];
    voltages.iter().all(|field| fits(field, 1000..=6000))
        && fits(CELLS, 0..=16)
        && name.all(|byte| *byte >= b' ')
}

pub fn check(checker: &mut Checker) {
    start_up(checker);
    part(checker);
    address(checker);
    flags(checker);
    protections::check(checker);
    tables(checker);
    if checker.chip.parts & LARGE != 0 {
        hardware::check(checker);
    }
}

fn start_up(checker: &mut Checker) {
    for field in checker
        .chip
        .settings()
        .filter(|field| field.role == Role::Plain)
    {
        match checker.image.get(field) {
            Some(bytes) if trips_start_up_check(field, bytes) => {
                checker.report_blank(field, " (FF), which gives Fixed Data Error")
            }
            Some([0xFF]) if field.signed => checker.report(
                Warning,
                field,
                "-1 °C is stored as FF, which may give Fixed Data Error",
            ),
            Some([0xFF, 0xFF]) if field == CONTROL_FLAG => {
                checker.report_blank(field, " (FF), which turns every option on")
            }
            _ => {}
        }
    }
}

fn part(checker: &mut Checker) {
    let (chip, most) = (checker.chip, most_cells(checker.chip) as f64);
    let least = least_cells(chip) as f64;
    checker.rule(
        Error,
        CELLS,
        |cells| !(least..=most).contains(&cells),
        &format!("is not possible: the {chip} takes {least} to {most} cells"),
    );
}

fn address(checker: &mut Checker) {
    match checker.raw(SMBUS_SLAVE_ADDRESS) {
        None | Some(0xFF) => {}
        Some(address) if address % 2 == 1 || !(0x10..=0xEE).contains(&address) => {
            let text = format!(
                "0x{address:02X} is not an 8-bit address, which is even and 0x10 to 0xEE; 0x16 \
                 stands for 0x0B"
            );
            checker.report(Error, SMBUS_SLAVE_ADDRESS, text);
        }
        Some(address) if RESERVED_ADDRESSES.contains(&address) => {
            let text = format!("SMBus reserves 0x{address:02X} for another purpose");
            checker.report(Warning, SMBUS_SLAVE_ADDRESS, text);
        }
        Some(_) => {}
    }
}

fn flags(checker: &mut Checker) {
    let chip = checker.chip;
    let flags = checker.raw(CONTROL_FLAG);
    if flags == Some(0xFFFF) {
        return;
    }
    let is_on = |checker: &Checker, field: &Field| checker.image.raw(field) == Some(1);
    for (field, feature) in [
        (CELL_VOLTAGE_DETECTION, "BCVD"),
        (TEMPERATURE_DETECTION, "TVD"),
    ] {
        if chip.parts != P100 && is_on(checker, field) {
            checker.report(Error, field, format!("only the raj240100 has {feature}"));
        }
    }
    for (field, parts) in [
        (SYS_CONNECT, !P075),
        (START_FROM_FLEXIBLE_DATA, LARGE),
        (IMPEDANCE_CALCULATION, LARGE),
    ] {
        if chip.parts & parts == 0 && is_on(checker, field) {
            checker.report(
                Warning,
                field,
                format!("the {chip} does not have this function"),
            );
        }
    }
    if flags.is_some_and(|flags| flags >> 9 != 0) {
        checker.report(Warning, CONTROL_FLAG, "reserved bits are set");
    }
}

fn tables(checker: &mut Checker) {
    for (table, index) in THERMISTOR_TABLES {
        for pair in checker.elements(table).windows(2) {
            if let Some(limit) = checker.value(pair[0]) {
                let shown = Unit::Ohm.show(limit);
                let complaint =
                    format!("is not below the {shown} before it, so the table is not monotonic");
                checker.rule(Error, pair[1], |ohms| ohms >= limit, &complaint);
            }
        }
        for pair in checker.elements(index).windows(2) {
            if let Some(before) = checker.value(pair[0]) {
                let is_off_step = |celsius: f64| (celsius - before - TABLE_STEP_C).abs() > 0.01;
                let complaint = "is not 20 °C above the point before it, as the firmware assumes";
                checker.rule(Error, pair[1], is_off_step, complaint);
            }
        }
    }
    for table in [INITIAL_CAPACITY_TABLE, INITIAL_VOLTAGE_TABLE] {
        for pair in checker.elements(table).windows(2) {
            checker.at_most(Error, pair[0], pair[1]);
        }
    }
    for field in checker
        .chip
        .settings()
        .filter(|field| field.quantity_unit() == Unit::Percent)
    {
        checker.rule(Error, field, |percent| percent > 100.0, "is above 100 %");
    }
    checker.matches_capacity(INITIAL_FULL_CHARGE_CAPACITY);
}
