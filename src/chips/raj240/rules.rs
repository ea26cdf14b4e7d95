//! What makes fixed data unusable or unsafe.

use super::fixed_data::{self, TABLE_POINTS, TABLE_STEP_C};
use super::{LARGE, P075, P080, P100, most_cells};
use crate::chips::Chip;
use crate::chips::settings::Severity::{Error, Warning};
use crate::chips::settings::{BLANK, Checker};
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

/// Whether `block` is fixed data, however much of it is blank, as opposed to code or another layout.
pub fn resembles_fixed_data(block: &[u8]) -> bool {
    let fits = |name: &str, range: std::ops::RangeInclusive<u32>| {
        let field = fixed_data::field(name);
        let raw = field.raw(&block[field.range()]);
        raw == field.mask() || range.contains(&raw)
    };
    let is_text = |name: &str| {
        let text = block[fixed_data::field(name).range()]
            .iter()
            .take_while(|byte| **byte != 0);
        text.into_iter().all(|byte| *byte >= b' ')
    };
    let voltages = [
        "charging_voltage",
        "full_judgement_voltage",
        "discharge_stop_voltage",
        "charge_protection_voltage",
    ];
    voltages.iter().all(|name| fits(name, 1000..=6000))
        && fits("cells", 0..=16)
        && is_text("device_name")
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
                checker.report(
                    Error,
                    field.name,
                    format!("{BLANK} (FF), which gives Fixed Data Error"),
                );
            }
            Some([0xFF]) if field.signed => {
                checker.report(
                    Warning,
                    field.name,
                    "-1 °C is stored as FF, which may give Fixed Data Error".into(),
                );
            }
            Some([0xFF, 0xFF]) if field.name == "control_flag" => {
                checker.report(
                    Error,
                    field.name,
                    format!("{BLANK} (FF), which turns every option on"),
                );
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
        "cells",
        |cells| !(least..=most).contains(&cells),
        &format!("is not possible: the {chip} takes {least} to {most} cells"),
    );
    if let Some(address) = checker
        .raw("smbus_slave_address")
        .filter(|address| *address != 0xFF)
        && (address % 2 == 1 || !(0x10..=0xEE).contains(&address))
    {
        let text = format!(
            "0x{address:02X} is not an 8-bit address, which is even and 0x10 to 0xEE; 0x16 stands for 0x0B"
        );
        checker.report(Error, "smbus_slave_address", text);
    }
    let flags = checker.raw("control_flag");
    if flags == Some(0xFFFF) {
        return;
    }
    let is_on = |checker: &Checker, name| checker.image.raw(checker.field(name)) == Some(1);
    for (name, feature) in [
        ("cell_voltage_detection", "BCVD"),
        ("temperature_detection", "TVD"),
    ] {
        if chip.parts != P100 && is_on(checker, name) {
            checker.report(Error, name, format!("only the raj240100 has {feature}"));
        }
    }
    for (name, parts) in [
        ("sys_connect", !P075),
        ("start_from_flexible_data", LARGE),
        ("impedance_calculation", LARGE),
    ] {
        if chip.parts & parts == 0 && is_on(checker, name) {
            checker.report(
                Warning,
                name,
                format!("the {chip} does not have this function"),
            );
        }
    }
    if flags.is_some_and(|flags| flags >> 9 != 0) {
        checker.report(Warning, "control_flag", "reserved bits are set".into());
    }
}

fn voltages(checker: &mut Checker) {
    checker.rule(
        Error,
        "charging_voltage",
        |mv| mv > HIGHEST_CHARGING_MV,
        "is above 4500 mV, which no lithium-ion cell takes",
    );
    checker.rule(
        Error,
        "charging_voltage",
        |mv| mv < 1000.0,
        "is below any lithium cell's voltage",
    );
    checker.below(Error, "charging_voltage", "charge_protection_voltage");
    checker.rule(
        Error,
        "charge_protection_voltage",
        |mv| mv > 5000.0,
        "is beyond the cell inputs' range, so it would never trip",
    );
    checker.rule(
        Warning,
        "charge_protection_voltage",
        |mv| (4600.1..=5000.0).contains(&mv),
        "is too high to protect a common cell",
    );
    checker.at_most(Error, "full_judgement_voltage", "charge_protection_voltage");
    checker.rule(
        Error,
        "discharge_stop_voltage",
        |mv| mv < 1000.0,
        "would let any lithium cell be ruined",
    );
    checker.below(Error, "discharge_stop_voltage", "full_judgement_voltage");
    checker.below(Error, "discharge_stop_voltage", "charging_voltage");
    checker.rule(
        Warning,
        "power_down_voltage",
        |mv| mv < 1000.0,
        "lets the pack drain any lithium cell to ruin",
    );
    checker.at_most(Error, "power_down_voltage", "discharge_stop_voltage");
    checker.below(Error, "fullcharge_taper_voltage", "charging_voltage");
    checker.below(Error, "zero_percent_voltage", "charging_voltage");
    checker.at_most(Warning, "power_down_voltage", "zero_percent_voltage");
    checker.at_most(
        Warning,
        "zero_percent_voltage",
        "capacity_correction_point_voltage",
    );
    checker.at_most(
        Error,
        "cell_balancing_off_voltage",
        "cell_balancing_on_voltage",
    );
    checker.at_most(
        Error,
        "cell_balancing_enable_voltage_l",
        "cell_balancing_enable_voltage_h",
    );
}

