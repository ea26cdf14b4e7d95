//! The three access levels. Whatever opens a gauge closes it again, even across a power cut.

use serde::{Deserialize, Serialize};

use super::commands::*;
use super::gauge::{self, BUSY};
use super::keys::Keys;
use crate::chip::journal::Journal;
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Code, Error, Result, fail};
use crate::smbus::Link;
use crate::state::{Restored, Seal};

const DATASHEET_UNSEAL_KEY: [u16; 2] = [0x1234, 0x5678];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    Sealed,
    Unsealed,
    Full,
}

impl Level {
    fn restored_after(self, error: Error) -> Error {
        let seal = match self {
            Self::Sealed => Seal::Sealed,
            Self::Unsealed => Seal::Unsealed,
            Self::Full => Seal::FullAccess,
        };
        error.pack(seal).pack(Restored::Access)
    }

    pub(super) fn of(status: u16) -> Self {
        match (status & IS_SEALED, status & LACKS_FULL_ACCESS) {
            (0, 0) => Self::Full,
            (0, _) => Self::Unsealed,
            _ => Self::Sealed,
        }
    }
}

impl std::fmt::Display for Level {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Sealed => "sealed",
            Self::Unsealed => "unsealed",
            Self::Full => "in full access",
        })
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Opened {
    began: Level,
}

pub(super) fn level(link: &mut Link) -> Result<Level> {
    Ok(Level::of(
        gauge::await_status(link, BUSY, |_| true)?.unwrap_or(IS_SEALED),
    ))
}

/// A wrong key is ACKed like a right one, so only the status can tell.
fn offer(link: &mut Link, key: [u16; 2], target: Level) -> Result<bool> {
    let send = |link: &mut Link| {
        link.secretly(|link| {
            key.iter()
                .try_for_each(|word| link.write_word(CONTROL, *word))
        })
    };
    let reached =
        |link: &mut Link| gauge::await_status(link, ms(150), |status| Level::of(status) >= target);
    Ok(link.write_confirmed(send, reached)?.is_some())
}

fn raise(link: &mut Link, target: Level, keys: &[Keys]) -> Result<()> {
    let mut now = level(link)?;
    for step in [Level::Unsealed, Level::Full]
        .into_iter()
        .filter(|step| *step <= target)
    {
        let (name, option) = if step == Level::Full {
            ("full-access", "--full-access-key")
        } else {
            ("unseal", "--unseal-key")
        };
        let key = |keys: &Keys| {
            if step == Level::Full {
                keys.full_access
            } else {
                keys.unseal.or(Some(DATASHEET_UNSEAL_KEY))
            }
        };
        let mut candidates: Vec<_> = keys.iter().filter_map(key).collect();
        candidates.dedup();
        for key in candidates {
            if now < step && offer(link, key, step)? {
                now = level(link)?;
            }
        }
        if now < step {
            fail!(Locked, "the gauge stays {now}: the {name} key is wrong";
                next "give the right key with {option}, its environment variable, or --key-file");
        }
    }
    Ok(())
}

/// There is no request for going from full access to unsealed, other than by way of sealed.
fn go_to(link: &mut Link, target: Level, keys: &[Keys]) -> Result<()> {
    if level(link)? > target {
        let sealed =
            |link: &mut Link| gauge::await_status(link, BUSY, |status| status & IS_SEALED != 0);
        if link
            .write_confirmed(|link| link.write_word(CONTROL, SEALED), sealed)?
            .is_none()
        {
            fail!(
                VerifyMismatch,
                "the gauge ACKed the request to seal, but its status does not show it"
            );
        }
    }
    if target > Level::Sealed {
        raise(link, target, keys)
    } else {
        Ok(())
    }
}

fn require_key(pack: &Pack, found: Level, target: Level) -> Result<()> {
    if target == Level::Full && found < target && Keys::given(pack).full_access.is_none() {
        fail!(Locked, "this needs full access, and that key has no documented default";
            next "give it with --full-access-key or --key-file");
    }
    Ok(())
}

/// Runs `job` with at least `needed`, and puts the gauge back as it was found on every way out.
/// `new_keys` are those that `job` stores, which an earlier run may have stored already.
pub(super) fn with_access<T>(
    pack: &mut Pack,
    needed: Level,
    new_keys: Option<Keys>,
    job: impl FnOnce(&mut Pack) -> Result<T>,
) -> Result<T> {
    let found = level(&mut pack.link)?;
    require_key(pack, found, needed)?;
    let mut journal = Journal::<Opened>::left_for(pack)?;
    let began = journal
        .as_ref()
        .map_or(found, |journal| journal.content.began.min(found));
    if began < found {
        pack.host().note(&format!(
            "an interrupted run found the gauge {began}, so it will be left that way"
        ));
    }
    if found < needed && journal.is_none() {
        let warn = |error: &_| {
            pack.host().warn(&format!(
                "{error}; after a power cut, run `packctl mm seal`"
            ))
        };
        journal = Journal::create(pack, pack.link.address, Opened { began })
            .inspect_err(warn)
            .ok();
    }
    let keys: Vec<Keys> = [Keys::given(pack)].into_iter().chain(new_keys).collect();
    let outcome = raise(&mut pack.link, needed, &keys).and_then(|()| job(pack));
    match pack.link.uninterruptible(|link| go_to(link, began, &keys)) {
        Ok(()) => {
            journal.into_iter().for_each(Journal::remove);
            outcome.map_err(|error| began.restored_after(error))
        }
        // A reset may have sealed a gauge whose key is not known.
        Err(stuck)
            if stuck.code() == Code::Locked
                && level(&mut pack.link).ok() == Some(Level::Sealed) =>
        {
            Err(outcome.err().unwrap_or(stuck).pack(Seal::Sealed))
        }
        Err(stuck) => Err(outcome.err().unwrap_or(stuck).pack(Seal::MayBeOpen)),
    }
}

/// Changes the level for good.
pub fn change(pack: &mut Pack, target: Level) -> Result<String> {
    let found = level(&mut pack.link)?;
    require_key(pack, found, target)?;
    pack.act(&format!("leave the gauge {target}"), |pack| {
        let keys = [Keys::given(pack)];
        if let Err(error) = go_to(&mut pack.link, target, &keys) {
            let is_back = found >= target
                || pack
                    .link
                    .uninterruptible(|link| go_to(link, found, &keys))
                    .is_ok();
            return Err(if is_back && error.code() == Code::Locked {
                found.restored_after(error)
            } else {
                error
            });
        }
        Journal::<Opened>::left_for(pack)?
            .into_iter()
            .for_each(Journal::remove);
        Ok(format!("{target}, as its status confirms"))
    })
}

/// Within `with_access`, after a reset, which may or may not seal the gauge.
pub(super) fn reopen(pack: &mut Pack, needed: Level, own_keys: Option<Keys>) -> Result<()> {
    let keys: Vec<Keys> = own_keys.into_iter().chain([Keys::given(pack)]).collect();
    raise(&mut pack.link, needed, &keys)
}
