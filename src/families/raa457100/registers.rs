//! Every field of registers 0x00 to 0x40 (R19DS0094 chapter 9). Bits not named here are reserved.

use std::sync::LazyLock;

use crate::field::Unit::*;
use crate::field::table::field_constants;
use crate::field::{Access, Field, Meaning, Role};

pub const COUNT: usize = 0x41;
pub const FIRST_THRESHOLD: u8 = 0x05;
/// The last register that needs write enable.
pub const LAST_PROTECTED: u8 = 0x0F;
pub const INTERRUPTS: u8 = 0x30;
pub const WRITE_ENABLE: u8 = 0x40;
pub const FORBIDDEN_BITS: u8 = 0xC0;

/// The writable fields that are configuration, as opposed to triggers and data in transit.
pub static SETTINGS: LazyLock<Vec<Field>> = LazyLock::new(|| {
    let is_action = |field: &Field| {
        matches!(field.at, 0x01 | 0x0B..=0x0F | 0x20..=0x23)
            || TRIGGERS.contains(&field)
            || field == I2C_WRITE_EN
    };
    FIELDS
        .iter()
        .filter(|field| field.access == Access::ReadWrite && !is_action(field))
        .copied()
        .collect()
});

/// The datasheet's names are its symbols, so a bare number under one is the register's code.
const fn ro(at: u32, name: &'static str, alias: &'static str) -> Field {
    Field::byte(at, name).symbol(name).alias(alias).default(0)
}

const fn rw(at: u32, name: &'static str, alias: &'static str) -> Field {
    ro(at, name, alias).writable()
}

const fn interrupt(bit: u32, name: &'static str) -> Field {
    ro(INTERRUPTS as u32, name, "")
        .bit(bit)
        .access(Access::ReadClears)
}

/// Nine bits are compared, of which the top one is fixed.
const fn threshold(at: u32, name: &'static str, alias: &'static str, base: u32) -> Field {
    rw(at, name, alias).means(Meaning::Divider { base, full: 512 })
}

const fn rectifier_threshold(at: u32, name: &'static str) -> Field {
    rw(at, name, "").scaled(0.3516, Milliamp)
}

const fn adc(at: u32, name: &'static str, alias: &'static str, full_scale_mv: f64) -> Field {
    Field::word(at, name)
        .alias(alias)
        .bits(4, 12)
        .scaled(full_scale_mv / 4096.0, Millivolt)
        .default(0)
}

const CURRENT_SHARES: &[f64] = &[100.0, 50.0, 25.0, 25.0];
const CHARGE_VOLTAGES: &[f64] = &[4050.0, 4200.0, 4350.0, 4050.0];
const SWITCH_OHMS: &[f64] = &[1.0, 2.0, 4.0, 8.0];
const OF_REFERENCE: &str = "of the reference current, 96 V / R_ICHG";

#[rustfmt::skip]
const MODES: &[(u32, &str)] = &[
    (0, "shut_down"), (1, "shut_down"), (2, "charge_mode_1"), (3, "charge_mode_1"), (4, "charge_mode_1"), (5, "charge_mode_1"),
    (6, "charge_mode_1"), (7, "charge_mode_1"), (8, "charge_mode_2"), (9, "discharge_mode"),
];

#[rustfmt::skip]
const CHARGE_STATES: &[(u32, &str)] = &[
    (0, "initial"), (1, "pre_charge"), (2, "trickle_charge"), (3, "fast_charge"), (4, "charge_complete_judging"),
    (5, "charge_complete"), (6, "no_battery"), (7, "charge_error_1"), (8, "charge_error_2"), (9, "charge_error_3"),
];

const ZONES: &[(u32, &str)] = &[
    (0, "no_battery"),
    (1, "too_cold"),
    (2, "cold"),
    (3, "suitable"),
    (4, "hot"),
    (5, "too_hot"),
];

