//! The RAA457100's register map (R19DS0094 section 9) and A/D converter (8.3).

use serde_json::{Value, json};

use crate::desk::Desk;
use crate::replies::{battery, read};
use crate::tables::{assert_value, describe, row, unit};

const R: &str = "read";
const RW: &str = "read/write";
const CLEARS: &str = "read clears";

/// Every other register resets to 0.
#[rustfmt::skip]
const RESET: [(u8, u8); 25] = [
    (0x02, 0x54), (0x03, 0x10), (0x04, 0x0F), (0x05, 153), (0x06, 177), (0x07, 86), (0x08, 140), (0x09, 212),
    (0x0A, 18), (0x11, 48), (0x12, 144), (0x13, 10), (0x14, 32), (0x16, 32), (0x17, 64), (0x18, 32), (0x1B, 11),
    (0x1C, 23), (0x1D, 46), (0x1E, 91), (0x1F, 11), (0x27, 0x7D), (0x28, 32), (0x29, 11), (0x2A, 20),
];

/// Register, lowest bit, width, name and access. `rect_manual` and `wpt_t_trigger` are packctl's
/// names.
#[rustfmt::skip]
const FIELDS: &[(u8, u8, u8, &str, &str)] = &[
    (0x00, 0, 1, "mode_off", RW), (0x01, 0, 1, "chg_en", RW),
    (0x02, 0, 2, "tcc_soft", RW), (0x02, 2, 2, "icc_thm_l", RW), (0x02, 4, 2, "icc_thm_m", RW),
    (0x02, 6, 2, "icc_thm_h", RW),
    (0x03, 0, 2, "icv_fin", RW), (0x03, 2, 2, "vcv_thm_l", RW), (0x03, 4, 2, "vcv_thm_m", RW),
    (0x03, 6, 2, "vcv_thm_h", RW),
    (0x04, 0, 2, "tim_chg_trkl", RW), (0x04, 2, 2, "tim_chg_cccv", RW), (0x04, 4, 1, "tim_chg_stop", RW),
    (0x04, 6, 1, "fulmd", RW), (0x04, 7, 1, "vchg_st_0v", RW),
    (0x05, 0, 8, "thm_th_h_he", RW), (0x06, 0, 8, "thm_th_m_h", RW), (0x07, 0, 8, "thm_th_m_l", RW),
    (0x08, 0, 8, "thm_th_l_le", RW), (0x09, 0, 8, "thm_th_nb_le", RW),
    (0x0A, 0, 5, "thm_th_hys", RW), (0x0A, 7, 1, "thm_th_upload", RW),
    (0x0B, 0, 1, "i2c_trig", RW), (0x0B, 1, 1, "i2c_read", RW), (0x0C, 0, 7, "i2c_slv_adrs", RW),
    (0x0D, 0, 8, "i2c_reg_adrs", RW), (0x0E, 0, 8, "i2c_w_data", RW), (0x0F, 0, 8, "i2c_r_data", R),
    (0x10, 0, 1, "atpcrx_interval", RW), (0x11, 0, 8, "atpcrx_ctrl_err_ofs1", RW),
    (0x12, 0, 8, "atpcrx_ctrl_err_ofs2", RW), (0x13, 0, 8, "atpcrx_ctrl_err_th", RW),
    (0x14, 0, 8, "atpcrx_nctrl_err_th", RW), (0x15, 0, 3, "wpt_r_cnt_over_err", RW),
    (0x16, 0, 8, "vrect_cmp_th", RW), (0x17, 0, 8, "ivcc_cmp_th", RW), (0x18, 0, 8, "vbat_cmp_th", RW),
    (0x19, 0, 2, "rimon_resistor", R), (0x19, 4, 2, "atpc_phase", R),
    (0x1A, 0, 2, "rect_psa", RW), (0x1A, 2, 1, "rect_fullsync_en", RW), (0x1A, 3, 1, "rect_manual", RW),
    (0x1A, 4, 2, "atr_rect_psa", R), (0x1A, 6, 1, "atr_rect_fullsync_en", R),
    (0x1B, 0, 8, "rect_th_fs8_hs1", RW), (0x1C, 0, 8, "rect_th_fs4_fs8", RW), (0x1D, 0, 8, "rect_th_fs2_fs4", RW),
    (0x1E, 0, 8, "rect_th_fs1_fs2", RW), (0x1F, 0, 7, "rect_th_hys", RW), (0x1F, 7, 1, "rect_th_upload", RW),
    (0x20, 0, 1, "wpt_t_trigger", RW),
    (0x21, 0, 8, "wpt_t_hdr", RW), (0x22, 0, 8, "wpt_t_msg1", RW), (0x23, 0, 8, "wpt_t_msg2", RW),
    (0x24, 0, 8, "wpt_r_hdr", R), (0x25, 0, 8, "wpt_r_msg1", R), (0x26, 0, 8, "wpt_r_msg2", R),
    (0x27, 0, 2, "wpt_t_rate", RW), (0x27, 2, 2, "wpt_r_diff_old", RW), (0x27, 4, 4, "wpt_r_diff_wait", RW),
    (0x28, 0, 8, "wpt_r_diff_th", RW), (0x29, 0, 8, "wpt_r_cnt_th", RW), (0x2A, 0, 8, "wpt_r_cnt_th_1cyc", RW),
    (0x2F, 0, 1, "int_wpt_cm_rcv_mask", RW), (0x2F, 1, 1, "int_chg_stat_cng_mask", RW),
    (0x2F, 2, 1, "int_dd_ocp_det_mask", RW), (0x2F, 3, 1, "int_vccreg_cldet_mask", RW),
    (0x30, 0, 1, "int_wpt_cm_rcv", CLEARS), (0x30, 1, 1, "int_chg_stat_cng", CLEARS),
    // Reading these two clears their neighbours.
    (0x30, 2, 1, "int_dd_ocp_det", CLEARS), (0x30, 3, 1, "int_vccreg_cldet", CLEARS),
    (0x31, 0, 4, "mctrl_state_mon", R), (0x31, 4, 1, "vccreg_cldet", R), (0x31, 5, 1, "chg_lddet", R),
    (0x31, 6, 1, "bat_assistdet", R), (0x32, 0, 4, "chg_state_mon", R), (0x32, 4, 3, "thm_area", R),
    (0x33, 0, 1, "wpt_r_err", R), (0x33, 1, 1, "i2c_wr_err", R), (0x33, 2, 1, "rimon_det_err", R),
    (0x33, 4, 1, "dd_ddin_ok", R), (0x33, 5, 1, "dd_sys_ok", R), (0x33, 6, 1, "dd_ovp_det", R),
    (0x33, 7, 1, "dd_ocp_det", R),
    (0x34, 0, 1, "fgh_det", R), (0x34, 1, 1, "fgl_det", R), (0x34, 2, 1, "buz_mode", RW), (0x34, 4, 1, "dscp_det", R),
    (0x34, 5, 1, "docp_det", R), (0x34, 6, 1, "dovp_det", R), (0x34, 7, 1, "tjmax_det", R),
    (0x35, 0, 1, "adc_upload", RW), (0x36, 0, 1, "adc_rectclipdet", R),
    (0x36, 4, 12, "adc_vrect_i2c", R), (0x38, 4, 12, "adc_ivcc_i2c", R), (0x3A, 4, 12, "adc_vbat_i2c", R),
    (0x3C, 4, 12, "adc_ichg_i2c", R), (0x3E, 4, 12, "adc_vthm_i2c", R),
    (0x40, 0, 1, "i2c_write_en", RW), (0x40, 4, 2, "i2c_rset", RW),
];

