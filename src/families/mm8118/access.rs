//! The three access levels. Whatever opens a gauge closes it again, even across a power cut.

use serde::{Deserialize, Serialize};

use super::commands::*;
use super::gauge::{self, BUSY};
use super::keys::{DATASHEET_UNSEAL_KEY, Keys};
use super::opened::Opened;
use crate::chip::Done;
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Code, Error, Result, fail};
use crate::smbus::Link;
use crate::state::{Restored, Seal};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    Sealed,
    Unsealed,
    Full,
}

impl Level {
    fn seal(self) -> Seal {
        match self {
            Self::Sealed => Seal::Sealed,
            Self::Unsealed => Seal::Unsealed,
            Self::Full => Seal::FullAccess,
        }
    }

    pub(super) fn done(self, text: String) -> Done {
        Done::confirmed(text).with("access", self.seal())
    }

    fn restored_after(self, error: Error) -> Error {
        let seal = self.seal();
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

/// Whether a gauge in full access stores an unseal key that is among `keys`.
pub(super) fn is_known_to_reopen(link: &mut Link, keys: &[Keys]) -> Result<bool> {
    let stored = Keys::on_gauge(link)?.and_then(|stored| stored.unseal);
    let mut known = keys
        .iter()
        .map(|keys| keys.unseal.unwrap_or(DATASHEET_UNSEAL_KEY));
    // A word that is also a request would be taken for one.
    Ok(known.any(|key| Some(key) == stored && key.iter().all(|word| request(*word).is_none())))
}

/// There is no request for going from full access to unsealed, other than by way of sealed.
fn go_to(link: &mut Link, target: Level, keys: &[Keys]) -> Result<()> {
    if level(link)? > target {
        if target == Level::Unsealed && !is_known_to_reopen(link, keys)? {
            fail!(Locked,
                "the gauge stays in full access: the way to unsealed is through sealed, and its \
                 unseal key is not known";
                next "give that key with --unseal-key or --key-file, and run `packctl mm unseal`");
        }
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
    visit(pack, needed, new_keys, |pack, _| job(pack))
}

/// As [`with_access`], for a job that must know the level at which the gauge will be left.
pub(super) fn visit<T>(
    pack: &mut Pack,
    needed: Level,
    new_keys: Option<Keys>,
    job: impl FnOnce(&mut Pack, Level) -> Result<T>,
) -> Result<T> {
    let found = level(&mut pack.link)?;
    require_key(pack, found, needed)?;
    let mut opened = Opened::left_for(pack, found)?;
    let began = opened.began().map_or(found, |began| began.min(found));
    if began < found {
        pack.host().note(&format!(
            "an interrupted run found the gauge {began}, so it will be left that way"
        ));
    } else if found > Level::Sealed && pack.known.settings.is_none() {
        // Known settings mean that this run has been here before.
        pack.host().note(&format!(
            "the gauge was found {found}, and is left open until it is sealed, as by `packctl mm \
             seal`"
        ));
    }
    if found < needed {
        opened.begin(pack, began);
    }
    let keys: Vec<Keys> = [Keys::given(pack)].into_iter().chain(new_keys).collect();
    let outcome = raise(&mut pack.link, needed, &keys).and_then(|()| {
        if found < needed {
            opened.mark(pack)?;
        }
        job(pack, began)
    });
    let Err(stuck) = pack.link.uninterruptible(|link| go_to(link, began, &keys)) else {
        opened.remove();
        return outcome.map_err(|error| began.restored_after(error));
    };
    match (stuck.code() == Code::Locked)
        .then(|| level(&mut pack.link).ok())
        .flatten()
    {
        Some(Level::Full) => {
            opened.remove();
            pack.host().warn(&format!("{stuck}; {}", stuck.next_step()));
            outcome.map_err(|error| error.pack(Seal::FullAccess))
        }
        // A reset may have sealed a gauge whose key is not known.
        Some(Level::Sealed) => Err(outcome.err().unwrap_or(stuck).pack(Seal::Sealed)),
        _ => Err(outcome.err().unwrap_or(stuck).pack(Seal::MayBeOpen)),
    }
}

/// Changes the level for good.
pub fn change(pack: &mut Pack, target: Level) -> Result<Done> {
    let found = level(&mut pack.link)?;
    require_key(pack, found, target)?;
    pack.act(&format!("leave the gauge {target}"), |pack| {
        let (keys, opened) = ([Keys::given(pack)], Opened::left_for(pack, found)?);
        if let Err(error) = go_to(&mut pack.link, target, &keys) {
            let is_back = (found >= target && level(&mut pack.link).ok() == Some(found))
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
        opened.remove();
        Ok(target.done(format!("{target}, as its status confirms")))
    })
}

/// Within `with_access`, after a reset, which may or may not seal the gauge.
pub(super) fn reopen(pack: &mut Pack, needed: Level, own_keys: Option<Keys>) -> Result<()> {
    let keys: Vec<Keys> = own_keys.into_iter().chain([Keys::given(pack)]).collect();
    raise(&mut pack.link, needed, &keys)
}