#[rustfmt::skip]
pub const FIELDS: &[Field] = &[
    rw(0x00, "mode_off", "mode_pin_off").bit(0)
        .does("Stops the MODE pin from going low to show that the receiver is on a charger."),
    rw(0x01, "chg_en", "charge_enable").bit(0).note("see `packctl raa start-charging`"),
    rw(0x02, "tcc_soft", "soft_start_step").bits(0, 2).steps(Millisecond, &[15.625, 7.8125, 3.125])
        .does("How long each step lasts as the current ramps up to fast charge, in sixtieths of \
               the reference current."),
    rw(0x02, "icc_thm_l", "cold_charge_current").bits(2, 2).steps(Percent, CURRENT_SHARES)
        .default(1).note(OF_REFERENCE)
        .does("The fast-charge current while the cell is cold, as a share of the reference \
               current that the board's resistor sets."),
    rw(0x02, "icc_thm_m", "normal_charge_current").bits(4, 2).steps(Percent, CURRENT_SHARES)
        .default(1).note(OF_REFERENCE)
        .does("The fast-charge current at normal temperature, as a share of the reference current \
               that the board's resistor sets."),
    rw(0x02, "icc_thm_h", "hot_charge_current").bits(6, 2).steps(Percent, CURRENT_SHARES)
        .default(1).note(OF_REFERENCE)
        .does("The fast-charge current while the cell is hot, as a share of the reference current \
               that the board's resistor sets."),
    rw(0x03, "icv_fin", "charge_complete_current").bits(0, 2)
        .steps(Percent, &[10.0, 5.0, 15.0, 20.0]).note(OF_REFERENCE)
        .does("A charge is complete once its current has fallen to this share of the reference \
               current."),
    rw(0x03, "vcv_thm_l", "cold_charge_voltage").bits(2, 2).steps(Millivolt, CHARGE_VOLTAGES)
        .does("The voltage that the cell is charged to while it is cold."),
    rw(0x03, "vcv_thm_m", "normal_charge_voltage").bits(4, 2).steps(Millivolt, CHARGE_VOLTAGES)
        .default(1)
        .does("The voltage that the cell is charged to at normal temperature; 100 mV more counts \
               as an over-voltage."),
    rw(0x03, "vcv_thm_h", "hot_charge_voltage").bits(6, 2).steps(Millivolt, CHARGE_VOLTAGES)
        .does("The voltage that the cell is charged to while it is hot."),
    rw(0x04, "tim_chg_trkl", "trickle_charge_timer").bits(0, 2)
        .steps(Minute, &[60.0, 120.0, 180.0, 180.0]).default(3)
        .does("How long the gentle charge of a cell below 3 V may last before charging is \
               stopped."),
    rw(0x04, "tim_chg_cccv", "fast_charge_timer").bits(2, 2)
        .steps(Minute, &[180.0, 240.0, 300.0, 360.0]).default(3)
        .does("How long the fast charge may last before charging is stopped."),
    rw(0x04, "tim_chg_stop", "halt_charge_timers").bit(4)
        .does("Halts both charge timers, so that neither ends a charge that takes too long."),
    rw(0x04, "fulmd", "full_charge_mode").bit(6).note("charges on past the complete current")
        .does("Keeps charging after the current has fallen to the level that would complete the \
               charge."),
    rw(0x04, "vchg_st_0v", "charge_from_0_v").bit(7).note("off: only from 1.5 V")
        .does("Lets a charge start from 0 V, where otherwise the cell must have 1.5 V."),
    threshold(0x05, "thm_th_h_he", "too_hot_above", 0).default(153)
        .does("Charging pauses while the cell is hotter than this."),
    threshold(0x06, "thm_th_m_h", "hot_above", 0).default(177)
        .does("Above this temperature, the current and voltage for a hot cell apply."),
    threshold(0x07, "thm_th_m_l", "cold_below", 256).default(86)
        .does("Below this temperature, the current and voltage for a cold cell apply."),
    threshold(0x08, "thm_th_l_le", "too_cold_below", 256).default(140)
        .does("Charging pauses while the cell is colder than this."),
    threshold(0x09, "thm_th_nb_le", "no_battery_below", 256).default(212)
        .does("A thermistor that reads colder than this is taken to mean that no battery is \
               fitted."),
    rw(0x0A, "thm_th_hys", "temperature_hysteresis").bits(0, 5).scaled(5.273, Millivolt)
        .default(18).note("at the THM pin")
        .does("How far the thermistor's voltage must come back past a temperature threshold to \
               undo the change; the default is about 3 °C."),
    rw(0x0A, "thm_th_upload", "").bit(7).note("applies 0x05-0x0A, and clears itself"),
    rw(0x0B, "i2c_trig", "").bit(0).note("master mode only"),
    rw(0x0B, "i2c_read", "").bit(1).note("master mode only"),
    rw(0x0C, "i2c_slv_adrs", "").bits(0, 7).hex().note("master mode only"),
    rw(0x0D, "i2c_reg_adrs", "").hex().note("master mode only"),
    rw(0x0E, "i2c_w_data", "").hex().note("master mode only"),
    ro(0x0F, "i2c_r_data", "").hex().note("master mode only"),

    rw(0x10, "atpcrx_interval", "power_control_interval").bits(0, 1).steps(Second, &[1.0, 2.0])
        .note("doubled while charging")
        .does("How often the receiver reports to the transmitter, which adjusts its power by \
               those reports."),
    rw(0x11, "atpcrx_ctrl_err_ofs1", "").scaled(10.547, Millivolt).default(48)
        .does("The voltage offset in the error that the receiver reports for power control, \
               during a fast charge at a high current; the datasheet gives no formula."),
    rw(0x12, "atpcrx_ctrl_err_ofs2", "").scaled(10.547, Millivolt).default(144)
        .does("The voltage offset in the error that the receiver reports for power control, at a \
               low current or outside fast charge; the datasheet gives no formula."),
    rw(0x13, "atpcrx_ctrl_err_th", "").scaled(10.547, Millivolt).default(10)
        .does("The voltage error within which the control of the transmitter's power counts as \
               settled."),
    rw(0x14, "atpcrx_nctrl_err_th", "").default(32)
        .does("The count at which the control of the transmitter's power is judged not to settle; \
               the datasheet does not say what is counted."),
    rw(0x15, "wpt_r_cnt_over_err", "wpt_error_bits").bits(0, 3).states(&[
        (0, "4_bits"), (1, "1_bit"), (2, "2_bits"), (3, "8_bits"),
        (4, "16_bits"), (5, "32_bits"), (6, "48_bits"), (7, "63_bits"),
    ])
        .does("The number of bits at which the reception of a packet from the transmitter is \
               judged to have failed; the datasheet says no more."),
    rw(0x16, "vrect_cmp_th", "").scaled(2.637, Millivolt).default(32)
        .does("A threshold on changes of the rectified coil voltage, for the control of the \
               transmitter's power; the datasheet does not say what passing it does."),
    rw(0x17, "ivcc_cmp_th", "").scaled(0.6592, Millivolt).default(64).note("at the RIMON pin")
        .does("A threshold on changes of the regulator's output current, for the control of the \
               transmitter's power; the datasheet does not say what passing it does."),
    rw(0x18, "vbat_cmp_th", "").scaled(1.318, Millivolt).default(32)
        .does("By its name, a threshold on changes of the cell's voltage, for the control of the \
               transmitter's power; the datasheet does not say what passing it does."),
    ro(0x19, "rimon_resistor", "r_ivcc").bits(0, 2).states(&[(0, "1.2_kohm"), (1, "2.4_kohm"), (2, "4.8_kohm"), (3, "error")]),
    ro(0x19, "atpc_phase", "").bits(4, 2).states(&[(0, "ping"), (1, "identification"), (2, "configuration"), (3, "battery_charge")]),
    rw(0x1A, "rect_psa", "rectifier_resistance").bits(0, 2).steps(Ohm, SWITCH_OHMS)
        .does("The resistance of the rectifier's upper switches, while rect_manual is on."),
    rw(0x1A, "rect_fullsync_en", "").bit(2)
        .does("While rect_manual is on, lets the rectifier drive all its switches (full \
               synchronous), and not only half of them."),
    rw(0x1A, "rect_manual", "").bit(3)
        .note("puts the two fields before it in force; the name is packctl's")
        .does("Sets the rectifier from rect_psa and rect_fullsync_en, in place of the chip's own \
               choice."),
    ro(0x1A, "atr_rect_psa", "").bits(4, 2).steps(Ohm, SWITCH_OHMS),
    ro(0x1A, "atr_rect_fullsync_en", "").bit(6),
    rectifier_threshold(0x1B, "rect_th_fs8_hs1").default(11)
        .does("The regulator's current below which the rectifier goes from driving all its \
               switches, at 8 Ω, to driving half of them, at 1 Ω."),
    rectifier_threshold(0x1C, "rect_th_fs4_fs8").default(23)
        .does("The regulator's current below which the rectifier's upper switches go from 4 Ω to \
               8 Ω."),
    rectifier_threshold(0x1D, "rect_th_fs2_fs4").default(46)
        .does("The regulator's current below which the rectifier's upper switches go from 2 Ω to \
               4 Ω."),
    rectifier_threshold(0x1E, "rect_th_fs1_fs2").default(91)
        .does("The regulator's current below which the rectifier's upper switches go from 1 Ω to \
               2 Ω."),
    rectifier_threshold(0x1F, "rect_th_hys").bits(0, 7).default(11)
        .does("How far above each of its four thresholds the current must rise for the rectifier \
               to undo a change."),
    rw(0x1F, "rect_th_upload", "").bit(7).note("applies 0x1B-0x1F, and clears itself"),

    rw(0x20, "wpt_t_trigger", "").bit(0).note("sends 0x21-0x23, and clears itself; the name is packctl's"),
    rw(0x21, "wpt_t_hdr", "").hex(),
    rw(0x22, "wpt_t_msg1", "").hex(),
    rw(0x23, "wpt_t_msg2", "").hex(),
    ro(0x24, "wpt_r_hdr", "").hex(),
    ro(0x25, "wpt_r_msg1", "").hex(),
    ro(0x26, "wpt_r_msg2", "").hex(),
    rw(0x27, "wpt_t_rate", "").bits(0, 2).steps(BitPerSecond, &[125.0, 250.0, 500.0, 1000.0])
        .default(1)
        .does("The bit rate of the packets that the receiver sends to the transmitter through the \
               coils."),
    rw(0x27, "wpt_r_diff_old", "").bits(2, 2)
        .states(&[(0, "1_back"), (1, "2_back"), (2, "3_back"), (3, "4_back")]).default(3)
        .does("Which earlier sample of the rectified voltage each new one is compared with, to \
               decode the transmitter's packets."),
    rw(0x27, "wpt_r_diff_wait", "").bits(4, 4).default(7)
        .does("The timing of those comparisons of the rectified voltage; the datasheet gives no \
               unit, and advises 7."),
    rw(0x28, "wpt_r_diff_th", "").scaled(5.273, Millivolt).default(32)
        .does("The least change of the rectified voltage that counts as a signal from the \
               transmitter."),
    rw(0x29, "wpt_r_cnt_th", "").default(11)
        .does("The timer count that tells a 1 from a 0 in the transmitter's packets; the \
               datasheet gives no unit, and advises 11."),
    rw(0x2A, "wpt_r_cnt_th_1cyc", "").default(20)
        .does("The timer count that tells whether the transmitter is sending at all; the \
               datasheet gives no unit, and advises 20."),
    rw(0x2F, "int_wpt_cm_rcv_mask", "").bit(0)
        .does("Keeps the interrupt pin from signalling that a packet has come from the \
               transmitter."),
    rw(0x2F, "int_chg_stat_cng_mask", "").bit(1)
        .does("Keeps the interrupt pin from signalling that the charge has entered another state."),
    rw(0x2F, "int_dd_ocp_det_mask", "").bit(2)
        .does("Keeps the interrupt pin from signalling an over-current in the step-down converter \
               that feeds the product."),
    rw(0x2F, "int_vccreg_cldet_mask", "").bit(3)
        .does("Keeps the interrupt pin from signalling that the regulator is limiting its \
               current."),

    interrupt(0, "int_wpt_cm_rcv").note("a packet has arrived; cleared by reading"),
    interrupt(1, "int_chg_stat_cng").note("the charge state has changed; cleared by reading"),
    interrupt(2, "int_dd_ocp_det"),
    interrupt(3, "int_vccreg_cldet"),
    ro(0x31, "mctrl_state_mon", "mode").bits(0, 4).states(MODES),
    ro(0x31, "vccreg_cldet", "").bit(4).note("the regulator is limiting its current"),
    ro(0x31, "chg_lddet", "").bit(5).note("the load is taking from the charge current"),
    ro(0x31, "bat_assistdet", "").bit(6).note("the battery is helping to feed the load"),
    ro(0x32, "chg_state_mon", "charge_state").bits(0, 4).states(CHARGE_STATES),
    ro(0x32, "thm_area", "temperature_zone").bits(4, 3).states(ZONES),
    ro(0x33, "wpt_r_err", "").bit(0),
    ro(0x33, "i2c_wr_err", "").bit(1),
    ro(0x33, "rimon_det_err", "").bit(2),
    ro(0x33, "dd_ddin_ok", "").bit(4),
    ro(0x33, "dd_sys_ok", "").bit(5),
    ro(0x33, "dd_ovp_det", "").bit(6),
    ro(0x33, "dd_ocp_det", "").bit(7),
    ro(0x34, "fgh_det", "").bit(0).note("battery low, first step"),
    ro(0x34, "fgl_det", "").bit(1).note("battery low, second step"),
    rw(0x34, "buz_mode", "").bits(2, 1).states(&[(0, "level"), (1, "pulse")])
        .does("Whether the BUZ pin warns of a low battery by staying low or by pulsing."),
    ro(0x34, "dscp_det", "").bit(4),
    ro(0x34, "docp_det", "").bit(5),
    ro(0x34, "dovp_det", "").bit(6),
    ro(0x34, "tjmax_det", "").bit(7),
    rw(0x35, "adc_upload", "").bit(0).note("latches the ADC values, and clears itself"),
    ro(0x36, "adc_rectclipdet", "").bit(0),
    adc(0x36, "adc_vrect_i2c", "rectifier_voltage", 10_800.0),
    adc(0x38, "adc_ivcc_i2c", "regulator_current", 2700.0).scaled(0.04395, Milliamp).note("at R_IVCC = 1.2 kΩ; scaled by the detected value"),
    adc(0x3A, "adc_vbat_i2c", "battery_voltage", 5400.0),
    adc(0x3C, "adc_ichg_i2c", "charge_current", 2700.0).unit(Milliamp).note("80 × pin voltage / R_ICHG"),
    adc(0x3E, "adc_vthm_i2c", "battery_temperature", 2700.0).means(Meaning::Divider { base: 0, full: 4096 }),
    rw(0x40, "i2c_write_en", "").bit(0).note("lets 0x00-0x0F be written"),
    rw(0x40, "i2c_rset", "").bits(4, 2).steps(Kilohm, &[250.0, 500.0, 1000.0, 2000.0])
        .note("the pins' own pull-ups")
        .does("The chip's own weak pull-ups on SDA and SCL, which do not replace those of the \
               bus."),

    Field::byte(0x33, "errors").role(Role::Derived).flags(&[(0, "WPT_R_ERR"), (1, "I2C_WR_ERR"), (2, "RIMON_DET_ERR"), (6, "DD_OVP_DET"), (7, "DD_OCP_DET")]),
    Field::byte(0x34, "protections").role(Role::Derived).flags(&[(0, "FGH_DET"), (1, "FGL_DET"), (4, "DSCP_DET"), (5, "DOCP_DET"), (6, "DOVP_DET"), (7, "TJMAX_DET")]),
    adc(0x38, "rimon_pin_voltage", "", 2700.0).role(Role::Derived),
    adc(0x3C, "richg_pin_voltage", "", 2700.0).role(Role::Derived),
    adc(0x3E, "thm_pin_voltage", "", 2700.0).role(Role::Derived),
];

