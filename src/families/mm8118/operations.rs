//! Control requests, power modes, OCV correction, calibration mode and authentication.

use sha1::{Digest, Sha1};

use super::access::{self, Level, with_access};
use super::commands::*;
use super::data_flash::checksum;
use super::gauge::{self, BUSY};
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::field::{Access, Board, Field, Input, names, quantity};
use crate::smbus::{Link, answered, ignore_transient};

const OCV_TAKEN: u16 = 1 << 7;
const CHALLENGE: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PowerMode {
    Normal = 0,
    Sleep = 1,
    Shutdown = 2,
    Standby = 3,
}

const POWER_MODES: [(PowerMode, &str); 4] = [
    (PowerMode::Normal, "normal"),
    (PowerMode::Sleep, "sleep"),
    (PowerMode::Shutdown, "shutdown"),
    (PowerMode::Standby, "standby"),
];

/// Sends a request until the status shows `bit` as `set`.
fn switch(link: &mut Link, request: u16, bit: u16, set: bool) -> Result<()> {
    let shows = |status: u16| (status & bit != 0) == set;
    if !shows(gauge::status(link)?)
        && link
            .write_confirmed(
                |link| link.write_word(CONTROL, request),
                |link| gauge::await_status(link, BUSY, shows),
            )?
            .is_none()
    {
        fail!(
            VerifyMismatch,
            "the gauge ACKed request 0x{request:04X}, but its status does not show it"
        );
    }
    Ok(())
}

/// A Control request by name or code.
pub fn control(pack: &mut Pack, name: &str) -> Result<String> {
    let requests = || COMMANDS.iter().filter(|field| field.request.is_some());
    let by_code = quantity::integer(name).and_then(|code| request(code.try_into().ok()?));
    let Some(field) = by_code.or_else(|| requests().find(|field| field.answers_to(name))) else {
        // The text may be half of a key, so it is not repeated.
        let nearest = names::nearest(name, requests().map(|field| field.name)).unwrap_or_default();
        fail!(Refused, "that is not a documented Control request; the nearest is `{nearest}`";
            next "keys are sent with `packctl mm unseal`");
    };
    let (name, request) = (field.name, field.request.unwrap_or_default());
    if field.access == Access::Read {
        // Asked once: a second PREV_MACWRITE would only answer with the first.
        let answer = gauge::ask(&mut pack.link, request)?;
        return Ok(format!(
            "{name}: {}",
            field.decode(&answer.to_le_bytes(), Board::NONE)
        ));
    }
    let confirmed = |()| format!("{name} done, as the status confirms");
    let (bit, set) = match request {
        0x0010 => (1 << 5, true),
        0x0011 | 0x0012 => (1 << 6, request == 0x0011),
        0x0013 | 0x0014 => (1 << 7, request == 0x0013),
        OCV_CMD => return correct_ocv(pack, CONTROL, OCV_CMD),
        SEALED => return access::change(pack, Level::Sealed),
        RESET => return reset(pack),
        IG_ENABLE => {
            return pack.act_if_agreed(
                "start gauging, for which there is no opposite request",
                |pack| {
                    with_access(pack, Level::Unsealed, None, |pack| {
                        switch(&mut pack.link, IG_ENABLE, GAUGING, true)
                    })
                    .map(confirmed)
                },
            );
        }
        CAL_ENABLE => {
            let is_on = gauge::status(&mut pack.link)? & CALIBRATION_MODE != 0;
            return calibration_mode(pack, !is_on);
        }
        SET_LOCKTYPE => {
            return pack.act_if_agreed(
                "send SET_LOCKTYPE, whose effect is not published",
                |pack| {
                    pack.link
                        .once(|link| gauge::ask(link, SET_LOCKTYPE))
                        .map(|answer| format!("{name}: raw answer 0x{answer:04X}"))
                },
            );
        }
        _ => return calibration_measurements(pack, field),
    };
    pack.act(&format!("send {name}"), |pack| {
        switch(&mut pack.link, request, bit, set).map(confirmed)
    })
}

pub fn calibration_mode(pack: &mut Pack, on: bool) -> Result<String> {
    let toggle = |pack: &mut Pack| {
        with_access(pack, Level::Unsealed, None, |pack| {
            switch(&mut pack.link, CAL_ENABLE, CALIBRATION_MODE, on)
        })?;
        Ok(format!(
            "calibration mode is {}, as the status confirms",
            if on { "on" } else { "off" }
        ))
    };
    if on {
        pack.act_if_agreed("stop gauging and enter calibration mode", toggle)
    } else {
        pack.act("leave calibration mode", toggle)
    }
}