fn reset_value(register: u8) -> u8 {
    RESET
        .iter()
        .find(|reset| reset.0 == register)
        .map_or(0, |reset| reset.1)
}

/// Reads `name` from a receiver in charge mode 2, with these registers changed from their reset
/// values.
fn decode(name: &str, changes: &[(u8, u8)]) -> Value {
    let mut registers = [0; 0x41];
    for (register, value) in RESET.iter().chain(&[(0x31, 8)]).chain(changes) {
        registers[usize::from(*register)] = *value;
    }
    let answer = move |written: &[u8]| Some(vec![*registers.get(usize::from(*written.first()?))?]);
    read(battery("raa457100", 0x0A, answer), name)
}

fn decode_field(name: &str, raw: u8) -> Value {
    let &(register, shift, ..) = FIELDS.iter().find(|field| field.3 == name).unwrap();
    decode(name, &[(register, raw << shift)])
}

fn adc(register: u8, code: u16) -> [(u8, u8); 2] {
    [
        (register, (code << 4) as u8),
        (register + 1, (code >> 4) as u8),
    ]
}

#[test]
fn every_field_is_listed_with_its_register_bits_access_and_reset_value() {
    let described = describe("raa457100");
    let rows = described.rows("commands");
    for &(register, shift, width, name, access) in FIELDS {
        let reset = (u32::from(reset_value(register)) >> shift) & ((1 << width) - 1);
        let row = row(rows, "name", name);
        assert_eq!(
            json!([
                row["code"],
                row["shift"],
                row["width"],
                row["access"],
                row["default"]
            ]),
            json!([register, shift, width, access, reset]),
            "{name}"
        );
    }
    assert_eq!(
        rows.iter().filter(|row| !row["code"].is_null()).count(),
        FIELDS.len()
    );
}