fn currents_and_temperatures(checker: &mut Checker) {
    checker.below(Warning, "charging_current", "charge_over_current_1");
    checker.below(Warning, "fullcharge_judgement_current", "charging_current");
    checker.at_most(Warning, "charge_over_current_1", "charge_over_current_2");
    checker.at_most(
        Warning,
        "discharge_over_current_1",
        "discharge_over_current_2",
    );
    for side in ["discharge", "charge"] {
        let [low, high, hysteresis] =
            ["l", "h", "release_hysteresis"].map(|end| format!("{side}_over_temperature_{end}"));
        checker.below(Error, &low, &high);
        checker.rule(Error, &hysteresis, |celsius| celsius < 0.0, "is negative");
        if let Some(window) = checker
            .value(&high)
            .zip(checker.value(&low))
            .map(|(high, low)| high - low)
            .filter(|window| *window > 0.0)
        {
            checker.rule(
                Error,
                &hysteresis,
                |celsius| 2.0 * celsius >= window,
                "leaves no temperature at which the protection releases",
            );
        }
    }
    checker.at_most(
        Warning,
        "charge_over_temperature_h",
        "discharge_over_temperature_h",
    );
    for (side, most) in [("charge", 60.0), ("discharge", 85.0)] {
        let name = format!("{side}_over_temperature_h");
        checker.rule(
            Warning,
            &name,
            |celsius| celsius > most,
            "is hotter than common lithium cells may get",
        );
    }
    checker.rule(
        Warning,
        "charge_over_temperature_l",
        |celsius| celsius < 0.0,
        "allows charging below freezing",
    );
}

fn tables(checker: &mut Checker) {
    for table in ["thermistor", "2nd_thermistor"] {
        for point in 1..TABLE_POINTS {
            let [colder, warmer] = [point - 1, point].map(|point| format!("{table}_table_{point}"));
            if let Some(limit) = checker.value(&colder) {
                let complaint = format!(
                    "is not below the {} before it, so the table is not monotonic",
                    Unit::Ohm.show(limit)
                );
                checker.rule(Error, &warmer, |ohms| ohms >= limit, &complaint);
            }
            let [colder, warmer] = [point - 1, point].map(|point| format!("{table}_index_{point}"));
            if let Some(before) = checker.value(&colder) {
                let is_off_step = |celsius: f64| (celsius - before - TABLE_STEP_C).abs() > 0.01;
                checker.rule(
                    Error,
                    &warmer,
                    is_off_step,
                    "is not 20 °C above the point before it, as the firmware assumes",
                );
            }
        }
    }
    for point in 1..6 {
        checker.at_most(
            Error,
            &format!("initial_capacity_table_{}", point - 1),
            &format!("initial_capacity_table_{point}"),
        );
        checker.at_most(
            Error,
            &format!("initial_voltage_table_{}", point - 1),
            &format!("initial_voltage_table_{point}"),
        );
    }
    for field in checker
        .chip
        .settings()
        .filter(|field| field.quantity_unit() == Unit::Percent)
    {
        checker.rule(
            Error,
            field.name,
            |percent| percent > 100.0,
            "is above 100 %",
        );
    }
    checker.rule(
        Error,
        "initial_full_charge_capacity",
        |mah| mah == 0.0,
        "is what the firmware divides by",
    );
}

fn large_part(checker: &mut Checker) {
    checker.rule(
        Error,
        "impedance_current",
        |ma| ma == 255.0,
        "looks blank to the firmware, and gives Fixed Data Error",
    );
    checker.at_most(Error, "imp_temp_l", "imp_temp_h");
    if checker.raw("use_hw_ocd_registers") == Some(1)
        && checker.raw("short_circuit_detection_control") == Some(0xFF)
    {
        checker.report(
            Warning,
            "use_hw_ocd_registers",
            "the hardware over-current registers are in use, but blank".into(),
        );
    }
    let is_on = |checker: &Checker, flag| {
        checker.raw(flag) == Some(1) && checker.raw("control_flag") != Some(0xFFFF)
    };
    let (bcvd, tvd) = (
        is_on(checker, "cell_voltage_detection"),
        is_on(checker, "temperature_detection"),
    );
    // A blank register is harmless while nothing uses it.
    let judged = |checker: &Checker, name, used: bool| {
        let field = checker.field(name);
        checker
            .image
            .byte(field.at as usize)
            .filter(|byte| used || *byte != 0xFF)
    };
    let name = "over_under_voltage_detection_control";
    if let Some(byte) = judged(checker, name, bcvd).filter(|byte| byte & 0x0F > 0x0A) {
        checker.report(
            Error,
            name,
            format!("0x{byte:02X} has a prohibited OVUVSEL, which is at most 0xA"),
        );
    }
    let name = "voltage_detection_conversion_time";
    if let Some(byte) =
        judged(checker, name, bcvd || tvd).filter(|byte| byte >> 4 > 8 || byte & 0x0F > 5)
    {
        checker.report(
            Error,
            name,
            format!("0x{byte:02X} is prohibited in VDCT: VDWTIME is at most 8, bit 3 is 0, and VDTIME at most 5"),
        );
    }
    let name = "voltage_detection_interval_time";
    if let Some(byte) = judged(checker, name, bcvd || tvd).filter(|byte| *byte > 0x1F) {
        checker.report(
            Error,
            name,
            format!("0x{byte:02X} is prohibited in VDIT, which is at most 0x1F"),
        );
    }
    for (used, quantity) in [(bcvd, "voltage"), (tvd, "temperature")] {
        let [under, over] =
            ["under", "over"].map(|side| format!("{side}_{quantity}_detection_threshold"));
        let is_set = |checker: &Checker, name: &str| {
            checker
                .raw(name)
                .is_some_and(|raw| raw != 0 && raw != 0xFFFF)
        };
        if used || (is_set(checker, &under) && is_set(checker, &over)) {
            checker.below(Error, &under, &over);
        }
        if used && checker.raw(&over) == Some(0xFFFF) {
            checker.report(
                Error,
                &over,
                format!("{BLANK}, although the detection is on"),
            );
        }
    }
}
