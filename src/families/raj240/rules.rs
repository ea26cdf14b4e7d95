//! What makes fixed data unusable or unsafe.

use super::fixed_data::*;
use super::{LARGE, P075, P080, P100, most_cells};
use crate::chip::Chip;
use crate::chip::settings::check::Checker;
use crate::chip::settings::check::Severity::{Error, Warning};
use crate::field::{Field, Role, Unit};

const HIGHEST_CHARGING_MV: f64 = 4500.0;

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
    voltages(checker);
    currents_and_temperatures(checker);
    tables(checker);
    if checker.chip.parts & LARGE != 0 {
        large_part(checker);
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
    let least = if chip.parts == P080 { 2.0 } else { 1.0 };
    checker.rule(
        Error,
        CELLS,
        |cells| !(least..=most).contains(&cells),
        &format!("is not possible: the {chip} takes {least} to {most} cells"),
    );
    if let Some(address) = checker
        .raw(SMBUS_SLAVE_ADDRESS)
        .filter(|address| *address != 0xFF)
        && (address % 2 == 1 || !(0x10..=0xEE).contains(&address))
    {
        let text = format!(
            "0x{address:02X} is not an 8-bit address, which is even and 0x10 to 0xEE; 0x16 stands for 0x0B"
        );
        checker.report(Error, SMBUS_SLAVE_ADDRESS, text);
    }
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

fn voltages(checker: &mut Checker) {
    checker.rule(
        Error,
        CHARGING_VOLTAGE,
        |mv| mv > HIGHEST_CHARGING_MV,
        "is above 4500 mV, which no lithium-ion cell takes",
    );
    checker.rule(
        Error,
        CHARGING_VOLTAGE,
        |mv| mv < 1000.0,
        "is below any lithium cell's voltage",
    );
    checker.below(Error, CHARGING_VOLTAGE, CHARGE_PROTECTION_VOLTAGE);
    checker.rule(
        Error,
        CHARGE_PROTECTION_VOLTAGE,
        |mv| mv > 5000.0,
        "is beyond the cell inputs' range, so it would never trip",
    );
    checker.rule(
        Warning,
        CHARGE_PROTECTION_VOLTAGE,
        |mv| (4600.1..=5000.0).contains(&mv),
        "is too high to protect a common cell",
    );
    checker.at_most(Error, FULL_JUDGEMENT_VOLTAGE, CHARGE_PROTECTION_VOLTAGE);
    checker.rule(
        Error,
        DISCHARGE_STOP_VOLTAGE,
        |mv| mv < 1000.0,
        "would let any lithium cell be ruined",
    );
    checker.below(Error, DISCHARGE_STOP_VOLTAGE, FULL_JUDGEMENT_VOLTAGE);
    checker.below(Error, DISCHARGE_STOP_VOLTAGE, CHARGING_VOLTAGE);
    checker.rule(
        Warning,
        POWER_DOWN_VOLTAGE,
        |mv| mv < 1000.0,
        "lets the pack drain any lithium cell to ruin",
    );
    checker.at_most(Error, POWER_DOWN_VOLTAGE, DISCHARGE_STOP_VOLTAGE);
    checker.below(Error, FULLCHARGE_TAPER_VOLTAGE, CHARGING_VOLTAGE);
    checker.below(Error, ZERO_PERCENT_VOLTAGE, CHARGING_VOLTAGE);
    checker.at_most(Warning, POWER_DOWN_VOLTAGE, ZERO_PERCENT_VOLTAGE);
    checker.at_most(
        Warning,
        ZERO_PERCENT_VOLTAGE,
        CAPACITY_CORRECTION_POINT_VOLTAGE,
    );
    checker.at_most(Error, CELL_BALANCING_OFF_VOLTAGE, CELL_BALANCING_ON_VOLTAGE);
    checker.at_most(
        Error,
        CELL_BALANCING_ENABLE_VOLTAGE_L,
        CELL_BALANCING_ENABLE_VOLTAGE_H,
    );
}

fn currents_and_temperatures(checker: &mut Checker) {
    checker.below(Warning, CHARGING_CURRENT, CHARGE_OVER_CURRENT_1);
    checker.below(Warning, FULLCHARGE_JUDGEMENT_CURRENT, CHARGING_CURRENT);
    checker.at_most(Warning, CHARGE_OVER_CURRENT_1, CHARGE_OVER_CURRENT_2);
    checker.at_most(Warning, DISCHARGE_OVER_CURRENT_1, DISCHARGE_OVER_CURRENT_2);
    for [low, high, hysteresis] in [
        [
            DISCHARGE_OVER_TEMPERATURE_L,
            DISCHARGE_OVER_TEMPERATURE_H,
            DISCHARGE_OVER_TEMPERATURE_RELEASE_HYSTERESIS,
        ],
        [
            CHARGE_OVER_TEMPERATURE_L,
            CHARGE_OVER_TEMPERATURE_H,
            CHARGE_OVER_TEMPERATURE_RELEASE_HYSTERESIS,
        ],
    ] {
        checker.below(Error, low, high);
        checker.rule(Error, hysteresis, |celsius| celsius < 0.0, "is negative");
        if let Some(window) = checker
            .value(high)
            .zip(checker.value(low))
            .map(|(high, low)| high - low)
            .filter(|window| *window > 0.0)
        {
            checker.rule(
                Error,
                hysteresis,
                |celsius| 2.0 * celsius >= window,
                "leaves no temperature at which the protection releases",
            );
        }
    }
    checker.at_most(
        Warning,
        CHARGE_OVER_TEMPERATURE_H,
        DISCHARGE_OVER_TEMPERATURE_H,
    );
    for (field, most) in [
        (CHARGE_OVER_TEMPERATURE_H, 60.0),
        (DISCHARGE_OVER_TEMPERATURE_H, 85.0),
    ] {
        checker.rule(
            Warning,
            field,
            |celsius| celsius > most,
            "is hotter than common lithium cells may get",
        );
    }
    checker.rule(
        Warning,
        CHARGE_OVER_TEMPERATURE_L,
        |celsius| celsius < 0.0,
        "allows charging below freezing",
    );
}

fn large_part(checker: &mut Checker) {
    checker.rule(
        Error,
        IMPEDANCE_CURRENT,
        |ma| ma == 255.0,
        "looks blank to the firmware, and gives Fixed Data Error",
    );
    checker.at_most(Error, IMP_TEMP_L, IMP_TEMP_H);
    if checker.raw(USE_HW_OCD_REGISTERS) == Some(1)
        && checker.raw(SHORT_CIRCUIT_DETECTION_CONTROL) == Some(0xFF)
    {
        checker.report(
            Warning,
            USE_HW_OCD_REGISTERS,
            "the hardware over-current registers are in use, but blank",
        );
    }
    let is_on = |checker: &Checker, flag: &Field| {
        checker.raw(flag) == Some(1) && checker.raw(CONTROL_FLAG) != Some(0xFFFF)
    };
    let (bcvd, tvd) = (
        is_on(checker, CELL_VOLTAGE_DETECTION),
        is_on(checker, TEMPERATURE_DETECTION),
    );
    // A blank register is harmless while nothing uses it.
    let judged = |checker: &Checker, field: &Field, used: bool| {
        checker
            .image
            .byte(field.at as usize)
            .filter(|byte| used || *byte != 0xFF)
    };
    let field = OVER_UNDER_VOLTAGE_DETECTION_CONTROL;
    if let Some(byte) = judged(checker, field, bcvd).filter(|byte| byte & 0x0F > 0x0A) {
        checker.report(
            Error,
            field,
            format!("0x{byte:02X} has a prohibited OVUVSEL, which is at most 0xA"),
        );
    }
    let field = VOLTAGE_DETECTION_CONVERSION_TIME;
    if let Some(byte) =
        judged(checker, field, bcvd || tvd).filter(|byte| byte >> 4 > 8 || byte & 0x0F > 5)
    {
        checker.report(
            Error,
            field,
            format!("0x{byte:02X} is prohibited in VDCT: VDWTIME is at most 8, bit 3 is 0, and VDTIME at most 5"),
        );
    }
    let field = VOLTAGE_DETECTION_INTERVAL_TIME;
    if let Some(byte) = judged(checker, field, bcvd || tvd).filter(|byte| *byte > 0x1F) {
        checker.report(
            Error,
            field,
            format!("0x{byte:02X} is prohibited in VDIT, which is at most 0x1F"),
        );
    }
    for (used, under, over) in [
        (
            bcvd,
            UNDER_VOLTAGE_DETECTION_THRESHOLD,
            OVER_VOLTAGE_DETECTION_THRESHOLD,
        ),
        (
            tvd,
            UNDER_TEMPERATURE_DETECTION_THRESHOLD,
            OVER_TEMPERATURE_DETECTION_THRESHOLD,
        ),
    ] {
        let is_set = |checker: &Checker, field: &Field| {
            checker
                .raw(field)
                .is_some_and(|raw| raw != 0 && raw != 0xFFFF)
        };
        if used || (is_set(checker, under) && is_set(checker, over)) {
            checker.below(Error, under, over);
        }
        if used && checker.raw(over) == Some(0xFFFF) {
            checker.report_blank(over, ", although the detection is on");
        }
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
    checker.rule(
        Error,
        INITIAL_FULL_CHARGE_CAPACITY,
        |mah| mah == 0.0,
        "is what the firmware divides by",
    );
}
