//! The reset that puts new settings in force. Whether a gauge needs one is not published.

use serde::{Deserialize, Serialize};

use super::access::{self, Level};
use super::commands::{GAUGING, IG_ENABLE};
use super::keys::Keys;
use super::{gauge, operations};
use crate::chip::journal::Journal;
use crate::chip::pack::Pack;
use crate::error::{Code, Result};
use crate::smbus::Link;

#[derive(Clone, Serialize, Deserialize)]
struct Note {
    /// Tells this journal from the family's other kind.
    needs_reset: bool,
}

/// A reset that is owed. The gauge does not show that, so it is kept on disk for a rerun.
pub struct DueReset(Journal<Note>);

impl DueReset {
    /// Comes before the first write.
    pub fn note(pack: &Pack) -> Result<Self> {
        Journal::create(pack, pack.link.address, Note { needs_reset: true }).map(Self)
    }

    pub fn left_for(pack: &Pack) -> Result<Option<Self>> {
        Ok(Journal::left_for(pack)?.map(Self))
    }

    pub fn carry_out(self, pack: &mut Pack) -> Result<()> {
        keeping_state(pack)?;
        self.0.remove();
        Ok(())
    }
}

/// Warns, and gives true, where a reset might lock a gauge that is to stay at the level `kept`.
/// Whether a reset seals is not published, and only full access shows the key without sealing.
pub fn warn_of_lockout(pack: &mut Pack, kept: Level, new_keys: Option<Keys>) -> Result<bool> {
    if kept == Level::Sealed || new_keys.is_some_and(|keys| keys.unseal.is_some()) {
        return Ok(false);
    }
    let keys = [Keys::given(pack)];
    let link = &mut pack.link;
    if access::level(link)? == Level::Full && access::is_known_to_reopen(link, &keys)? {
        return Ok(false);
    }
    let key = match keys[0].unseal {
        Some(_) => "the unseal key that was given",
        None => "the datasheet's unseal key",
    };
    pack.host().warn(&format!(
        "a reset may seal this open gauge, and {key} is not known to work on it: with another \
         key, it would stay locked"
    ));
    Ok(true)
}

/// Comes before a reset that nothing else has asked about.
pub fn agree_if_it_may_lock(pack: &mut Pack, kept: Level) -> Result<()> {
    match warn_of_lockout(pack, kept, None)? {
        true => pack.host().agree("reset the gauge, which may seal it"),
        false => Ok(()),
    }
}

/// Resets an open gauge by `restart`, and brings back its access level. Gives its earlier status.
pub fn keeping_access(
    pack: &mut Pack,
    restart: impl FnOnce(&mut Link) -> Result<()>,
) -> Result<u16> {
    let before = gauge::status(&mut pack.link)?;
    let level = Level::of(before);
    // The user need not have given the keys of a gauge that was found in full access.
    let own_keys = match level {
        Level::Full => Keys::on_gauge(&mut pack.link)?,
        _ => None,
    };
    restart(&mut pack.link)?;
    access::reopen(pack, level, own_keys).map_err(|error| match error.code() {
        Code::Locked => error.during("after a reset, which sealed it"),
        _ => error,
    })?;
    Ok(before)
}

/// Resets an open gauge, and brings back its access level and its gauging if that ended them.
pub fn keeping_state(pack: &mut Pack) -> Result<()> {
    if keeping_access(pack, operations::restart)? & GAUGING != 0 {
        operations::switch(&mut pack.link, IG_ENABLE, GAUGING, true)?;
        gauge::await_ready(&mut pack.link)?;
    }
    Ok(())
}
