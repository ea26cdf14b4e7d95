//! Charging, interrupts and WPT packets.

use std::time::Duration;

use super::apply::{self, require_named, with_write_enable};
use super::receiver::{self, CHARGE_MODE_2, get, get_field, set};
use super::registers::*;
use crate::chip::Done;
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Result, fail};
use crate::field::{Board, Field, Image, Reading};
use crate::smbus::Link;

const CHARGING: std::ops::RangeInclusive<u32> = 1..=4;
/// Headers below this belong to power control.
const FIRST_USER_HEADER: u8 = 0x10;
const TRANSMIT_DATA: u8 = 0x21;
const RECEIVED_DATA: u8 = 0x24;

fn set_field(link: &mut Link, field: &Field, raw: u32) -> Result<()> {
    let (register, mask) = (field.at as u8, field.byte_masks()[0]);
    let write = |link: &mut Link| {
        get(link, register)
            .and_then(|byte| set(link, register, byte & !mask | field.bytes(raw)[0], mask))
    };
    if register > LAST_PROTECTED {
        return write(link);
    }
    let was_enabled = get_field(link, I2C_WRITE_EN)? == 1;
    with_write_enable(link, was_enabled, write)
}

fn show(link: &mut Link, field: &Field) -> Result<Reading> {
    Ok(field.decode(&[get(link, field.at as u8)?], Board::NONE))
}

pub fn charge(pack: &mut Pack, on: bool) -> Result<Done> {
    require_named(pack)?;
    pack.act(
        if on {
            "start charging"
        } else {
            "stop charging"
        },
        |pack| {
            let link = &mut pack.link;
            set_field(link, CHG_EN, on.into())?;
            let follows = |link: &mut Link| {
                Ok((CHARGING.contains(&get_field(link, CHG_STATE_MON)?) == on).then_some(()))
            };
            // The battery's voltage is judged over 256 ms.
            let followed = link.poll(ms(700), ms(10), follows)?.is_some();
            let (state, mode) = (show(link, CHG_STATE_MON)?, show(link, MCTRL_STATE_MON)?);
            if !on && !followed {
                fail!(NotReady, "CHG_EN is clear, but the charge state is still {state}";
                next "with the ATCHG pin high it charges by itself: take it off the charger");
            }
            let text = format!(
                "charging is {}; the charge state is {state}, in {mode}",
                if on {
                    "enabled until power is lost"
                } else {
                    "disabled"
                }
            );
            Ok(Done::confirmed(text)
                .with("value", on)
                .with("charge_state", state.to_string())
                .with("mode", mode.to_string()))
        },
    )
}

/// Reads 0x30, which clears its first two bits.
pub fn interrupts(pack: &mut Pack) -> Vec<Reading> {
    let fields: Vec<_> = FIELDS
        .iter()
        .filter(|field| field.at == u32::from(INTERRUPTS))
        .collect();
    match pack.options.dry_run {
        true => fields
            .iter()
            .map(|field| Reading::unavailable(field, "dry run: reading would clear it"))
            .collect(),
        false => pack.read(&fields),
    }
}

fn require_transmitter(link: &mut Link) -> Result<()> {
    if get_field(link, MCTRL_STATE_MON)? != CHARGE_MODE_2 {
        fail!(NotReady,
            "WPT packets need charge mode 2, and the mode is {}", show(link, MCTRL_STATE_MON)?;
            next "put the receiver on its transmitter");
    }
    Ok(())
}

/// A header and two message bytes. The chip adds the checksum.
pub fn send_packet(pack: &mut Pack, packet: [u8; 3]) -> Result<Done> {
    require_named(pack)?;
    if packet[0] < FIRST_USER_HEADER {
        fail!(Refused,
            "headers 0x00 to 0x0F belong to power control"; next "use a header from 0x10 to 0xFF");
    }
    require_transmitter(&mut pack.link)?;
    let shown = crate::bus::trace::spell(&packet, 3);
    pack.act(&format!("send {shown}"), |pack| {
        let (link, trigger) = (&mut pack.link, WPT_T_TRIGGER);
        receiver::await_clear(link, trigger)?;
        (TRANSMIT_DATA..)
            .zip(packet)
            .try_for_each(|(register, byte)| set(link, register, byte, 0xFF))?;
        // After a NACK, a trigger that is set shows that the packet is on its way all the same.
        if let Err(error) = link.write_byte(trigger.at as u8, 1)
            && get_field(link, trigger)? == 0
        {
            return Err(error);
        }
        receiver::await_clear(link, trigger)?;
        Ok(Done::confirmed(format!("sent {shown}"))
            .with("header", packet[0])
            .with("message", &packet[1..]))
    })
}

/// Only 0x30 shows a packet's arrival, so waiting for one reads and clears it.
pub fn await_packet(pack: &mut Pack, timeout: Duration) -> Result<[u8; 3]> {
    let (host, link) = (pack.host(), &mut pack.link);
    require_transmitter(link)?;
    if get_field(link, INT_WPT_CM_RCV_MASK)? == 1 {
        host.warn("int_wpt_cm_rcv_mask is set, which may hide a packet");
    }
    let arrived = |link: &mut Link| {
        let interrupts = link.read_byte(INTERRUPTS)?;
        if interrupts & 2 != 0 {
            host.note("the charge state has changed; that interrupt is now cleared");
        }
        Ok((interrupts & 1 == 1).then_some(()))
    };
    if link.poll(timeout, ms(20), arrived)?.is_none() {
        fail!(NotReady, "no packet arrived within {} s", timeout.as_secs_f64();
            next "check that the transmitter sends one, or raise --timeout");
    }
    Ok([
        get(link, RECEIVED_DATA)?,
        get(link, RECEIVED_DATA + 1)?,
        get(link, RECEIVED_DATA + 2)?,
    ])
}

/// A named write goes through the same guard as the command that it stands for.
pub(super) fn write(pack: &mut Pack, field: &'static Field, raw: u32) -> Result<Done> {
    require_named(pack)?;
    let shown = field.decode(&field.bytes(raw), &pack.options.board);
    let action = format!("set {} to {shown}", field.name);
    let done = format!(
        "{} is {shown}, as read back; it lasts only until power is lost",
        field.name
    );
    let done = Done::confirmed(done).with_reading(&shown);
    if SETTINGS.contains(field) {
        let mut patch = Image::empty(COUNT);
        patch.set(field, &field.bytes(raw));
        apply::apply(pack, &patch)?;
        pack.act(&action, |_| Ok(done))
    } else if field == CHG_EN {
        charge(pack, raw == 1)
    } else if field == WPT_T_TRIGGER {
        fail!(Refused, "the trigger is not written by name";
            next "use `packctl raa send`, which checks the header")
    } else if TRIGGERS.contains(&field) {
        fail!(Refused, "{} is a trigger, and is not written by name", field.name;
            next "`apply` and `read` set it where it is needed")
    } else {
        pack.act(&action, |pack| {
            set_field(&mut pack.link, field, raw).map(|()| done)
        })
    }
}
