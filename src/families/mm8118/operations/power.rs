//! Power modes, which are set through FG Condition.

use crate::chip::Done;
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Result, fail};
use crate::families::mm8118::commands::FG_CONDITION;
use crate::families::mm8118::{access, restart};
use crate::field::names;
use crate::smbus::Link;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PowerMode {
    Normal = 0,
    Sleep = 1,
    Shutdown = 2,
    Standby = 3,
}

impl PowerMode {
    const ALL: [Self; 4] = [Self::Normal, Self::Sleep, Self::Shutdown, Self::Standby];

    fn name(self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::Sleep => "sleep",
            Self::Shutdown => "shutdown",
            Self::Standby => "standby",
        }
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|mode| names::same(mode.name(), name))
    }

    pub(super) fn from_word(word: u16) -> Option<Self> {
        Self::ALL.into_iter().find(|mode| *mode as u16 == word)
    }
}

pub fn enter(link: &mut Link, mode: PowerMode) -> Result<()> {
    let send = |link: &mut Link| link.write_word(FG_CONDITION, mode as u16);
    let shows = |link: &mut Link| {
        Ok((link.read_word_checked(FG_CONDITION)? as u8 == mode as u8).then_some(()))
    };
    let taken = link.write_confirmed(send, |link| link.poll(ms(1200), ms(10), shows))?;
    if taken.is_none() {
        fail!(VerifyMismatch, "the gauge does not report mode {mode:?}";
            next "a current above its sleep threshold keeps it awake");
    }
    Ok(())
}

pub fn power(pack: &mut Pack, mode: PowerMode) -> Result<Done> {
    let name = mode.name();
    let unconfirmed = |pack: &mut Pack| {
        pack.link
            .retrying(|link, _| link.write_word(FG_CONDITION, mode as u16))?;
        let text = format!(
            "told to enter {name}; this cannot be confirmed, since any bus traffic wakes it"
        );
        Ok(Done::unconfirmed(text).with("mode", name))
    };
    match mode {
        PowerMode::Shutdown => {
            // It wakes through a reset.
            let level = access::level(&mut pack.link)?;
            restart::warn_of_lockout(pack, level, None)?;
            let action = "shut the gauge down, which loses its running estimates";
            pack.act_if_agreed(action, unconfirmed)
        }
        PowerMode::Standby => pack.act("enter standby", unconfirmed),
        _ => pack.act(&format!("enter {name} mode"), |pack| {
            enter(&mut pack.link, mode)?;
            Ok(Done::confirmed(format!("in {name} mode, as it confirms")).with("mode", name))
        }),
    }
}
