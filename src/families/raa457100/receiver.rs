//! Register access. Auto-increment is not documented, so each transfer moves one register.

use super::board::R_ICHG;
use super::registers::*;
use crate::chip::pack::{Pack, read_each};
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::field::table::row;
use crate::field::{Board, Field, Meaning, Reading, Role, Unit};
use crate::smbus::Link;

/// A pin's current is this many times its voltage over its resistor.
const CURRENT_RATIO: f64 = 80.0;
const FIRST_ADC_REGISTER: u32 = 0x36;

const BATTERY_ASSIST: &Field = row(FIELDS, "bat_assistdet");
pub const CHARGE_MODE_2: u32 = 8;

/// The charge current, for as long as that is the battery's current. No discharge is measured.
pub const CURRENT: &Field = &{
    let mut field = ADC_ICHG_I2C
        .alias("")
        .role(Role::Derived)
        .note("the charge current; unavailable while the battery feeds the load");
    field.name = "current";
    field
};

/// The registers' fields, and [`CURRENT`].
pub static READINGS: [Field; FIELDS.len() + 1] = {
    let mut readings = [*CURRENT; FIELDS.len() + 1];
    readings
        .split_at_mut(FIELDS.len())
        .0
        .copy_from_slice(FIELDS);
    readings
};

/// With no PEC, two reads must agree.
pub fn get(link: &mut Link, register: u8) -> Result<u8> {
    link.agreeing(|link| link.read_byte(register))
}

pub fn get_field(link: &mut Link, field: &Field) -> Result<u32> {
    Ok(field.raw(&[get(link, field.at as u8)?]))
}

/// Writes a register until the bits of `mask` read back.
pub fn set(link: &mut Link, register: u8, byte: u8, mask: u8) -> Result<()> {
    let byte = if register == WRITE_ENABLE {
        byte & !FORBIDDEN_BITS
    } else {
        byte
    };
    let mut found = 0;
    let holds = |link: &mut Link| {
        found = get(link, register)?;
        Ok(((found ^ byte) & mask == 0).then_some(()))
    };
    if link
        .write_confirmed(|link| link.write_byte(register, byte), holds)?
        .is_none()
    {
        fail!(
            VerifyMismatch,
            "register 0x{register:02X} differs: wrote {byte:02X}, read {found:02X}"
        );
    }
    Ok(())
}

/// Sets a bit that starts something, and waits for it to clear itself.
pub fn trigger(link: &mut Link, bit: &Field, other_bits: u8) -> Result<()> {
    link.retrying(|link, _| link.write_byte(bit.at as u8, other_bits | bit.bytes(1)[0]))?;
    await_clear(link, bit)
}

pub fn await_clear(link: &mut Link, bit: &Field) -> Result<()> {
    let is_clear = |link: &mut Link| Ok((get_field(link, bit)? == 0).then_some(()));
    link.poll(ms(1500), ms(1), is_clear)?
        .ok_or_else(|| Code::NotReady.error(format!("{} does not clear itself", bit.name)))
}

pub fn adc_is_on(link: &mut Link) -> Result<bool> {
    Ok((2..=8).contains(&get_field(link, MCTRL_STATE_MON)?))
}

/// Latches a fresh sample. False where the ADC is off.
fn sample(link: &mut Link) -> Result<bool> {
    if !adc_is_on(link)? {
        return Ok(false);
    }
    let latched = trigger(link, ADC_UPLOAD, 0);
    if latched
        .as_ref()
        .is_err_and(|error| error.code() == Code::NotReady)
    {
        // A memory that holds a copy of a receiver's registers would keep the bit.
        set(link, ADC_UPLOAD.at as u8, 0, 1)?;
    }
    latched.map(|()| true)
}

pub fn read(pack: &mut Pack, fields: &[&'static Field]) -> Vec<Reading> {
    let (link, board) = (&mut pack.link, &pack.options.board);
    let mut sampled = None;
    // Each register is read once, which for 0x30 is a matter of not losing its bits.
    let mut known = [None; COUNT];
    let mut register = |link: &mut Link, at: usize| match known[at] {
        Some(byte) => Ok(byte),
        None => link
            .read_byte(at as u8)
            .inspect(|byte| known[at] = Some(*byte)),
    };
    read_each(fields, |field| {
        let is_adc = (FIRST_ADC_REGISTER..WRITE_ENABLE.into()).contains(&field.at);
        if is_adc && !sampled.get_or_insert_with(|| sample(link)).clone()? {
            return Ok(Reading::unavailable(
                field,
                "the ADC is off in discharge mode",
            ));
        }
        let mut bytes = field
            .range()
            .map(|at| register(link, at))
            .collect::<Result<Vec<u8>>>()?;
        let whole = bytes[0];
        if let (Role::Derived, Meaning::Flags(flags)) = (field.role, field.meaning) {
            bytes[0] &= flags.iter().fold(0, |mask, flag| mask | 1 << flag.0);
        }
        let kohm = board.get(&R_ICHG).map(|ohms| ohms / 1e3);
        Ok(if field == CURRENT {
            let state = register(link, MCTRL_STATE_MON.at as usize)?;
            battery_current(&bytes, kohm, state)
        } else if field == ADC_ICHG_I2C {
            let why = "at the RICHG pin; the current needs --r-ichg";
            current(field, &bytes, kohm, RICHG_PIN_VOLTAGE, why)
        } else if field == ADC_IVCC_I2C {
            let code = RIMON_RESISTOR.raw(&[register(link, RIMON_RESISTOR.at as usize)?]);
            let kohm = [1.2, 2.4, 4.8].get(code as usize).copied();
            let why = "at the RIMON pin, whose resistor was not recognised";
            current(field, &bytes, kohm, RIMON_PIN_VOLTAGE, why)
        } else if field.size == 1 {
            field.decode(&bytes, board).with_raw(whole.into())
        } else {
            field.decode(&bytes, board)
        })
    })
}

/// `state` is register 0x31. Never a pin's voltage, which a script would take for mA.
fn battery_current(bytes: &[u8], kohm: Option<f64>, state: u8) -> Reading {
    // In charge mode 1 the regulator is off, so any load is on the battery (table 8.1.2).
    if MCTRL_STATE_MON.raw(&[state]) != CHARGE_MODE_2 || BATTERY_ASSIST.raw(&[state]) == 1 {
        let why = "the battery feeds the load, and the receiver measures no discharge";
        Reading::unavailable(CURRENT, why)
    } else if kohm.is_none() {
        Reading::unavailable(CURRENT, "it needs the board's R_ICHG: give --r-ichg")
    } else {
        current(CURRENT, bytes, kohm, RICHG_PIN_VOLTAGE, "")
    }
}

/// The current through a resistor, or else the voltage across it and why that is all.
fn current(
    own: &Field,
    bytes: &[u8],
    kohm: Option<f64>,
    pin: &Field,
    why: &'static str,
) -> Reading {
    match (kohm, pin.meaning) {
        (Some(kohm), Meaning::Number { scale, .. }) => own
            .scaled(scale * CURRENT_RATIO / kohm / 1e3, Unit::Milliamp)
            .decode(bytes, Board::NONE),
        _ => pin.decode(bytes, Board::NONE).with_note(why),
    }
}
