//! The register file: reset values, writable bits, and what an access sets off.

use std::ops::RangeInclusive;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::charger::State;
use super::power::Mode;
use super::{Receiver, World};

pub const CHARGE_ENABLE: u8 = 0x01;
pub const CHARGE_CURRENTS: u8 = 0x02;
pub const CHARGE_VOLTAGES: u8 = 0x03;
pub const CHARGE_TIMERS: u8 = 0x04;
pub const THERMISTOR_HYSTERESIS: u8 = 0x0A;
pub const FAST_HEADROOM: u8 = 0x11;
pub const IDLE_HEADROOM: u8 = 0x12;
const RIMON_AND_PHASE: u8 = 0x19;
pub const RECTIFIER: u8 = 0x1A;
pub const RECTIFIER_HYSTERESIS: u8 = 0x1F;
pub const TRANSMIT: u8 = 0x20;
pub const PACKET_OUT: u8 = 0x21;
pub const PACKET_IN: u8 = 0x24;
pub const WPT_TIMING: u8 = 0x27;
const INTERRUPT_MASK: u8 = 0x2F;
const INTERRUPTS: u8 = 0x30;
const MODE: u8 = 0x31;
const CHARGE_STATUS: u8 = 0x32;
const ERRORS: u8 = 0x33;
const BATTERY_STATUS: u8 = 0x34;
const ADC_UPLOAD: u8 = 0x35;
const ADC_RESULTS: u8 = 0x36;
const WRITE_ENABLE: u8 = 0x40;
const TEST_REGISTERS: RangeInclusive<u8> = 0x41..=0x6F;
const TEST_BITS: u8 = 0xC0;

// The bits of 0x30 that a read clears.
pub const PACKET_RECEIVED: u8 = 1 << 0;
pub const STATE_CHANGED: u8 = 1 << 1;

const RESET_VALUES: [(u8, &[u8]); 4] = [
    (0x02, &[0x54, 0x10, 0x0F, 153, 177, 86, 140, 212, 18]),
    (0x11, &[48, 144, 10, 32, 0, 32, 64, 32]),
    (0x1B, &[11, 23, 46, 91, 11]),
    (0x27, &[0x7D, 32, 11, 20]),
];

fn writable_bits(register: u8) -> u8 {
    match register {
        0x00 | 0x01 | 0x10 | 0x20 | 0x35 => 0x01,
        0x02 | 0x03 | 0x05..=0x09 | 0x0D | 0x0E | 0x11..=0x14 | 0x16..=0x18 => 0xFF,
        0x1B..=0x1F | 0x21..=0x23 | 0x27..=0x2A | 0x40 => 0xFF,
        0x04 => 0xDF,
        0x0A => 0x9F,
        0x0B => 0x03,
        0x0C => 0x7F,
        0x15 => 0x07,
        0x1A | 0x2F => 0x0F,
        0x34 => 0x04,
        _ => 0x00,
    }
}

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub struct Registers {
    /// 0x00 to 0x3F. Status bits are worked out as they are read.
    #[serde(with = "hex")]
    values: [u8; 64],
    write_enable: u8,
    /// The thresholds in use, each at its register's number.
    #[serde(with = "hex")]
    uploaded: [u8; 32],
    thermistor_due: Option<Duration>,
    rectifier_due: Option<Duration>,
    adc_due: Option<Duration>,
}

impl Default for Registers {
    fn default() -> Self {
        let mut values = [0; 64];
        for (first, bytes) in RESET_VALUES {
            values[first.into()..][..bytes.len()].copy_from_slice(bytes);
        }
        let uploaded = std::array::from_fn(|register| values[register]);
        Self {
            values,
            write_enable: 0,
            uploaded,
            thermistor_due: None,
            rectifier_due: None,
            adc_due: None,
        }
    }
}

impl Registers {
    pub fn get(&self, register: u8) -> u8 {
        match register {
            0x00..WRITE_ENABLE => self.values[usize::from(register)],
            WRITE_ENABLE => self.write_enable,
            _ => 0,
        }
    }

    pub fn set(&mut self, register: u8, byte: u8) {
        match register {
            0x00..WRITE_ENABLE => self.values[usize::from(register)] = byte,
            WRITE_ENABLE => self.write_enable = byte,
            _ => {}
        }
    }

    pub fn bit(&self, register: u8, position: u8) -> bool {
        self.get(register) >> position & 1 == 1
    }

    /// A two-bit field, to choose from four values with.
    pub fn pair(&self, register: u8, lowest_bit: u8) -> usize {
        usize::from(self.get(register) >> lowest_bit & 3)
    }

