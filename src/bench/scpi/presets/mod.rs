//! The commands and figures of instruments that a bench file can name instead of spelling them
//! out. docs/evidence.md says where each figure is from.

mod meters;
mod sources;

use std::time::Duration;

use super::Role;
use super::instrument::{Pace, Rating};
use crate::bench::Accuracy;
use crate::field::names;

type Lines = &'static [&'static str];

/// One instrument in some of its roles. The lists are those of a bench file's table.
#[derive(Debug)]
pub struct Preset {
    pub name: &'static str,
    roles: &'static [Role],
    pub port: u16,
    pub setup: Lines,
    pub work: Lines,
    pub read_back: Lines,
    pub on: Lines,
    pub off: Lines,
    pub state: Lines,
    pub own_meter: Lines,
    pub error_queue: Option<bool>,
    pub pace: Pace,
    pub dwell: Duration,
    pub accuracy: Option<Accuracy>,
    /// From channel 1 on. A lone rating is for any channel.
    ratings: &'static [Rating],
    /// A load's, lowest first. `setup` takes one in amps, as `{range}`.
    pub ranges: &'static [Range],
    /// Channels that are not isolated from each other.
    pub common_ground: Lines,
    pub can_sink: Option<bool>,
}

#[derive(Debug)]
pub struct Range {
    pub ma: f64,
    /// Of the load's own meter.
    pub accuracy: Accuracy,
}

/// What holds for an instrument with no preset.
pub const BLANK: Preset = Preset {
    name: "",
    roles: &[],
    port: 5025,
    setup: &[],
    work: &[],
    read_back: &[],
    on: &[],
    off: &[],
    state: &[],
    own_meter: &[],
    error_queue: None,
    pace: Pace::USUAL,
    dwell: Duration::ZERO,
    accuracy: None,
    ratings: &[Rating::UNKNOWN],
    ranges: &[],
    common_ground: &[],
    can_sink: None,
};

const fn rated(volts: f64, amps: f64) -> Rating {
    Rating {
        mv: volts * 1e3,
        ma: amps * 1e3,
    }
}

const fn within(percent: f64, offset: f64) -> Accuracy {
    Accuracy {
        percent,
        offset,
        is_unconfirmed: false,
    }
}

const fn reputedly_within(percent: f64, offset: f64) -> Accuracy {
    Accuracy {
        percent,
        offset,
        is_unconfirmed: true,
    }
}

impl Preset {
    /// Whether the instrument is an electronic load, whatever its role here.
    pub fn is_of_a_load(&self) -> bool {
        !self.ranges.is_empty()
    }

    /// `None` for a channel that it lacks.
    pub fn rating(&self, channel: &str) -> Option<Rating> {
        match self.ratings {
            [any] => Some(*any),
            each => each
                .get(channel.parse::<usize>().ok()?.checked_sub(1)?)
                .copied(),
        }
    }
}

pub fn find(name: &str, role: Role) -> Result<&'static Preset, String> {
    let all = || sources::ALL.iter().chain(meters::ALL);
    let suitable = || all().filter(|preset| preset.roles.contains(&role));
    suitable()
        .find(|preset| names::same(preset.name, name))
        .ok_or_else(|| {
            let kind = format!("{} preset", role.name());
            names::unknown(&kind, name, suitable().map(|preset| preset.name))
        })
}
