//! The table of the fixed data.

use super::super::commands::{CONTROL_FLAG_BITS, temperature};
use super::super::{LARGE, P100};
use super::{ENABLED, TABLE_POINTS};
use crate::field::Unit::*;
use crate::field::{Field, Meaning, Role, Unit};

const fn word(at: u32, name: &'static str, symbol: &'static str, unit: Unit) -> Field {
    Field::word(at, name).symbol(symbol).unit(unit)
}

const fn byte(at: u32, name: &'static str, symbol: &'static str, unit: Unit) -> Field {
    Field::byte(at, name).symbol(symbol).unit(unit)
}

const fn quarter_seconds(field: Field, symbol: &'static str) -> Field {
    field.symbol(symbol).scaled(250.0, Millisecond)
}

const fn text(at: u32, name: &'static str, symbol: &'static str, size: usize) -> Field {
    Field::sized(at, name, size)
        .symbol(symbol)
        .means(Meaning::Text)
}

const fn flag(bit: u32, name: &'static str, symbol: &'static str) -> Field {
    Field::word(0xAE, name)
        .symbol(symbol)
        .bit(bit)
        .role(Role::Bits)
}

const fn register(at: u32, name: &'static str, symbol: &'static str) -> Field {
    Field::byte(at, name).symbol(symbol).hex().on(LARGE)
}

const fn bits(at: u32, shift: u32, width: u32, name: &'static str, symbol: &'static str) -> Field {
    Field::byte(at, name)
        .symbol(symbol)
        .bits(shift, width)
        .role(Role::Bits)
        .on(P100)
}

/// The detection registers' bits enable with 0.
const fn enable(at: u32, bit: u32, name: &'static str, symbol: &'static str) -> Field {
    bits(at, bit, 1, name, symbol).states(&[(ENABLED, "enabled"), (1, "disabled")])
}

const DETECTION_INTERVAL: Meaning = Meaning::Number {
    unit: Second,
    scale: 1.0,
    offset: 1.0,
};