#[test]
fn every_bit_is_read_into_its_own_field() {
    for &(register, shift, width, name, _) in FIELDS.iter().filter(|field| field.2 <= 8) {
        for bit in 0..width {
            let reading = decode_field(name, 1 << bit);
            assert_eq!(
                json!([
                    reading["code"],
                    reading["raw"],
                    reading.get("field_raw").unwrap_or(&reading["raw"])
                ]),
                json!([register, 1 << (shift + bit), 1 << bit]),
                "{name} from bit {shift}"
            );
        }
    }
}

#[test]
fn a_new_receiver_shows_its_reset_values() {
    let run = Desk::new("raa457100", "").ok("settings show");
    for field in run.rows("fields") {
        let &(register, shift, width, _, access) = FIELDS
            .iter()
            .find(|known| field["name"] == known.3)
            .unwrap();
        let reset = (u32::from(reset_value(register)) >> shift) & ((1 << width) - 1);
        assert_eq!(
            json!([field["offset"], field["raw"], access]),
            json!([register, reset, RW]),
            "{field}"
        );
    }
    assert!(RESET.iter().all(|reset| {
        run.rows("fields")
            .iter()
            .any(|field| field["offset"] == reset.0)
    }));
}

#[test]
fn stepped_fields_have_their_values() {
    #[rustfmt::skip]
    let steps: [(&[&str], &[f64], &str); 10] = [
        (&["tcc_soft"], &[15.625, 7.8125, 3.125], "ms"),
        (&["icc_thm_l", "icc_thm_m", "icc_thm_h"], &[100.0, 50.0, 25.0, 25.0], "%"),
        (&["icv_fin"], &[10.0, 5.0, 15.0, 20.0], "%"),
        (&["vcv_thm_l", "vcv_thm_m", "vcv_thm_h"], &[4050.0, 4200.0, 4350.0, 4050.0], "mV"),
        (&["tim_chg_trkl"], &[60.0, 120.0, 180.0, 180.0], "min"),
        (&["tim_chg_cccv"], &[180.0, 240.0, 300.0, 360.0], "min"),
        (&["atpcrx_interval"], &[1.0, 2.0], "s"),
        (&["rect_psa", "atr_rect_psa"], &[1.0, 2.0, 4.0, 8.0], "Ω"),
        (&["wpt_t_rate"], &[125.0, 250.0, 500.0, 1000.0], "bps"),
        (&["i2c_rset"], &[250.0, 500.0, 1000.0, 2000.0], "kΩ"),
    ];
    for (names, values, expected_unit) in steps {
        for name in names {
            for (raw, value) in (0..).zip(values) {
                let reading = decode_field(name, raw);
                assert_value(&reading, *value, 0.0);
                assert_eq!(unit(&reading), expected_unit);
            }
        }
    }
}

#[test]
fn states_have_their_names() {
    const MODE_1: &str = "charge_mode_1";
    #[rustfmt::skip]
    let states: [(&str, &[&str]); 8] = [
        ("wpt_r_cnt_over_err", &["4_bits", "1_bit", "2_bits", "8_bits", "16_bits", "32_bits", "48_bits", "63_bits"]),
        ("rimon_resistor", &["1.2_kohm", "2.4_kohm", "4.8_kohm", "error"]),
        ("atpc_phase", &["ping", "identification", "configuration", "battery_charge"]),
        ("wpt_r_diff_old", &["1_back", "2_back", "3_back", "4_back"]),
        ("mctrl_state_mon", &["shut_down", "shut_down", MODE_1, MODE_1, MODE_1, MODE_1, MODE_1, MODE_1,
            "charge_mode_2", "discharge_mode"]),
        ("chg_state_mon", &["initial", "pre_charge", "trickle_charge", "fast_charge", "charge_complete_judging",
            "charge_complete", "no_battery", "charge_error_1", "charge_error_2", "charge_error_3"]),
        ("thm_area", &["no_battery", "too_cold", "cold", "suitable", "hot", "too_hot"]),
        ("buz_mode", &["level", "pulse"]),
    ];
    for (name, values) in states {
        for (raw, value) in (0..).zip(values) {
            assert_eq!(decode_field(name, raw)["value"], *value, "{name} {raw}");
        }
    }
}