/// ENTER_CAL or EXIT_CAL. What they put out has no published meaning, so it is given raw.
fn calibration_measurements(pack: &mut Pack, field: &Field) -> Result<String> {
    if gauge::status(&mut pack.link)? & CALIBRATION_MODE == 0 {
        fail!(Refused, "{} works only in calibration mode", field.name;
            next "run `packctl mm calibration-mode on` first");
    }
    pack.act(&format!("send {}", field.name), |pack| {
        let answer = with_access(pack, Level::Unsealed, None, |pack| {
            gauge::ask(&mut pack.link, field.request.unwrap_or_default())
        })?;
        Ok(format!(
            "{} sent; it has no status bit, and its raw answer is 0x{answer:04X}",
            field.name
        ))
    })
}

/// Resets an unsealed gauge. It NACKs, and then is not ready, which shows that the reset took.
pub(super) fn restart(link: &mut Link) -> Result<()> {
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
    if link
        .write_confirmed(|link| link.write_word(command, request), restarted)?
        .is_none()
    {
        fail!(
            VerifyMismatch,
            "the gauge ACKed the reset, but shows no sign of a restart"
        );
    }
    gauge::await_ready(link).map(drop)
}

pub fn reset(pack: &mut Pack) -> Result<String> {
    reset_by(pack, CONTROL, RESET)
}

fn reset_by(pack: &mut Pack, command: u8, request: u16) -> Result<String> {
    pack.act("reset the gauge", |pack| {
        with_access(pack, Level::Unsealed, None, |pack| {
            restart_by(&mut pack.link, command, request)
        })?;
        Ok(format!(
            "restarted, ready and {}",
            access::level(&mut pack.link)?
        ))
    })
}

pub(super) fn enter(link: &mut Link, mode: PowerMode) -> Result<()> {
    let shows = |link: &mut Link| {
        Ok((link.read_word_checked(FG_CONDITION)? as u8 == mode as u8).then_some(()))
    };
    if link
        .write_confirmed(
            |link| link.write_word(FG_CONDITION, mode as u16),
            |link| link.poll(ms(1200), ms(10), shows),
        )?
        .is_none()
    {
        fail!(VerifyMismatch, "the gauge does not report mode {mode:?}";
            next "a current above its sleep threshold keeps it awake");
    }
    Ok(())
}

pub fn power(pack: &mut Pack, mode: PowerMode) -> Result<String> {
    let name = POWER_MODES[mode as usize].1;
    let unconfirmed = |pack: &mut Pack| {
        pack.link
            .retrying(|link, _| link.write_word(FG_CONDITION, mode as u16))?;
        Ok(format!(
            "told to enter {name}; this cannot be confirmed, since any bus traffic wakes it"
        ))
    };
    match mode {
        PowerMode::Shutdown => pack.act_if_agreed(
            "shut the gauge down, which loses its running estimates",
            unconfirmed,
        ),
        PowerMode::Standby => pack.act("enter standby", unconfirmed),
        _ => pack.act(&format!("enter {name} mode"), |pack| {
            enter(&mut pack.link, mode).map(|()| format!("in {name} mode, as it confirms"))
        }),
    }
}

fn correct_ocv(pack: &mut Pack, command: u8, word: u16) -> Result<String> {
    pack.act(
        "correct the remaining capacity from the cell's voltage",
        |pack| {
            let taken = |link: &mut Link| {
                Ok((link.read_word_checked(FLAGS)? & OCV_TAKEN != 0).then_some(()))
            };
            match pack.link.write_confirmed(
                |link| link.write_word(command, word),
                |link| link.poll(ms(1500), ms(20), taken),
            )? {
                Some(()) => Ok("OCV correction requested, and OCVTAKEN is set".into()),
                None => fail!(NotReady, "the gauge does not report OCVTAKEN";
                next "let the cell rest with no current, and try again"),
            }
        },
    )
}

pub fn ocv_correction(pack: &mut Pack, by_average: bool) -> Result<String> {
    correct_ocv(pack, FG_CONDITION, 0x20 + u16::from(by_average))
}

pub fn lock_level(pack: &mut Pack, level: u8) -> Result<String> {
    pack.act_if_agreed(
        &format!(
            "set lock level {level}, whose meaning is not published and which may not be undone"
        ),
        |pack| {
            pack.link
                .write_word(FG_CONDITION, u16::from_le_bytes([0x40, level]))?;
            Ok(format!(
                "lock level {level} sent; nothing documented confirms it"
            ))
        },
    )
}

/// TI's algorithm, which this interface follows. Mitsumi does not publish its own.
fn digest(key: &[u8], challenge: &[u8]) -> Vec<u8> {
    let keyed = |message: &[u8]| {
        Sha1::new()
            .chain_update(key)
            .chain_update(message)
            .finalize()
            .to_vec()
    };
    keyed(&keyed(challenge))
}

