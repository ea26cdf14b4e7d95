//! A new gauge: the options that describe it, and what its data flash holds.

use super::analog::Analog;
use super::control::Access;
use super::flash::{BLOCK, Flash, at, has_class, setting};
use super::power::Mode;
use super::{Gauge, Variant};
use crate::error::Result;
use crate::sim::options::Options;

/// Runs of words: class, first offset, values.
const WORDS: &[(u8, usize, &[i32])] = &[
    (0x00, 0x02, &[0x0800, 0x0100, 0x0000]), // firmware, parameter and mask versions
    (0x00, 0x10, &[0, 0]),                   // pack ID and sub ID
    (0x01, 0x00, &[0]),                      // PackConfigA
    (0x01, 0x08, &[3700, 2420, -500, 0]),    // design voltage and capacity, max load, cycle count
    (0x01, 0x18, &[4350, 50, 100]),          // full charge: voltage, its window, current
    (0x02, 0x00, &[3400, 2750]),             // lower limit, forced empty
    (0x02, 0x1C, &[2450]),                   // initial capacity
    (0x03, 0x00, &[245, 367, 74, 184]),      // SOC1 and SOCF, set and clear
    (0x03, 0x0A, &[-50, 500]),               // charge inhibit
    (0x03, 0x10, &[0, 2950, 3100]),          // alert mask, battery low
    (0x03, 0x18, &[4400, 4300, -10, 10]),    // battery high, discharge and charge currents
    (0x04, 0x00, &[600, 550]),               // hot discharge
    (0x04, 0x06, &[550, 500, -3000, -2000]), // hot charge, discharge overcurrent
    (0x04, 0x10, &[3000, 2000, -200, -150]), // charge overcurrent, cold
    (0x04, 0x1A, &[600, 550]),               // hot
    (0x05, 0x00, &[2400, 2500]),             // system shutdown
    (0x05, 0x06, &[2850, 3000]),             // undervoltage
    (0x05, 0x0C, &[4500, 4350, 2900, 4450]), // overvoltage, first voltage extremes
    (0x05, 0x16, &[0, 0, 150, 350]),         // first current and temperature extremes
    (0x0B, 0x02, &[0]),                      // NoOcvVoltage
    (0x0F, 0x00, &[0x1234, 0x5678]),         // unseal key
    (0xF1, 0x00, &[0xFFFF]),                 // correction flag
    (0xF1, 0x0A, &[-1, -1]),                 // current gain and offset
    // The datasheet has no defaults for the rest.
    (
        0x06,
        0x00,
        &[28500, 25900, 22400, 18300, 14200, 10600, 7700, 5500],
    ), // thermistor thresholds
    (0x0F, 0x04, &[0xABCD, 0xEF01]), // full-access key
    (0x70, 0x00, &[2900, 4450]),     // lifetime extremes, as class 5 starts them
    (0x70, 0x06, &[0, 0]),
    (0x70, 0x0C, &[150, 350]),
];

/// Runs of bytes: class, first offset, values.
const BYTES: &[(u8, usize, &[u8])] = &[
    (0x00, 0x00, b"G0"),
    (0x01, 0x02, &[0; 6]),   // PackConfigB to G
    (0x01, 0x1E, &[60, 10]), // full charge: time, current window
    (0x02, 0x11, &[60, 20]), // sleep delay and interval
    (0x03, 0x08, &[98, 95]), // FC clear, CHG set
    (0x03, 0x0E, &[50]),     // charge inhibit hysteresis
    (0x03, 0x16, &[2, 2]),   // alarm delays, as are the next three
    (0x04, 0x04, &[2, 2]),
    (0x04, 0x0E, &[2, 2]),
    (0x04, 0x18, &[2, 2]),
    (0x05, 0x04, &[8, 75]),  // shutdown delay, health threshold
    (0x05, 0x0A, &[5, 5]),   // undervoltage and overvoltage delays
    (0x05, 0x14, &[20, 50]), // lifetime steps of voltage and current
    (0x05, 0x1E, &[50, 20]), // lifetime step of temperature, and interval
    (0x08, 0x03, &[0xFF]),   // thermistor function
    (0x0B, 0x04, &[0]),      // NoOcvVoltRange
    (0x0B, 0x13, &[5]),      // capacity correction, and its forced form
    (0x0B, 0x1C, &[80]),
    (0xF1, 0x04, &[0xFF; 6]), // gains and offsets
    (0xF2, 0x00, &[0xFF; BLOCK]),
    (0xF3, 0x00, &[0xFF; BLOCK]),
    (0xF4, 0x00, &[0xFF; BLOCK]),
    // The datasheet has no defaults for the rest.
    (0x00, 0x08, b"SIM-1S1P"),
    (0x08, 0x00, &[14, 10, 0]), // thermistor shifts
    (
        0x0F,
        0x08,
        &0x0123_4567_89AB_CDEF_FEDC_BA98_7654_3210_u128.to_be_bytes(),
    ),
    (0x70, 0x04, &[0, 0]), // lifetime counters
    (0x70, 0x0A, &[0, 0]),
    (0x70, 0x10, &[0, 0]),
];