#[rustfmt::skip]
pub const ROWS: &[Field] = &[
    word(0x00, "charging_voltage", "NORMAL_CV", Millivolt).note("per cell")
        .does("The voltage that the pack asks its charger for, per cell."),
    word(0x02, "charging_current", "NORMAL_CC", Milliamp)
        .does("The current that the pack asks its charger for."),
    word(0x04, "charging_current_at_charge_wait", "CHGWAIT_CC", Milliamp)
        .does("The gentler current that the pack asks for while it is flat, with a cell below \
               discharge_stop_voltage."),
    word(0x06, "full_judgement_voltage", "FULLCHGHV", Millivolt)
        .does("A pack that wakes with a cell at or above this counts as full, and the \
               over-voltage protection releases once every cell is below it."),
    word(0x08, "fullcharge_taper_voltage", "FULLCHG_TV", Millivolt)
        .note("below the charging voltage")
        .does("A charge can count as complete once the highest cell is within this much of \
               charging_voltage."),
    word(0x0A, "fullcharge_judgement_current", "FULLCHG_CURR", Milliamp)
        .does("A charge can count as complete once its current has fallen below this."),
    quarter_seconds(Field::word(0x0C, "fullcharge_judgement_time"), "FULLCHG_T")
        .does("How long the voltage and the current must both look full before the charge ends."),
    word(0x0E, "discharge_stop_voltage", "DISSTOPV", Millivolt)
        .does("The under-voltage protection: discharge stops once a cell has been below this for \
               1 s."),
    word(0x10, "power_down_voltage", "D_PDVOLT", Millivolt)
        .does("The chip switches itself off, in any mode, when a cell falls to this."),
    word(0x12, "zero_percent_voltage", "D_0PVOLT", Millivolt).alias("0_voltage")
        .does("The charge left is set to 0 % once the lowest cell has been below this for 2 s of \
               discharge."),
    word(0x14, "discharge_detection_current", "D_DCDET", Milliamp)
        .does("The least discharge current at which the pack counts as discharging."),
    word(0x16, "charge_detection_current", "D_CCDET", Milliamp)
        .does("The least charge current at which the pack counts as charging, which the \
               over-voltage and charging temperature protections wait for."),
    word(0x18, "sleep_current", "D_SLPCURR", Milliamp)
        .does("The pack goes to sleep when its current is below this and the bus has been quiet \
               for a minute."),
    word(0x1A, "mask_current", "D_MSKCURR", Milliamp).note("currents up to this read 0")
        .does("A current up to this size, in either direction, is taken for noise and reads 0."),
    byte(0x1C, "discharge_over_temperature_h", "DOTH", Celsius).signed()
        .does("Discharge stops when the first thermistor is at or above this temperature."),
    byte(0x1D, "discharge_over_temperature_l", "DOTL", Celsius).signed()
        .does("Discharge stops when the first thermistor is below this temperature."),
    byte(0x1E, "discharge_over_temperature_release_hysteresis", "DTH_hys", Celsius).signed()
        .does("How far back inside its two limits the temperature must come before discharge \
               resumes."),
    byte(0x20, "charge_over_temperature_h", "COTH", Celsius).signed()
        .does("Charging stops when the first thermistor is at or above this temperature."),
    byte(0x21, "charge_over_temperature_l", "COTL", Celsius).signed()
        .does("Charging stops when the first thermistor is below this temperature."),
    byte(0x22, "charge_over_temperature_release_hysteresis", "CTH_hys", Celsius).signed()
        .does("How far back inside its two limits the temperature must come before charging \
               resumes."),
    byte(0x24, "2nd_thermistor_over_temperature", "2NDTHM D_2NDTHM", Celsius)
        .does("The pack trips for overheating when the second thermistor, if it is in use, \
               reaches this."),
    byte(0x25, "2nd_thermistor_release_temperature", "2NDTHM_hys D_2NDTHM_hys", Celsius)
        .note("a hysteresis")
        .does("How many degrees below its limit the second thermistor must cool to release the \
               pack: a difference, despite the name."),
    Field::word(0x26, "thermistor_table").symbol("THERM_TBL").scaled(10.0, Ohm).times(TABLE_POINTS)
        .does("The resistance of the first thermistor, on pin AN0, at each temperature of \
               thermistor_index."),
    temperature(0x36, "thermistor_index").symbol("ttempidx").times(TABLE_POINTS)
        .does("The eight temperatures that thermistor_table is for, coldest first and 20 °C \
               apart."),
    Field::word(0x46, "2nd_thermistor_table").symbol("2NDTHERM_TBL D_2NDTHERM_TBL")
        .scaled(10.0, Ohm).times(TABLE_POINTS)
        .does("The resistance of the second thermistor, on pin AN1, at each temperature of \
               2nd_thermistor_index."),
    temperature(0x56, "2nd_thermistor_index").symbol("2ndttempidx D_2ndttempidx")
        .times(TABLE_POINTS)
        .does("The eight temperatures that 2nd_thermistor_table is for, coldest first and 20 °C \
               apart."),

    byte(0x66, "cells", "D_SERIES", None).alias("series_number_of_cells")
        .does("How many cells are in series; a cell beyond this count is neither measured nor \
               protected."),
    text(0x68, "manufacturer_name", "MF_NAME", 32)
        .does("The pack maker's name, which is stored but which no documented command gives out."),
    text(0x88, "device_name", "Dev_NAME", 32)
        .does("The product name that the pack gives to its host."),
    text(0xA8, "device_chemistry", "Dev_chem", 4).alias("chemistry")
        .does("A short label for the kind of cell, which has no documented effect on the chip, \
               though packctl's checks go by it."),
    Field::byte(0xAC, "smbus_slave_address").symbol("SMB_addr").alias("slave_address").hex()
        .note("8-bit form: 0x16 is address 0x0B")
        .does("The address that the pack answers at on the bus, written as twice its 7-bit \
               address."),
    Field::word(0xAE, "control_flag").symbol("CONFLG").alias("control_flags")
        .flags(CONTROL_FLAG_BITS)
        .does("A word of switches, each of which turns on one optional function of the firmware."),
    flag(0, "use_2nd_thermistor", "2NDTHERM F_2NDTHE")
        .does("Turns on the overheating protection of a second thermistor, on pin AN1."),
    flag(1, "cell_balancing", "CELLBALANC F_CBEN")
        .does("Lets the pack bleed charge from its higher cells, at rest or while charging, to \
               even them out."),
    flag(2, "one_point_calibration", "INITCALIB1P F_CALIB1P")
        .does("Calibrates voltages at one level and not two, which is less accurate but needs no \
               cell simulator."),
    flag(3, "use_initial_capacity_table", "INITCAP F_INITCAP")
        .does("At a restart, estimates the charge left from the lowest cell's voltage, in place \
               of initial_relative_state_of_charge."),
    flag(4, "sys_connect", "F_SYSCONEN")
        .does("Makes the pack watch the input that shows whether it is plugged into its host; the \
               documents do not say what it does while unplugged."),
    flag(5, "cell_voltage_detection", "F_BCVDEN BCVD").on(P100)
        .does("Has the chip's hardware watch for over- and under-voltage while the firmware \
               sleeps."),
    flag(6, "temperature_detection", "F_TVDEN TVD").on(P100)
        .does("Has the chip's hardware watch for heat and cold while the firmware sleeps."),
    flag(7, "start_from_flexible_data", "F_USEDFDAT").on(LARGE)
        .does("At a restart, takes the full capacity from the last saved history record, if there \
               is one, in place of initial_full_charge_capacity."),
    flag(8, "impedance_calculation", "F_IMPEN").on(LARGE)
        .does("Lets the pack measure a cell's internal resistance, for which it interrupts a \
               charge for 1 s."),

    byte(0xB0, "initial_relative_state_of_charge", "INIT_RSOC", Percent)
        .does("The charge left that the pack assumes at a restart, unless \
               use_initial_capacity_table is on."),
    word(0xB2, "initial_full_charge_capacity", "INIT_FCC", MilliampHour)
        .does("The capacity that the pack assumes at a restart, until a charge from empty to full \
               teaches it another."),
    word(0xB4, "capacity_correction_point_voltage", "CCP_V", Millivolt)
        .does("Once the lowest cell has been below this for 2 s of discharge, the charge left \
               drops to capacity_correction_point_level."),
    byte(0xB6, "capacity_correction_point_level", "CCP_lvl", Percent)
        .does("The charge left at capacity_correction_point_voltage; the count waits at this \
               level until that voltage is reached."),
    byte(0xB8, "initial_capacity_table", "INITCAP_TBL", Percent).times(6)
        .does("The charge left at each voltage of initial_voltage_table, for the estimate at a \
               restart."),
    word(0xBE, "initial_voltage_table", "INITV_TBL", Millivolt).times(6)
        .does("Six rising voltages of a resting cell, for the estimate at a restart: below the \
               first the pack counts 0 %, and above the last 99 %."),

    word(0xCA, "cell_balancing_on_voltage", "D_CBONV", Millivolt).note("above the lowest cell")
        .does("Balancing starts to bleed a cell that is at least this far above the lowest one."),
    word(0xCC, "cell_balancing_off_voltage", "D_CBOFFV", Millivolt).note("above the lowest cell")
        .does("Balancing stops bleeding a cell once it is less than this far above the lowest \
               one."),
    word(0xCE, "cell_balancing_enable_voltage_h", "D_CBENVH", Millivolt)
        .does("Balancing runs only while every cell is below this."),
    word(0xD0, "cell_balancing_enable_voltage_l", "D_CBENVL", Millivolt)
        .does("Balancing runs only while every cell is at or above this."),
    word(0xD2, "charge_over_current_1", "OVERCH1", Milliamp)
        .does("The first over-current level: charging stops once this much has flowed for its \
               judgement time."),
    quarter_seconds(Field::byte(0xD4, "charge_over_current_1_judgement_time"), "OCC1JT")
        .does("How long the current must stay at or above charge_over_current_1 to trip."),
    word(0xD6, "charge_over_current_2", "OVERCH2", Milliamp)
        .does("A second over-current level that stops charging, usually higher and quicker than \
               the first."),
    quarter_seconds(Field::byte(0xD8, "charge_over_current_2_judgement_time"), "OCC2JT")
        .does("How long the current must stay at or above charge_over_current_2 to trip."),
    word(0xDA, "discharge_over_current_1", "OVERDI1", Milliamp)
        .does("The first over-current level: discharge stops once this much has flowed for its \
               judgement time."),
    quarter_seconds(Field::byte(0xDC, "discharge_over_current_1_judgement_time"), "ODC1JT")
        .does("How long the current must stay at or above discharge_over_current_1 to trip."),
    word(0xDE, "discharge_over_current_2", "OVERDI2", Milliamp)
        .does("A second over-current level that stops discharge, usually higher and quicker than \
               the first."),
    quarter_seconds(Field::byte(0xE0, "discharge_over_current_2_judgement_time"), "ODC2JT")
        .does("How long the current must stay at or above discharge_over_current_2 to trip."),
    word(0xE2, "charge_protection_voltage", "CHGPV", Millivolt)
        .does("The over-voltage protection: charging stops once a cell has been at or above this \
               for its judgement time."),
    quarter_seconds(Field::byte(0xE4, "charge_protection_voltage_judgement_time"), "CHGPVJT")
        .does("How long a charging cell must stay at or above charge_protection_voltage to trip."),

    register(0xE6, "hw_ocd_protection_control_flag", "HWOCDFLG")
        .does("The byte that holds use_hw_ocd_registers, the switch for your own hardware \
               over-current settings; its other bits are reserved."),
    Field::byte(0xE6, "use_hw_ocd_registers").symbol("F_HWOCDEN").bit(0).role(Role::Bits).on(LARGE)
        .note("off: the firmware's own values")
        .does("Sets up the hardware's fast over-current and short-circuit detectors from their \
               stored control and time registers, in place of the firmware's own values."),
    register(0xE7, "short_circuit_detection_control", "D_SCDCON SCDCON")
        .does("Sets up the hardware's short-circuit detector; the public documents do not give \
               its bits."),
    register(0xE8, "short_circuit_detection_time", "D_SCDTIME SCDTIME")
        .does("Sets the delay of the hardware's short-circuit detector; the public documents do \
               not give its steps."),
    register(0xE9, "discharge_overcurrent_detection_1_control", "D_DOC1DCON DOC1DCON")
        .does("Sets up the hardware's discharge over-current detector 1; the public documents do \
               not give its bits."),
    register(0xEA, "discharge_overcurrent_detection_2_control", "D_DOC2DCON DOC2DCON")
        .does("Sets up the hardware's discharge over-current detector 2; the public documents do \
               not give its bits."),
    register(0xEB, "discharge_overcurrent_detection_3_control", "D_DOC3DCON DOC3DCON")
        .does("Sets up the hardware's discharge over-current detector 3; the public documents do \
               not give its bits."),
    register(0xEC, "discharge_overcurrent_detection_4_control", "D_DOC4DCON DOC4DCON")
        .does("Sets up the hardware's discharge over-current detector 4; the public documents do \
               not give its bits."),
    register(0xED, "discharge_overcurrent_detection_1_time_1", "D_DOC1DTIME1 DOC1DTIME1")
        .does("The first delay register of the hardware's discharge over-current detector 1; the \
               public documents do not give its steps."),
    register(0xEE, "discharge_overcurrent_detection_1_time_2", "D_DOC1DTIME2 DOC1DTIME2")
        .does("The second delay register of the hardware's discharge over-current detector 1; the \
               public documents do not give its steps."),
    register(0xEF, "discharge_overcurrent_detection_2_time_1", "D_DOC2DTIME1 DOC2DTIME1")
        .does("The first delay register of the hardware's discharge over-current detector 2; the \
               public documents do not give its steps."),
    register(0xF0, "discharge_overcurrent_detection_2_time_2", "D_DOC2DTIME2 DOC2DTIME2")
        .does("The second delay register of the hardware's discharge over-current detector 2; the \
               public documents do not give its steps."),
    register(0xF1, "discharge_overcurrent_detection_3_time_1", "D_DOC3DTIME1 DOC3DTIME1")
        .does("The first delay register of the hardware's discharge over-current detector 3; the \
               public documents do not give its steps."),
    register(0xF2, "discharge_overcurrent_detection_3_time_2", "D_DOC3DTIME2 DOC3DTIME2")
        .does("The second delay register of the hardware's discharge over-current detector 3; the \
               public documents do not give its steps."),
    register(0xF3, "discharge_overcurrent_detection_4_time_1", "D_DOC4DTIME1 DOC4DTIME1")
        .does("The first delay register of the hardware's discharge over-current detector 4; the \
               public documents do not give its steps."),
    register(0xF4, "discharge_overcurrent_detection_4_time_2", "D_DOC4DTIME2 DOC4DTIME2")
        .does("The second delay register of the hardware's discharge over-current detector 4; the \
               public documents do not give its steps."),
    register(0xF5, "charge_overcurrent_detection_control", "D_COCDCON COCDCON")
        .does("Sets up the hardware's charge over-current detector; the public documents do not \
               give its bits."),
    register(0xF6, "charge_overcurrent_detection_time", "D_COCDTIME COCDTIME")
        .does("Sets the delay of the hardware's charge over-current detector; the public \
               documents do not give its steps."),

    Field::word(0xF8, "initial_battery_impedance").symbol("D_INIT_IMP INIT_IMP")
        .scaled(0.1, Milliohm).on(LARGE)
        .does("The cell's internal resistance that the pack reports until it has measured one."),
    word(0xFA, "impedance_current", "D_IMP_CURR IMP_CURR", Milliamp).on(LARGE)
        .does("Internal resistance is measured only after at least this current has flowed for 10 \
               s."),
    byte(0xFC, "rsoc_imp", "D_RSOC_IMP", Percent).on(LARGE)
        .note("charge at which impedance is measured")
        .does("Internal resistance is measured when a charge that began at empty reaches this \
               level."),
    byte(0xFD, "imp_temp_l", "D_IMP_TEMPL", Celsius).signed().on(LARGE)
        .does("The lowest temperature at which internal resistance is measured."),
    byte(0xFE, "imp_temp_h", "D_IMP_TEMPH", Celsius).signed().on(LARGE)
        .does("The highest temperature at which internal resistance is measured."),
    byte(0xFF, "storage_temperature", "D_ST_TEMP D_STR_TEMP", Celsius).on(LARGE)
        .does("The usage history counts the hours at or above this temperature as hot storage."),
    word(0x100, "storage_delta_voltage", "D_ST_DLTV D_STR_DLTV", Millivolt).on(LARGE)
        .does("The usage history counts the hours with a cell within this much of \
               charging_voltage as storage at high voltage."),

    register(0x102, "over_under_voltage_detection_control", "D_OVUVDET OVUVDET")
        .does("The switches of the hardware's cell voltage watch, which only a sleeping RAJ240100 \
               uses."),
    bits(0x102, 0, 4, "detected_cells", "OVUVSEL").note("the firmware puts the cell count here")
        .does("How many cells the hardware's voltage watch covers, which the firmware replaces \
               with the cell count."),
    enable(0x102, 4, "over_voltage_charge_fet_control", "OVCFEN")
        .does("Whether the hardware itself switches charging off when it finds an over-voltage."),
    enable(0x102, 5, "under_voltage_discharge_fet_control", "UVDFEN")
        .does("Whether the hardware itself switches discharge off when it finds an under-voltage."),
    enable(0x102, 6, "over_voltage_detection", "OVDETEN")
        .does("Whether the hardware looks for a cell above over_voltage_detection_threshold."),
    enable(0x102, 7, "under_voltage_detection", "UVDETEN")
        .does("Whether the hardware looks for a cell below under_voltage_detection_threshold."),
    register(0x103, "voltage_detection_conversion_time", "D_VDCT VDCT")
        .does("The timing of each measurement in the hardware's voltage and temperature watch."),
    bits(0x103, 0, 3, "detection_conversion_time", "VDTIME")
        .steps(Millisecond, &[1.0, 2.0, 4.0, 8.0, 0.25, 0.5])
        .does("How long the hardware's watch takes over one measurement."),
    bits(0x103, 4, 4, "detection_settling_time", "VDWTIME")
        .steps(Microsecond, &[80.0, 120.0, 160.0, 200.0, 250.0, 500.0, 750.0, 1000.0, 36.0])
        .does("How long the hardware's watch lets its measuring circuit settle first."),
    register(0x104, "voltage_detection_interval_time", "D_VDIT VDIT")
        .does("How often the hardware's voltage and temperature watch measures: 0 is every \
               second, and each step adds a second."),
    bits(0x104, 0, 5, "detection_interval", "VDITIME").means(DETECTION_INTERVAL)
        .does("The time from one round of the hardware's measurements to the next."),
    word(0x106, "under_voltage_detection_threshold", "D_UVDH", Millivolt).on(LARGE)
        .does("The cell voltage below which the hardware of a sleeping RAJ240100 finds an \
               under-voltage."),
    word(0x108, "over_voltage_detection_threshold", "D_OVDH", Millivolt).on(LARGE)
        .does("The cell voltage above which the hardware of a sleeping RAJ240100 finds an \
               over-voltage."),
    register(0x10A, "over_under_temperature_detection_control", "D_OTUTDET OTUTDET")
        .does("The switches of the hardware's temperature watch, which only a sleeping RAJ240100 \
               uses."),
    enable(0x10A, 0, "an0_temperature_detection", "AN0TDEN")
        .does("Whether the hardware watches the first thermistor, on pin AN0."),
    enable(0x10A, 1, "an1_temperature_detection", "AN1TDEN")
        .does("Whether the hardware watches the second thermistor, on pin AN1."),
    enable(0x10A, 2, "an2_temperature_detection", "AN2TDEN")
        .note("not supported by the sample firmware")
        .does("Whether the hardware watches a third thermistor, on pin AN2, which this firmware \
               does not support."),
    enable(0x10A, 4, "temperature_charge_fet_control", "TDCFEN")
        .does("Whether the hardware itself switches charging off when it finds the pack too hot \
               or too cold."),
    enable(0x10A, 5, "temperature_discharge_fet_control", "TDDFEN")
        .does("Whether the hardware itself switches discharge off when it finds the pack too hot \
               or too cold."),
    enable(0x10A, 6, "over_temperature_detection", "OTDEN")
        .does("Whether the hardware looks for a temperature above \
               over_temperature_detection_threshold."),
    enable(0x10A, 7, "under_temperature_detection", "UTDEN")
        .does("Whether the hardware looks for a temperature below \
               under_temperature_detection_threshold."),
    temperature(0x10C, "under_temperature_detection_threshold").symbol("D_UTDH").on(LARGE)
        .does("The temperature below which the hardware of a sleeping RAJ240100 finds the pack \
               too cold."),
    temperature(0x10E, "over_temperature_detection_threshold").symbol("D_OTDH").on(LARGE)
        .does("The temperature above which the hardware of a sleeping RAJ240100 finds the pack \
               too hot."),
];