pub fn authenticate(pack: &mut Pack) -> Result<String> {
    let Some(key) = pack.options.for_chips.key::<16>(&super::keys::AUTH_KEY) else {
        fail!(Usage, "the authentication key has no documented default"; next "give it with --auth-key or --key-file");
    };
    let link = &mut pack.link;
    let challenge: [u8; CHALLENGE] = link.outside("random challenge", || {
        let mut challenge = [0; CHALLENGE];
        getrandom::fill(&mut challenge)
            .map(|()| challenge)
            .map_err(|cause| Code::Adapter.error(format!("no randomness: {cause}")))
    })?;
    let selection = if access::level(link)? == Level::Sealed {
        (BLOCK_NUMBER, 0)
    } else {
        (BLOCK_CONTROL, 1)
    };
    let response = link.retrying(|link, _| {
        link.write_byte(selection.0, selection.1)?;
        link.wait(ms(5))?;
        link.write_bytes(BLOCK_DATA, &challenge)?;
        ignore_transient(link.write_byte(AUTHENTICATE_CHECKSUM, checksum(&challenge)))?;
        link.wait(ms(100))?;
        let answer = |link: &mut Link| {
            Ok(
                Some(link.agreeing(|link| link.read_bytes(BLOCK_DATA, CHALLENGE))?)
                    .filter(|bytes| *bytes != challenge),
            )
        };
        link.poll(BUSY, ms(10), answer)?
            .ok_or_else(|| Code::BadReply.error("the gauge does not answer the challenge"))
    })?;
    let reversed = |bytes: &[u8]| bytes.iter().rev().copied().collect::<Vec<u8>>();
    match response {
        _ if reversed(&digest(&key, &reversed(&challenge))) == response => {
            Ok("authentic: the digest matches, with bytes reversed on the bus".into())
        }
        _ if digest(&key, &challenge) == response => {
            Ok("authentic: the digest matches, with bytes in hash order on the bus".into())
        }
        _ => fail!(VerifyMismatch, "the gauge's digest matches in neither byte order";
            next "check the key; the algorithm is inferred from TI's, so try it on a gauge known to be genuine"),
    }
}

/// A named write goes through the same guard as the command that it stands for.
pub(super) fn write(
    pack: &mut Pack,
    field: &'static Field,
    key: &str,
    input: &Input,
) -> Result<String> {
    let text = if let Input::Text(text) = input {
        text.as_str()
    } else {
        ""
    };
    match field.at as u8 {
        CONTROL if field.request.is_none() => control(pack, text),
        CONTROL => {
            fail!(Usage, "{} is a request, and takes no value", field.name;
                next "run `packctl mm control {}`", field.name)
        }
        FG_CONDITION => {
            let named = POWER_MODES
                .iter()
                .find(|mode| names::same(mode.1, text))
                .map(|mode| mode.0 as i64);
            match named
                .or_else(|| quantity::integer(text))
                .and_then(|word| u16::try_from(word).ok())
                .map(u16::to_le_bytes)
            {
                Some([mode @ 0..=3, 0]) => power(pack, POWER_MODES[usize::from(mode)].0),
                Some([request @ (0x20 | 0x21), 0]) => ocv_correction(pack, request == 0x21),
                Some([0x40, level]) => lock_level(pack, level),
                Some([0x80, 0]) => reset_by(pack, FG_CONDITION, 0x80),
                _ => {
                    fail!(BadValue, "{input} is not an FG Condition request";
                        next "use normal, sleep, standby or shutdown")
                }
            }
        }
        CLASS..=BLOCK_CONTROL => {
            fail!(Refused, "{} is not written by name", field.name;
                next "use `packctl flash` or `packctl mm block`, which check and read back")
        }
        code => {
            let word = pack.encode(field, key, input)? as u16;
            let shown = field.decode(&word.to_le_bytes(), Board::NONE);
            pack.act(&format!("set {} to {shown}", field.name), |pack| {
                let holds =
                    |link: &mut Link| Ok((link.read_word_checked(code)? == word).then_some(()));
                match pack
                    .link
                    .write_confirmed(|link| link.write_word(code, word), holds)?
                {
                    Some(()) => Ok(format!("{} is {shown}, as read back", field.name)),
                    None => fail!(VerifyMismatch, "{} does not read back {shown}", field.name),
                }
            })
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn digest_matches_the_vector_that_ti_publishes() {
        let key = hex::decode("0123456789ABCDEFFEDCBA9876543210").unwrap();
        let challenge = hex::decode("546869732069732061207465737420666F722068").unwrap();
        assert_eq!(
            hex::encode_upper(super::digest(&key, &challenge)),
            "5D80AC0CDB62DA0BADB8AD272AF9D6A11223E734"
        );
    }
}
