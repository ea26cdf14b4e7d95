//! A comparator with hysteresis and a delay, of which the chip has a dozen.

use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Comparator {
    pub is_on: bool,
    /// How long the input has asked for the other output.
    #[serde(skip_serializing_if = "Duration::is_zero")]
    pending: Duration,
}

impl Comparator {
    /// Goes on or off once that condition has held for `delay`.
    pub fn follow(&mut self, on: bool, off: bool, step: Duration, delay: Duration) {
        let wants_change = if self.is_on { off } else { on };
        self.pending = if wants_change {
            self.pending + step
        } else {
            Duration::ZERO
        };
        if wants_change && self.pending >= delay {
            *self = Self {
                is_on: !self.is_on,
                pending: Duration::ZERO,
            };
        }
    }

    /// Goes on once `fault` has held for `delay`, and off as soon as it ends.
    pub fn detect(&mut self, fault: bool, step: Duration, delay: Duration) {
        self.follow(
            fault,
            !fault,
            step,
            if fault { delay } else { Duration::ZERO },
        );
    }
}
