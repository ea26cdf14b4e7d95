//! The reset that puts new settings in force. Whether a gauge needs one is not published.

use serde::{Deserialize, Serialize};

use super::access::{self, Level};
use super::commands::{GAUGING, IG_ENABLE};
use super::data_flash::KEY_CLASS;
use super::keys::Keys;
use super::{gauge, operations, window};
use crate::chip::journal::Journal;
use crate::chip::pack::Pack;
use crate::error::{Code, Result};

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

/// Resets an open gauge, and brings back its access level and its gauging if that ended them.
pub fn keeping_state(pack: &mut Pack) -> Result<()> {
    let before = gauge::status(&mut pack.link)?;
    let level = Level::of(before);
    // The user need not have given the keys of a gauge that was found in full access.
    let own_keys = match level {
        Level::Full => Keys::stored_by(&window::read_classes(&mut pack.link, &[KEY_CLASS])?),
        _ => None,
    };
    operations::restart(&mut pack.link)?;
    access::reopen(pack, level, own_keys).map_err(|error| match error.code() {
        Code::Locked => error.during("after a reset, which sealed it"),
        _ => error,
    })?;
    if before & GAUGING != 0 {
        operations::switch(&mut pack.link, IG_ENABLE, GAUGING, true)?;
        gauge::await_ready(&mut pack.link)?;
    }
    Ok(())
}
