//! `settings get` and `settings set`.

use serde_json::json;

use crate::support::*;

const PACK: &str = "--bus sim:state=pack.json";

#[test]
fn a_setting_is_changed_backed_up_and_read_back() {
    let desk = Desk::new();
    let run = |line: &str| desk.run(&format!("{PACK} {line}"));
    run("settings save before.toml").exits(0);
    run("settings set charging_voltage=4.15V")
        .exits(4)
        .says("needs-yes");
    let planned = run("--dry-run --json settings set charging_voltage=4.15V").exits(0);
    assert_eq!(planned.json()["written"], false);
    run("settings diff before.toml").exits(0);

    let line = "--yes --json settings set 'Charging-Voltage=4,15 V' CELLBALANC=off";
    let set = run(line).exits(0).json();
    assert_eq!(
        (&set["written"], &set["compared_bytes"]),
        (&json!(true), &json!(1024))
    );
    let got = run("--json settings get NORMAL_CV control_flag cell_balancing").exits(0);
    assert_eq!(got.value("charging_voltage"), 4150);
    assert_eq!(got.value("cell_balancing"), 0);
    assert_eq!(got.json()["fields"].as_array().unwrap().len(), 3);
    assert_eq!(run(line).exits(0).json()["written"], false);

    run(&format!("--yes flash {}", set["backup"].as_str().unwrap())).exits(0);
    run("settings diff before.toml").exits(0);
}

#[test]
fn every_family_with_settings_takes_them_by_name() {
    for (chip, name, text, value) in [
        ("raj240100", "discharge_over_current_1", "7A", json!(7000)),
        ("raj240080", "device_name", "A=B, C", json!("A=B, C")),
        ("raj240080", "device_name", "0042", json!("0042")),
        ("raj240080", "charge_over_temperature_l", "-2C", json!(-2)),
        ("mm8118", "fullcharge_detect_current", "120 mA", json!(120)),
    ] {
        let desk = Desk::new();
        let run = |line: &str| desk.run(&format!("{PACK},chip={chip} {line}"));
        run(&format!("--yes settings set '{name}={text}'")).exits(0);
        let got = run(&format!("--json settings get {name}")).exits(0);
        assert_eq!(got.value(name), value);
    }
    let charger = "--bus sim:chip=raa457100,state=pack.json --yes";
    let desk = Desk::new();
    desk.run(&format!(
        "{charger} settings set normal_charge_voltage=4.05V"
    ))
    .exits(0);
    desk.run(&format!("{charger} settings get normal_charge_voltage"))
        .says("4050 mV");
}

#[test]
fn a_table_is_set_and_shown_whole_or_by_element() {
    let desk = Desk::new();
    let run = |line: &str| desk.run(&format!("{PACK} --yes {line}"));
    for table in [
        "0%,10%,30%,50%,70%,95%",
        "'[0, 10, 30, 50, 70, 95]'",
        "'0;10;30;50;70;95'",
    ] {
        run("settings set initial_capacity_table_1=12%").exits(0);
        run(&format!("settings set initial_capacity_table={table}")).exits(0);
        let got = run("--json settings get initial_capacity_table").exits(0);
        assert_eq!(got.value("initial_capacity_table_1"), 10);
        assert_eq!(got.json()["fields"].as_array().unwrap().len(), 6);
    }
    run("settings set '2nd_thermistor={ r25 = \"10 kΩ\", b = 3950 }'")
        .exits(0)
        .says("2nd_thermistor_table_0");
}

#[test]
fn what_flash_would_refuse_is_refused_before_anything_is_sent() {
    for (arguments, exit, message) in [
        ("charging_voltage=4.15 V", 2, "argument 2 is not NAME=VALUE"),
        ("charging_voltage=", 2, "lacks its name or its value"),
        ("charging_voltage=4.15", 2, "charging_voltage"),
        ("charging_voltage=4.15A", 2, "charging_voltage"),
        (
            "charging_votlage=4.15V",
            2,
            "the nearest is `charging_voltage`",
        ),
        ("voltage=4V", 2, "is a reading"),
        ("over_voltage=4.3V", 2, "by what they do, see"),
        ("thermistor=10k,3435", 2, "thermistor_table"),
        ("initial_full_charge_capacity=3", 2, "ambiguous"),
        ("imp_temp_l=5C", 2, "the raj240080 has no"),
        ("cells=4 D_SERIES=4", 2, "set twice"),
        ("control_flag=none cell_balancing=on", 2, "set twice"),
        ("initial_capacity_table=1,2", 2, "6 values are expected"),
        ("'device_name=\"open'", 2, "quotes"),
        ("charging_voltage=5.2V", 4, "charging_voltage"),
    ] {
        let desk = Desk::new();
        desk.run(&format!(
            "--bus sim --chip raj240080 --trace t --yes settings set {arguments}"
        ))
        .exits(exit)
        .says(message);
        assert!(!desk.path("t").exists(), "{arguments}");
    }
}

