//! `soc`, `voltage`, `current` and `temperature` mean the same on every chip.

use packctl::unstable::families;
use serde_json::Value;

use crate::support::*;

const NAMES: [(&str, &str); 4] = [
    ("soc", "%"),
    ("voltage", "mV"),
    ("current", "mA"),
    ("temperature", "°C"),
];

/// All that a script does, with no word of which chip it has.
#[track_caller]
fn pick<'a>(document: &'a Value, name: &str) -> &'a Value {
    let readings = document["readings"].as_array().unwrap().iter();
    let found: Vec<_> = readings.filter(|own| own["common_name"] == name).collect();
    assert_eq!(found.len(), 1, "{name} in {document}");
    found[0]
}

/// Each chip and dialect, as simulator options, with its cells and the current that it charges at.
fn packs() -> Vec<(String, f64, f64)> {
    let mut packs: Vec<_> = families::chips()
        .map(|chip| match chip.name {
            "mm8118" => ("chip=mm8118".into(), 1.0, 500.0),
            // It sets the current itself: half of 96 V over 5.6 kΩ.
            "raa457100" => ("chip=raa457100,auto-charge".into(), 1.0, 8.57),
            name => (format!("chip={name},cells=3"), 3.0, 500.0),
        })
        .collect();
    packs.push(("chip=mm8118,celsius".into(), 1.0, 500.0));
    for dialect in ["capacity-mode", "vscale=1,ipscale=1", "version-1-0"] {
        packs.push((format!("chip=sbs,cells=3,{dialect}"), 3.0, 500.0));
    }
    packs
}

#[test]
fn one_script_reads_every_chip_charging_and_discharging() {
    let desk = Desk::new();
    for (pack, cells, charge_ma) in packs() {
        // More than a receiver's regulator can feed, so that its battery discharges too.
        for ma in [charge_ma, -95.0 * cells] {
            let bus = format!("--bus sim:{pack},cell-mv=3800,temperature-c=31,current-ma={ma}");
            let expected = [
                (50.0, 25.0),
                (3800.0 * cells, 30.0),
                (ma, ma.abs() * 0.04),
                (31.0, 2.5),
            ];
            for ((name, unit), (value, tolerance)) in NAMES.into_iter().zip(expected) {
                for command in ["read", "watch --count 1"] {
                    let ran = desk.run(&format!("{bus} --r-ichg 5.6k --json {command} {name}"));
                    let (document, case) = (ran.json(), format!("{bus} {command} {name}"));
                    let is_receiver = document["chip"] == "raa457100";
                    if is_receiver && name == "soc" {
                        ran.exits(2).says("the raa457100 has no soc");
                        continue;
                    }
                    let reading = pick(&document, name);
                    if is_receiver && name == "current" && ma < 0.0 {
                        assert!(reading["value"].is_null(), "{case}: {reading}");
                        ran.says("measures no discharge");
                        continue;
                    }
                    ran.exits(0);
                    assert_eq!(reading["unit"], unit, "{case}");
                    let miss = (reading["value"].as_f64().unwrap() - value).abs();
                    assert!(miss <= tolerance, "{case}: {reading}");
                }
            }
        }
    }
}

#[test]
fn each_name_is_one_command_of_the_datasheet_under_its_released_name() {
    #[rustfmt::skip]
    let chips = [
        ("raj240045", [(0x0D, "relative_state_of_charge"), (0x09, "voltage"), (0x0A, "current"), (0x08, "temperature")]),
        ("sbs", [(0x0D, "relative_state_of_charge"), (0x09, "voltage"), (0x0A, "current"), (0x08, "temperature")]),
        ("mm8118", [(0x2C, "state_of_charge"), (0x08, "voltage"), (0x72, "current"), (0x06, "temperature")]),
        ("raa457100", [(0, ""), (0x3A, "adc_vbat_i2c"), (0x3C, "current"), (0x3E, "adc_vthm_i2c")]),
    ];
    let desk = Desk::new();
    for (chip, rows) in chips {
        let summary = desk
            .run(&format!("--bus sim:chip={chip} --json read"))
            .json();
        for ((name, _), (code, own)) in NAMES.into_iter().zip(rows) {
            let described = desk.run(&format!("--chip {chip} describe {}", name.to_uppercase()));
            if own.is_empty() {
                described.exits(2).says("does not report a state of charge");
                continue;
            }
            described.exits(0).says(own);
            let reading = pick(&summary, name);
            assert!(
                reading["code"] == code && reading["name"] == own,
                "{chip}: {reading}"
            );
        }
    }
}

#[test]
fn a_current_beyond_16_bits_keeps_its_sign_and_size() {
    // 40 A trips the firmware's limit within a second, but the first reading has it.
    let ran = Desk::new().run("--bus sim:chip=raj240100,current-ma=-40000 --json read current");
    let document = ran.exits(0).json();
    let reading = pick(&document, "current");
    assert!(reading["raw"].as_u64().unwrap() < 0x8000, "{reading}");
    assert!(
        (reading["value"].as_f64().unwrap() + 40_000.0).abs() < 400.0,
        "{reading}"
    );
}

#[test]
fn a_receiver_gives_no_stand_in_for_what_it_cannot_measure() {
    let desk = Desk::new();
    for (options, name, why) in [
        ("auto-charge", "current", "--r-ichg"),
        ("off-charger", "current", "ADC is off"),
        ("off-charger", "voltage", "ADC is off"),
    ] {
        let ran = desk.run(&format!(
            "--bus sim:chip=raa457100,{options} --json read {name}"
        ));
        assert!(pick(&ran.exits(1).says(why).json(), name)["value"].is_null());
    }
}

#[test]
fn limits_take_the_names_on_every_chip() {
    let desk = Desk::new();
    for (chip, name, holds, fails) in [
        ("raj240080", "soc", "min = '20 %'", "min = '95 %'"),
        ("mm8118", "soc", "max = '95 %'", "max = '2 %'"),
        ("raa457100", "voltage", "min = '3.5 V'", "min = '4.1 V'"),
        ("raa457100", "current", "max = '5 mA'", "min = '5 mA'"),
        ("raa457100", "temperature", "max = '35 °C'", "max = '5 °C'"),
    ] {
        let example = match chip {
            "raj240080" => "raj240080-4s.toml".into(),
            _ => format!("{chip}.toml"),
        };
        for (rule, exit) in [(holds, 0), (fails, 1)] {
            let text = std::fs::read_to_string(crate::support::example(&example)).unwrap();
            let (settings, _) = text.split_once("\n[limits]").unwrap();
            desk.write(
                "p.toml",
                &format!("{settings}\n[limits]\n{name} = {{ {rule} }}\n"),
            );
            let serial = format!("{chip}-{name}-{exit}");
            let line = format!("--bus sim:blank --yes provision p.toml --serial {serial}");
            let ran = desk.run(&format!("{line} --records {serial}")).exits(exit);
            ran.says(if exit == 0 { "PASS" } else { "must be at" });
        }
    }
    desk.write(
        "p.toml",
        "format = 1\nchip = 'raa457100'\n[limits]\nsoc = { min = 20 }\n",
    );
    desk.run("settings check p.toml")
        .exits(2)
        .says("the raa457100 has no soc");
}

#[test]
fn a_stored_setting_is_referred_to_the_commands_for_those() {
    Desk::new()
        .run("--bus sim read DISSTOPV")
        .exits(2)
        .says("`packctl settings get discharge_stop_voltage`")
        .says("`packctl settings set discharge_stop_voltage=VALUE`");
}