    pub fn uploaded(&self, register: u8) -> u8 {
        self.uploaded[usize::from(register)]
    }

    pub fn set_uploaded(&mut self, register: u8, byte: u8) {
        self.uploaded[usize::from(register)] = byte;
    }

    /// Notes an event in 0x30. The register map has the mask hide the flag, and not just the pin.
    pub fn raise(&mut self, event: u8) {
        self.set(
            INTERRUPTS,
            self.get(INTERRUPTS) | event & !self.get(INTERRUPT_MASK),
        );
    }

    fn uploads_due(&self) -> impl Iterator<Item = Duration> {
        [self.thermistor_due, self.rectifier_due, self.adc_due]
            .into_iter()
            .flatten()
    }

    pub fn next_upload(&self) -> Option<Duration> {
        self.uploads_due().min()
    }

    pub fn last_upload(&self) -> Option<Duration> {
        self.uploads_due().max()
    }

    /// The upload bit is the top one of the last register.
    fn upload(&mut self, registers: RangeInclusive<u8>) {
        self.values[usize::from(*registers.end())] &= 0x7F;
        for register in registers {
            self.set_uploaded(register, self.get(register));
        }
    }
}

impl Receiver {
    /// What a read would give.
    pub(super) fn shown(&self, register: u8) -> u8 {
        let power = &self.ram.power;
        let status = match register {
            RIMON_AND_PHASE => self.rimon_and_phase(),
            RECTIFIER => self.rectifier_status(),
            INTERRUPTS => power.live_interrupts() & !self.ram.registers.get(INTERRUPT_MASK),
            MODE => power.mode_status(),
            CHARGE_STATUS => self.charge_status(),
            ERRORS => self.error_status(),
            BATTERY_STATUS => power.battery_status(),
            _ => 0,
        };
        self.ram.registers.get(register) | status
    }

    pub(super) fn read_register(&mut self, register: u8) -> u8 {
        if TEST_REGISTERS.contains(&register) {
            self.enter_test_mode();
            return self.analog.noise_at(self.now).u8(..);
        }
        let byte = self.shown(register);
        if register == INTERRUPTS {
            self.interrupt_reads = self.interrupt_reads.saturating_add(1);
            self.ram.registers.values[usize::from(INTERRUPTS)] &=
                !(PACKET_RECEIVED | STATE_CHANGED);
        }
        byte
    }

    pub(super) fn write_register(&mut self, register: u8, byte: u8) {
        if TEST_REGISTERS.contains(&register) || (register == WRITE_ENABLE && byte & TEST_BITS != 0)
        {
            self.enter_test_mode();
        }
        let (tick, registers) = (self.next_tick(), &mut self.ram.registers);
        if register <= 0x0F && !registers.bit(WRITE_ENABLE, 0) {
            return;
        }
        let writable = writable_bits(register);
        registers.set(
            register,
            registers.get(register) & !writable | byte & writable,
        );
        match register {
            CHARGE_ENABLE if byte & 0x01 == 0 => self.enter(State::Initial),
            THERMISTOR_HYSTERESIS if byte & 0x80 != 0 => registers.thermistor_due = Some(tick),
            RECTIFIER_HYSTERESIS if byte & 0x80 != 0 => registers.rectifier_due = Some(tick),
            // With the converter off, nothing ever clears the bit.
            ADC_UPLOAD if byte & 0x01 != 0 && self.ram.power.mode != Mode::Discharge => {
                registers.adc_due = Some(tick)
            }
            TRANSMIT if byte & 0x01 != 0 => self.transmit(),
            _ => {}
        }
    }

    fn enter_test_mode(&mut self) {
        self.forbidden_accesses = self.forbidden_accesses.saturating_add(1);
        self.ram.test_mode = true;
    }

    pub(super) fn finish_uploads(&mut self, world: &World) {
        let (now, registers) = (self.now, &mut self.ram.registers);
        if registers
            .thermistor_due
            .take_if(|due| *due <= now)
            .is_some()
        {
            registers.upload(0x05..=THERMISTOR_HYSTERESIS);
        }
        if registers.rectifier_due.take_if(|due| *due <= now).is_some() {
            registers.upload(0x1B..=RECTIFIER_HYSTERESIS);
        }
        if registers.adc_due.take_if(|due| *due <= now).is_some() {
            for (register, byte) in (ADC_RESULTS..).zip(self.convert(world).as_flattened()) {
                self.ram.registers.set(register, *byte);
            }
            self.ram.registers.set(ADC_UPLOAD, 0);
        }
    }
}
