//! Control requests: status switches, calibration mode, reset, OCV correction and the lock level.

use crate::chip::Done;
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Result, fail};
use crate::families::mm8118::access::{self, Level, with_access};
use crate::families::mm8118::commands::*;
use crate::families::mm8118::gauge::{self, BUSY};
use crate::families::mm8118::restart::{agree_if_it_may_lock, keeping_access};
use crate::field::{Access, Board, Field, names, quantity};
use crate::smbus::{Link, answered};

const SET_SLEEP: u16 = 0x0010;
const SET_HIBERNATE: u16 = 0x0011;
const CLEAR_HIBERNATE: u16 = 0x0012;
const SET_SHUTDOWN: u16 = 0x0013;
const CLEAR_SHUTDOWN: u16 = 0x0014;

// Bits of the status.
const FULL_SLEEP: u16 = 1 << 5;
const HIBERNATE: u16 = 1 << 6;
const SHUTDOWN: u16 = 1 << 7;

/// A bit of the flags.
const OCV_TAKEN: u16 = 1 << 7;

/// A Control request by name or code.
pub fn control(pack: &mut Pack, name: &str) -> Result<Done> {
    let field = find_request(name)?;
    if field.access == Access::Read {
        return ask(pack, field);
    }
    match code_of(field) {
        SET_SLEEP => send_switch(pack, field, FULL_SLEEP, true),
        SET_HIBERNATE => send_switch(pack, field, HIBERNATE, true),
        CLEAR_HIBERNATE => send_switch(pack, field, HIBERNATE, false),
        SET_SHUTDOWN => send_switch(pack, field, SHUTDOWN, true),
        CLEAR_SHUTDOWN => send_switch(pack, field, SHUTDOWN, false),
        OCV_CMD => correct_ocv(pack, CONTROL, OCV_CMD),
        SEALED => access::change(pack, Level::Sealed),
        RESET => reset(pack),
        IG_ENABLE => start_gauging(pack, field),
        CAL_ENABLE => {
            let is_on = gauge::status(&mut pack.link)? & CALIBRATION_MODE != 0;
            calibration_mode(pack, !is_on)
        }
        SET_LOCKTYPE => set_lock_type(pack, field),
        _ => calibration_measurements(pack, field),
    }
}

fn find_request(name: &str) -> Result<&'static Field> {
    let requests = || COMMANDS.iter().filter(|field| field.request.is_some());
    let by_code = quantity::integer(name).and_then(|code| request(code.try_into().ok()?));
    let Some(field) = by_code.or_else(|| requests().find(|field| field.answers_to(name))) else {
        // The text may be half of a key, so it is not repeated.
        let nearest = names::nearest(name, requests().map(|field| field.name)).unwrap_or_default();
        fail!(Refused, "that is not a documented Control request; the nearest is `{nearest}`";
            next "keys are sent with `packctl mm unseal`");
    };
    Ok(field)
}

fn code_of(field: &Field) -> u16 {
    field.request.unwrap_or_default()
}

fn ask(pack: &mut Pack, field: &Field) -> Result<Done> {
    // Asked once: a second PREV_MACWRITE would only answer with the first.
    let answer = gauge::ask(&mut pack.link, code_of(field))?;
    let reading = field.decode(&answer.to_le_bytes(), Board::NONE);
    Ok(Done::confirmed(format!("{}: {reading}", field.name)).with_reading(&reading))
}

/// Sends a request until the status shows `bit` as `set`.
pub fn switch(link: &mut Link, request: u16, bit: u16, set: bool) -> Result<()> {
    let shows = |status: u16| (status & bit != 0) == set;
    if shows(gauge::status(link)?) {
        return Ok(());
    }
    let taken = link.write_confirmed(
        |link| link.write_word(CONTROL, request),
        |link| gauge::await_status(link, BUSY, shows),
    )?;
    if taken.is_none() {
        fail!(
            VerifyMismatch,
            "the gauge ACKed request 0x{request:04X}, but its status does not show it"
        );
    }
    Ok(())
}

fn confirmed(field: &Field, is_set: bool) -> Done {
    Done::confirmed(format!("{} done, as the status confirms", field.name)).with("value", is_set)
}

fn send_switch(pack: &mut Pack, field: &Field, bit: u16, set: bool) -> Result<Done> {
    pack.act(&format!("send {}", field.name), |pack| {
        switch(&mut pack.link, code_of(field), bit, set)?;
        Ok(confirmed(field, set))
    })
}

fn start_gauging(pack: &mut Pack, field: &Field) -> Result<Done> {
    let action = "start gauging, for which there is no opposite request";
    pack.act_if_agreed(action, |pack| {
        with_access(pack, Level::Unsealed, None, |pack| {
            switch(&mut pack.link, IG_ENABLE, GAUGING, true)
        })?;
        Ok(confirmed(field, true))
    })
}