/// A made-up 4.35 V cell, full to empty: resting millivolts, and the percentage left.
const OCV_MV: [u16; 20] = [
    4340, 4280, 4220, 4160, 4105, 4050, 4000, 3955, 3905, 3865, 3835, 3810, 3790, 3770, 3745, 3715,
    3685, 3600, 3400, 3000,
];
const OCV_PERCENT: [u16; 20] = [
    100, 95, 90, 85, 80, 75, 70, 65, 60, 55, 50, 45, 40, 32, 24, 16, 10, 4, 1, 0,
];

impl Gauge {
    pub(super) fn new(seed: u64, options: &mut Options) -> Result<Self> {
        let (blank, uncalibrated) = (options.flag("blank")?, options.flag("uncalibrated")?);
        let unseal_key = options.integer("unseal-key", 0..=u32::MAX.into())?;
        let flash = Flash::erased(options.flag("big-endian")?, options.flag("latch-settings")?);
        let mut gauge = Self {
            variant: Variant {
                ti: options.flag("ti")?,
                celsius: options.flag("celsius")?,
                reset_seals: options.flag("reset-seals")?,
                auth_forward: options.flag("auth-forward")?,
                model_name: options.bytes("model-name")?,
            },
            analog: Analog::new(seed),
            flash: program(flash, seed, unseal_key.map(|key| key as u32)),
            gauging_enabled: options.flag("gauging")? || !(blank || uncalibrated),
            is_new: true,
            ..Self::default()
        };
        if options.flag("unsealed")? || blank {
            gauge.access = Access::Unsealed;
        }
        if options.flag("shutdown")? {
            (gauge.ram.mode, gauge.is_new) = (Mode::Shutdown, false);
        }
        Ok(gauge)
    }
}

fn program(mut flash: Flash, seed: u64, unseal_key: Option<u32>) -> Flash {
    // Unnamed bytes are never 00 or FF, so a host that pads them with either is found out.
    let mut random = fastrand::Rng::with_seed(seed ^ 0xF1A5);
    for class in (0..=u8::MAX).filter(|class| has_class(*class)) {
        let mut block = [0; BLOCK];
        random.fill(&mut block);
        flash.store(at(class, 0), &block.map(|byte| byte.clamp(0x01, 0xFE)));
    }
    for &(class, offset, words) in WORDS {
        for (index, word) in words.iter().enumerate() {
            flash.store_word(at(class, offset + 2 * index), *word as u16);
        }
    }
    for &(class, offset, bytes) in BYTES {
        flash.store(at(class, offset), bytes);
    }
    // A made-up quadratic for each of the thermistor's eight ranges.
    for range in 0..8_i16 {
        for (term, value) in [120 + 45 * range, -2100 - 130 * range, 620 + 55 * range]
            .into_iter()
            .enumerate()
        {
            flash.store_word(at(0x06, 0x10) + 6 * range as usize + 2 * term, value as u16);
        }
    }
    for (index, (millivolts, percent)) in OCV_MV.into_iter().zip(OCV_PERCENT).enumerate() {
        flash.store_word(setting::OCV_VOLTAGES + 2 * index, millivolts);
        flash.store_word(setting::OCV_CHARGES + 2 * index, percent << 8);
    }
    if let Some(key) = unseal_key {
        flash.store_word(setting::UNSEAL_KEY, (key >> 16) as u16);
        flash.store_word(setting::UNSEAL_KEY + 2, key as u16);
    }
    flash.apply();
    flash
}