#[test]
fn the_worked_figures_come_out() {
    #[rustfmt::skip]
    let figures = [
        ("thm_th_hys", 18, 94.91, "mV"), ("atpcrx_ctrl_err_ofs1", 48, 506.26, "mV"),
        ("atpcrx_ctrl_err_ofs2", 144, 1518.77, "mV"), ("atpcrx_ctrl_err_th", 10, 105.47, "mV"),
        ("atpcrx_nctrl_err_th", 32, 32.0, ""), ("vrect_cmp_th", 32, 84.38, "mV"),
        ("ivcc_cmp_th", 64, 64.0 * 0.6592, "mV"), ("vbat_cmp_th", 32, 42.18, "mV"),
        ("rect_th_fs8_hs1", 11, 3.868, "mA"), ("rect_th_fs4_fs8", 23, 8.087, "mA"),
        ("rect_th_fs2_fs4", 46, 16.17, "mA"), ("rect_th_fs1_fs2", 91, 31.99, "mA"), ("rect_th_hys", 11, 3.868, "mA"),
        ("wpt_r_diff_th", 32, 32.0 * 5.273, "mV"),
    ];
    for (name, raw, value, expected_unit) in figures {
        let reading = decode_field(name, raw);
        assert_value(&reading, value, 0.006);
        assert_eq!(unit(&reading), expected_unit);
    }
}

/// By Murata's table for the NCP03WF104F05RL, which puts them about 1 °C inside the datasheet's
/// labels.
#[test]
fn the_reset_thresholds_are_at_their_temperatures() {
    for (name, celsius) in [
        ("thm_th_h_he", 44.0),
        ("thm_th_m_h", 39.0),
        ("thm_th_m_l", 10.8),
        ("thm_th_l_le", 0.8),
        ("thm_th_nb_le", -18.7),
    ] {
        assert_value(&decode(name, &[]), celsius, 0.051);
    }
}

#[test]
fn an_adc_code_is_the_odd_register_above_the_top_half_of_the_even_one() {
    for (register, name, full_scale_mv) in [
        (0x36, "adc_vrect_i2c", 10800.0),
        (0x38, "rimon_pin_voltage", 2700.0),
        (0x3A, "adc_vbat_i2c", 5400.0),
        (0x3C, "richg_pin_voltage", 2700.0),
        (0x3E, "thm_pin_voltage", 2700.0),
    ] {
        let reading = decode(name, &[(register, 0xC1), (register + 1, 0xAB)]);
        assert_eq!(
            json!([reading["raw"], unit(&reading)]),
            json!([0xABC, "mV"]),
            "{name}"
        );
        assert_value(&reading, f64::from(0xABC) * full_scale_mv / 4096.0, 0.001);
    }
}

#[test]
fn the_regulator_current_follows_the_detected_resistor() {
    let with = |resistor| {
        decode(
            "adc_ivcc_i2c",
            &[&adc(0x38, 1000)[..], &[(0x19, resistor)]].concat(),
        )
    };
    for (resistor, milliamps) in [(0, 43.945), (1, 21.972), (2, 10.986)] {
        assert_value(&with(resistor), milliamps, 0.001);
    }
    assert_ne!(unit(&with(3)), "mA", "no resistor was detected");
}

#[test]
fn the_charge_current_is_80_times_the_pin_voltage_over_r_ichg() {
    assert_ne!(
        unit(&decode("adc_ichg_i2c", &adc(0x3C, 1000))),
        "mA",
        "R_ICHG is unknown"
    );
    let receiver = Desk::kept("raa457100", "");
    receiver.ok("raa start-charging");
    let run = receiver.ok("--r-ichg 5.6k read adc_ichg_i2c");
    let reading = &run.rows("readings")[0];
    let code = reading["raw"].as_f64().unwrap();
    assert!(code > 0.0);
    assert_value(reading, 80.0 * code * 2700.0 / 4096.0 / 5600.0, 0.001);
}

#[test]
fn the_battery_temperature_follows_muratas_table() {
    #[rustfmt::skip]
    let table = [
        (-20.0, 1151.0), (-10.0, 629.0), (0.0, 357.0), (10.0, 209.7), (20.0, 127.1), (25.0, 100.0), (30.0, 79.22),
        (40.0, 50.68), (45.0, 40.90), (50.0, 33.20), (60.0, 22.22), (70.0, 15.18), (80.0, 10.57_f64),
    ];
    for (celsius, kilohms) in table {
        let code = (4096.0 * kilohms / (kilohms + 100.0)).round() as u16;
        assert_value(&decode("adc_vthm_i2c", &adc(0x3E, code)), celsius, 0.1);
    }
}

#[test]
fn the_adc_gives_nothing_in_discharge_mode() {
    for &(register, _, _, name, _) in FIELDS.iter().filter(|field| field.2 == 12) {
        assert_eq!(
            decode(name, &[&adc(register, 2000)[..], &[(0x31, 9)]].concat())["value"],
            Value::Null,
            "{name}"
        );
    }
}