#[test]
fn a_value_is_held_against_the_packs_other_settings_and_the_profiles_cell() {
    let desk = Desk::new();
    let run = |line: &str| desk.run(&format!("{PACK} --yes {line}"));
    let product = example("raj240080-4s.toml");
    run(&format!("flash {product}")).exits(0);
    run("settings set charge_protection_voltage=4.1V")
        .exits(4)
        .says("charging_voltage");
    run(&format!(
        "--profile {product} settings set charging_current=3.2A"
    ))
    .exits(4)
    .says("max_charge_current");
    desk.write(
        "part.toml",
        "chip = 'raj240080'\n[settings]\ncharging_current = '3.2 A'",
    );
    run(&format!("--profile {product} flash part.toml"))
        .exits(4)
        .says("max_charge_current");
    run(&format!("settings diff {product}")).exits(0);
}

#[test]
fn keys_are_neither_shown_nor_changed_unasked() {
    let desk = Desk::new();
    let run = |line: &str| desk.run(&format!("--bus sim:chip=mm8118 --yes {line}"));
    run("settings get full_access_code")
        .exits(4)
        .says("keys are not shown");
    for (line, exit) in [
        ("seal_to_unseal_code_0=0x5A5A", 4),
        ("seal_to_unseal_code_0 0x5A5A", 2),
        ("seal_to_unseal_code_0=0x5A5AFF --change-keys", 2),
    ] {
        let ran = run(&format!("settings set {line}")).exits(exit);
        assert!(!ran.stderr.contains("5A5A"), "{}", ran.stderr);
    }
}

#[test]
fn a_file_is_asked_as_a_pack_is() {
    let (desk, file) = (Desk::new(), example("mm8118.toml"));
    desk.run(&format!("settings get design_capacity --from {file}"))
        .exits(0)
        .says("3000 mAh");
    desk.run(&format!("settings get pack_config_a --from {file}"))
        .exits(2)
        .says("pack_config_a is not given");
}

#[test]
fn missing_settings_are_named() {
    let desk = Desk::new();
    let left_out = [
        ("sleep_current = ", "# "),
        ("cell_balancing_on_voltage = ", "# "),
    ];
    desk.edit("raj240080-4s.toml", &left_out);
    let both = "sleep_current, cell_balancing_on_voltage";
    desk.run("settings check p.toml").exits(0).says(both);
    desk.run("settings save p.mot --from p.toml")
        .exits(2)
        .says(both);
    desk.run("--bus sim:blank --yes flash p.toml")
        .exits(4)
        .says(both);
    let checked = desk.run("--json settings check p.toml").json();
    assert_eq!(
        checked["missing"],
        json!(["sleep_current", "cell_balancing_on_voltage"])
    );
    desk.run("--bus sim:blank --yes settings set cells=4")
        .exits(4)
        .says("thermistor_table, thermistor_index");
}

#[test]
fn a_change_that_no_cell_vouches_for_is_warned_of() {
    let (desk, product) = (Desk::new(), example("raj240080-4s.toml"));
    let run = |line: &str| desk.run(&format!("--bus sim --yes --json {line}"));
    let warned = |line: &str| run(line).exits(0).json()["warnings"].to_string();
    assert!(warned("settings set charging_current=1.2A").contains("not against yours"));
    assert_eq!(
        warned(&format!(
            "--profile {product} settings set charging_current=1.2A"
        )),
        "null"
    );
    assert!(warned("settings set cells=3").contains("neither measured nor protected"));
    run(&format!("--profile {product} settings set cells=3"))
        .exits(4)
        .says("is for 4 cells");
    run("settings set smbus_slave_address=0x20")
        .exits(0)
        .says("give --address 0x10");
    desk.run("--bus sim:blank settings get cells")
        .exits(1)
        .says("all blank");
}

#[test]
fn a_new_name_keeps_the_packs_serial() {
    let desk = Desk::new();
    desk.edit(
        "raj240080-4s.toml",
        &[("[provision]", "[provision]\nserial_in = 'device_name'")],
    );
    let run = |line: &str| desk.run(&format!("{PACK},blank --yes {line}"));
    run("provision p.toml --serial SN-7").exits(0);
    let long = "N".repeat(30);
    run(&format!("--profile p.toml settings set device_name={long}"))
        .exits(2)
        .says("no room");
    run("--profile p.toml settings set device_name=NEW").exits(0);
    assert_eq!(
        run("--json read device_name").value("device_name"),
        "NEW SN-7"
    );
}
