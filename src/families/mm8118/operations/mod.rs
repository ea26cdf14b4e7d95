//! What the gauge can be told to do, and the named writes that stand for those operations.

mod authentication;
mod power;
mod requests;

use super::commands::{BLOCK_CONTROL, CLASS, CONTROL, FG_CONDITION};
use crate::chip::Done;
use crate::chip::pack::Pack;
use crate::error::{Result, fail};
use crate::field::{Board, Field, Input, quantity};
use crate::smbus::Link;
pub use authentication::authenticate;
pub(super) use power::enter;
pub use power::{PowerMode, power};
pub use requests::{calibration_mode, control, lock_level, ocv_correction, reset};
pub(super) use requests::{restart, switch};

/// A named write goes through the same guard as the command that it stands for.
pub(super) fn write(
    pack: &mut Pack,
    field: &'static Field,
    key: &str,
    input: &Input,
) -> Result<Done> {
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
        FG_CONDITION => write_condition(pack, text, input),
        CLASS..=BLOCK_CONTROL => {
            fail!(Refused, "{} is not written by name", field.name;
                next "use `packctl flash` or `packctl mm block`, which check and read back")
        }
        _ => {
            let word = pack.encode(field, key, input)? as u16;
            write_word(pack, field, word)
        }
    }
}

fn write_condition(pack: &mut Pack, text: &str, input: &Input) -> Result<Done> {
    let word = quantity::integer(text).and_then(|word| u16::try_from(word).ok());
    if let Some(mode) = PowerMode::named(text).or(word.and_then(PowerMode::from_word)) {
        return power(pack, mode);
    }
    match word.map(u16::to_le_bytes) {
        Some([0x20, 0]) => ocv_correction(pack, false),
        Some([0x21, 0]) => ocv_correction(pack, true),
        Some([0x40, level]) => lock_level(pack, level),
        Some([0x80, 0]) => requests::reset_by(pack, FG_CONDITION, 0x80),
        _ => fail!(BadValue, "{input} is not an FG Condition request";
            next "use normal, sleep, standby or shutdown"),
    }
}

fn write_word(pack: &mut Pack, field: &Field, word: u16) -> Result<Done> {
    let code = field.at as u8;
    let shown = field.decode(&word.to_le_bytes(), Board::NONE);
    let send = |link: &mut Link| link.write_word(code, word);
    let holds = |link: &mut Link| Ok((link.read_word_checked(code)? == word).then_some(()));
    pack.act(&format!("set {} to {shown}", field.name), |pack| match pack
        .link
        .write_confirmed(send, holds)?
    {
        Some(()) => Ok(
            Done::confirmed(format!("{} is {shown}, as read back", field.name))
                .with_reading(&shown),
        ),
        None => fail!(VerifyMismatch, "{} does not read back {shown}", field.name),
    })
}
