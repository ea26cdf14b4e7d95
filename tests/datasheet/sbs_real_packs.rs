//! Four real packs, played by the simulator, which credits their captures.

use crate::sbs_support::Readings;

#[test]
fn the_thinkpad_decodes() {
    let pack = Readings::of("pack=thinkpad");
    pack.assert_numbers(&[
        ("design_capacity", 47520.0, "mWh"),
        ("full_charge_capacity", 13470.0, "mWh"),
        ("remaining_capacity", 0.0, "mWh"),
        ("remaining_capacity_alarm", 4750.0, "mWh"),
        ("at_rate", 0.0, "mW"),
        ("temperature", 24.85, "°C"),
        ("voltage", 11371.0, "mV"),
        ("run_time_to_empty", 0.0, "min"),
        ("charging_current", 2800.0, "mA"),
        ("charging_voltage", 12600.0, "mV"),
        ("design_voltage", 10800.0, "mV"),
        ("serial_number", 4660.0, ""),
    ]);
    pack.assert_texts(&[
        ("manufacture_date", "2004-05-26"),
        // The block goes on after a NUL.
        ("manufacturer_name", "SANYO"),
        ("device_name", "IBM-08K8193"),
        ("device_chemistry", "LION"),
    ]);
    pack.assert_flags("battery_mode", &["CAPACITY_MODE"]);
    pack.assert_unavailable(&["average_time_to_full", "battery_status", "cycle_count"]);
    pack.assert_cells(&[]);
    assert_eq!(pack.get("manufacturer_access")["raw"], 0x0818);
}

#[test]
fn the_sony_decodes_with_no_pec() {
    let pack = Readings::of("pack=sony");
    pack.assert_numbers(&[
        ("temperature", 23.35, "°C"),
        ("voltage", 12314.0, "mV"),
        ("remaining_capacity", 38240.0, "mWh"),
        ("full_charge_capacity", 38630.0, "mWh"),
        ("design_capacity", 42180.0, "mWh"),
        ("relative_state_of_charge", 99.0, "%"),
        ("absolute_state_of_charge", 78.0, "%"),
        ("run_time_to_empty", 11537.0, "min"),
        ("average_time_to_empty", 28020.0, "min"),
        ("cycle_count", 305.0, ""),
    ]);
    pack.assert_texts(&[
        ("manufacture_date", "2011-03-12"),
        ("manufacturer_name", "Sony Corp."),
        ("device_name", "VGP-BPS22"),
        ("manufacturer_data", "0A0B23"),
    ]);
    pack.assert_flags("battery_status", &["INITIALIZED", "DISCHARGING"]);
    pack.assert_cells(&[]);
    assert_eq!(pack.get("specification_info")["raw"], 0x0010);
}

#[test]
fn the_macbook_decodes() {
    let pack = Readings::of("pack=macbook");
    pack.assert_numbers(&[
        ("temperature", 28.15, "°C"),
        ("voltage", 7405.0, "mV"),
        ("full_charge_capacity", 0.0, "mAh"),
        ("design_capacity", 6700.0, "mAh"),
        ("charging_current", 0.0, "mA"),
        ("charging_voltage", 0.0, "mV"),
        ("cycle_count", 612.0, ""),
    ]);
    pack.assert_texts(&[
        ("manufacture_date", "2012-10-10"),
        ("manufacturer_name", "SMP"),
        ("device_name", "bq20z451"),
    ]);
    pack.assert_flags(
        "battery_status",
        &[
            "TERMINATE_CHARGE_ALARM",
            "TERMINATE_DISCHARGE_ALARM",
            "REMAINING_CAPACITY_ALARM",
            "INITIALIZED",
            "DISCHARGING",
            "FULLY_CHARGED",
        ],
    );
    pack.assert_unavailable(&["run_time_to_empty", "average_time_to_empty"]);
    pack.assert_cells(&[3729.0, 3676.0]);
}

#[test]
fn the_bq3050_decodes() {
    let pack = Readings::of("pack=bq3050");
    pack.assert_numbers(&[
        ("temperature", 26.45, "°C"),
        ("voltage", 10876.0, "mV"),
        ("max_error", 100.0, "%"),
        ("absolute_state_of_charge", 1021.0, "%"),
        ("remaining_capacity", 65336.0, "mAh"),
        ("full_charge_capacity", 65336.0, "mAh"),
        ("design_capacity", 6400.0, "mAh"),
        ("cycle_count", 2.0, ""),
    ]);
    pack.assert_texts(&[("manufacture_date", "2020-04-25")]);
    pack.assert_flags(
        "battery_status",
        &["REMAINING_CAPACITY_ALARM", "INITIALIZED", "DISCHARGING"],
    );
    pack.assert_unavailable(&["manufacturer_name", "device_name", "at_rate_time_to_full"]);
    pack.assert_cells(&[3626.0, 3621.0, 3629.0]);
    assert_eq!(pack.get("at_rate_ok")["raw"], 1);
}