/// Bits that start something and clear themselves, apart from that of a WPT packet.
pub const TRIGGERS: [&Field; 4] = [THM_TH_UPLOAD, RECT_TH_UPLOAD, ADC_UPLOAD, I2C_TRIG];

field_constants!(FIELDS:
    CHG_EN, TCC_SOFT, ICC_THM_L, ICC_THM_M, ICC_THM_H, VCV_THM_L, VCV_THM_M,
    VCV_THM_H, TIM_CHG_STOP, FULMD, VCHG_ST_0V, THM_TH_H_HE, THM_TH_M_H, THM_TH_M_L,
    THM_TH_L_LE, THM_TH_NB_LE, THM_TH_HYS, THM_TH_UPLOAD, I2C_TRIG, RIMON_RESISTOR,
    RECT_TH_FS8_HS1, RECT_TH_FS4_FS8, RECT_TH_FS2_FS4, RECT_TH_FS1_FS2, RECT_TH_UPLOAD,
    WPT_T_TRIGGER, INT_WPT_CM_RCV_MASK, MCTRL_STATE_MON, VCCREG_CLDET, CHG_STATE_MON, THM_AREA,
    ADC_UPLOAD, ADC_VRECT_I2C, ADC_IVCC_I2C, ADC_VBAT_I2C, ADC_ICHG_I2C, ADC_VTHM_I2C,
    I2C_WRITE_EN, ERRORS, PROTECTIONS, RIMON_PIN_VOLTAGE, RICHG_PIN_VOLTAGE,
);
