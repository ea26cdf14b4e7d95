//! The RAA457100: applying settings, and its own commands.

use crate::support::*;

const RECEIVER: &str = "--chip raa457100 --bus sim:state=receiver";
/// Where the simulator shows the registers as last uploaded.
const UPLOADED: u32 = 0x100;

#[test]
fn a_bus_failure_anywhere_in_an_apply_is_finished_by_a_rerun() {
    let profile = profile(
        "raa457100",
        "too_hot_above = \"42 °C\"\nfast_charge_timer = \"240 min\"\nRECT_TH_FS8_HS1 = 12",
    );
    let whole = simulator("chip=raa457100");
    Desk::new().flash(&whole, &profile).unwrap();
    assert_eq!(
        (
            whole.peek(UPLOADED + 0x05, 1),
            whole.peek(UPLOADED + 0x1B, 1),
            whole.peek(0x04, 1)
        ),
        (vec![162], vec![12], vec![0x07])
    );
    for (fault, at) in ["stuck", "cut", "false-write-at"]
        .into_iter()
        .flat_map(|fault| (1..=whole.spent().transactions).map(move |at| (fault, at)))
        .non_empty()
    {
        let (desk, receiver) = (
            Desk::new(),
            simulator(&format!("chip=raa457100,{fault}={at}")),
        );
        if desk.flash(&receiver, &profile).is_err() {
            receiver.set_faults("").unwrap();
            desk.flash(&receiver, &profile).unwrap();
        }
        for range in [
            0x02..0x0B,
            0x40..0x41,
            UPLOADED + 0x05..UPLOADED + 0x0B,
            UPLOADED + 0x1B..UPLOADED + 0x20,
        ] {
            assert_eq!(
                receiver.peek(range.start, range.len()),
                whole.peek(range.start, range.len()),
                "{fault}={at}"
            );
        }
    }
}

#[test]
fn apply_says_that_the_values_are_volatile_and_reset_takes_them_back() {
    let (desk, file) = (Desk::new(), example("raa457100.toml"));
    desk.run(&format!("{RECEIVER} --yes apply {file}"))
        .exits(0)
        .says("only until the receiver loses power")
        .says("becomes 42.1 °C");
    desk.run(&format!("{RECEIVER} settings diff {file}"))
        .exits(0);
    desk.run(&format!("{RECEIVER} --yes reset"))
        .exits(0)
        .says("8 settings were put back");
    desk.run(&format!("{RECEIVER} settings diff {file}"))
        .exits(1);
}

#[test]
fn check_refuses_wrong_orders_and_warns_of_equal_voltages() {
    let desk = Desk::new();
    let check = |settings: &str| {
        desk.write(
            "p.toml",
            &format!("chip = \"raa457100\"\n[settings]\n{settings}\n"),
        );
        desk.run("settings check p.toml")
    };
    check("normal_charge_voltage = \"4.05 V\"\nhot_charge_voltage = \"4.20 V\"")
        .exits(4)
        .says("above the normal one");
    check("normal_charge_voltage = \"4.2 V\"\ncold_charge_voltage = \"4.2 V\"")
        .exits(0)
        .says("warning")
        .says("equals the normal one");
    check("hot_above = \"50 °C\"\ntoo_hot_above = \"45 °C\"")
        .exits(4)
        .says("out of order");
    check("cold_below = \"5 °C\"\ntoo_cold_below = \"8 °C\"")
        .exits(4)
        .says("out of order");
    desk.run("--chip raa457100 --bus sim --yes write hot_charge_voltage 4.35V")
        .exits(4);
}

#[test]
fn the_charge_current_needs_r_ichg() {
    let desk = Desk::new();
    desk.run(&format!("{RECEIVER} raa start-charging"))
        .exits(0)
        .says("fast_charge");
    desk.run(&format!("{RECEIVER} read"))
        .exits(0)
        .says("mV (at the RICHG pin; the current needs --r-ichg)");
    for way in [
        "--r-ichg 5.6k",
        &format!("--profile {}", example("raa457100.toml")),
    ] {
        let ma = desk
            .run(&format!("{RECEIVER} --json read {way}"))
            .exits(0)
            .value("adc_ichg_i2c")
            .as_f64()
            .unwrap();
        assert!((ma - 96.0 / 5.6 / 2.0).abs() < 0.2, "{ma} mA");
    }
    desk.run(&format!("{RECEIVER} raa stop-charging"))
        .exits(0)
        .says("initial");
    desk.run("--chip raa457100 --bus sim:auto-charge raa stop-charging")
        .exits(1)
        .says("ATCHG");
}

#[test]
fn the_thermistor_comes_from_an_option() {
    let celsius = |option: &str| {
        Desk::new()
            .run(&format!(
                "--chip raa457100 --bus sim:temperature-c=45 --json read {option}"
            ))
            .value("adc_vthm_i2c")
            .as_f64()
            .unwrap()
    };
    assert!((celsius("") - 45.0).abs() < 0.5);
    assert!(celsius("--thermistor 100k,3000") > 52.0);
}

#[test]
fn interrupts_clear_and_packets_go_both_ways() {
    let desk = Desk::new();
    desk.run(&format!("{RECEIVER} raa start-charging")).exits(0);
    assert_eq!(
        desk.run(&format!("{RECEIVER} --json raa interrupts"))
            .value("int_chg_stat_cng"),
        1
    );
    assert_eq!(
        desk.run(&format!("{RECEIVER} --json raa interrupts"))
            .value("int_chg_stat_cng"),
        0
    );
    desk.run(&format!("{RECEIVER} raa wait --timeout 1s"))
        .exits(1)
        .says("no packet");
    desk.run(&format!("{RECEIVER} raa send 0x0F 1 2"))
        .exits(4)
        .says("power control");
    desk.run(&format!("{RECEIVER} raa send 0x20 0x01 0x02"))
        .exits(0);
    desk.run(&format!("{RECEIVER} raa wait"))
        .exits(0)
        .says("received 20 FE FD");
}

#[test]
fn off_the_charger_the_adc_is_unavailable_and_verify_fails() {
    let desk = Desk::new();
    assert!(
        desk.run("--chip raa457100 --bus sim:off-charger --json read")
            .exits(0)
            .value("adc_vbat_i2c")
            .is_null()
    );
    desk.run("--chip raa457100 --bus sim:off-charger verify")
        .exits(3)
        .says("ADC is off");
    desk.run("--chip raa457100 --bus sim verify").exits(0);
    desk.run("--chip raa457100 --bus sim:drift-mv=30 verify")
        .exits(1);
}