fn set_lock_type(pack: &mut Pack, field: &Field) -> Result<Done> {
    pack.act_if_agreed("send SET_LOCKTYPE, whose effect is not published", |pack| {
        let answer = pack.link.once(|link| gauge::ask(link, SET_LOCKTYPE))?;
        Ok(
            Done::unconfirmed(format!("{}: raw answer 0x{answer:04X}", field.name))
                .with_raw(answer),
        )
    })
}

pub fn calibration_mode(pack: &mut Pack, on: bool) -> Result<Done> {
    let toggle = |pack: &mut Pack| {
        with_access(pack, Level::Unsealed, None, |pack| {
            switch(&mut pack.link, CAL_ENABLE, CALIBRATION_MODE, on)
        })?;
        let text = format!(
            "calibration mode is {}, as the status confirms",
            if on { "on" } else { "off" }
        );
        Ok(Done::confirmed(text).with("value", on))
    };
    if on {
        pack.act_if_agreed("stop gauging and enter calibration mode", toggle)
    } else {
        pack.act("leave calibration mode", toggle)
    }
}

/// ENTER_CAL or EXIT_CAL. What they put out has no published meaning, so it is given raw.
fn calibration_measurements(pack: &mut Pack, field: &Field) -> Result<Done> {
    if gauge::status(&mut pack.link)? & CALIBRATION_MODE == 0 {
        fail!(Refused, "{} works only in calibration mode", field.name;
            next "run `packctl mm calibration-mode on` first");
    }
    pack.act(&format!("send {}", field.name), |pack| {
        let answer = with_access(pack, Level::Unsealed, None, |pack| {
            gauge::ask(&mut pack.link, code_of(field))
        })?;
        let text = format!(
            "{} sent; it has no status bit, and its raw answer is 0x{answer:04X}",
            field.name
        );
        Ok(Done::unconfirmed(text).with_raw(answer))
    })
}

/// Resets an unsealed gauge. It NACKs, and then is not ready, which shows that the reset took.
pub fn restart(link: &mut Link) -> Result<()> {
    restart_by(link, CONTROL, RESET)
}

fn restart_by(link: &mut Link, command: u8, request: u16) -> Result<()> {
    let restarted = |link: &mut Link| {
        let mut is_silent = true;
        for _ in 0..3 {
            is_silent &= answered(link.once(|link| link.read_byte(CLASS)))?.is_none();
        }
        let status = gauge::await_status(link, BUSY, |_| true)?;
        Ok((is_silent || status.is_some_and(|status| status & NOT_READY != 0)).then_some(()))
    };
    let taken = link.write_confirmed(|link| link.write_word(command, request), restarted)?;
    if taken.is_none() {
        fail!(
            VerifyMismatch,
            "the gauge ACKed the reset, but shows no sign of a restart"
        );
    }
    gauge::await_ready(link).map(drop)
}

pub fn reset(pack: &mut Pack) -> Result<Done> {
    reset_by(pack, CONTROL, RESET)
}

pub fn reset_by(pack: &mut Pack, command: u8, request: u16) -> Result<Done> {
    pack.act("reset the gauge", |pack| {
        access::visit(pack, Level::Unsealed, None, |pack, kept| {
            agree_if_it_may_lock(pack, kept)?;
            keeping_access(pack, |link| restart_by(link, command, request))
        })?;
        let level = access::level(&mut pack.link)?;
        Ok(level.done(format!("restarted, ready and {level}")))
    })
}

fn correct_ocv(pack: &mut Pack, command: u8, word: u16) -> Result<Done> {
    let send = |link: &mut Link| link.write_word(command, word);
    let shows =
        |link: &mut Link| Ok((link.read_word_checked(FLAGS)? & OCV_TAKEN != 0).then_some(()));
    let taken = |link: &mut Link| link.poll(ms(1500), ms(20), shows);
    let action = "correct the remaining capacity from the cell's voltage";
    pack.act(action, |pack| {
        if pack.link.write_confirmed(send, taken)?.is_none() {
            fail!(NotReady, "the gauge does not report OCVTAKEN";
                next "let the cell rest with no current, and try again");
        }
        Ok(Done::confirmed("OCV correction requested, and OCVTAKEN is set").with("value", true))
    })
}

pub fn ocv_correction(pack: &mut Pack, by_average: bool) -> Result<Done> {
    let word = if by_average { 0x21 } else { 0x20 };
    correct_ocv(pack, FG_CONDITION, word)
}

pub fn lock_level(pack: &mut Pack, level: u8) -> Result<Done> {
    let action = format!(
        "set lock level {level}, whose meaning is not published and which may not be undone"
    );
    pack.act_if_agreed(&action, |pack| {
        let word = u16::from_le_bytes([0x40, level]);
        pack.link.write_word(FG_CONDITION, word)?;
        let text = format!("lock level {level} sent; nothing documented confirms it");
        Ok(Done::unconfirmed(text).with_raw(level))
    })
}
