//! How instruments differ on the wire, and what can go wrong with one.

use std::time::Duration;

use super::Model;
use crate::clock::ms;

#[derive(Debug, Clone)]
pub struct Habits {
    /// A line that ends otherwise is not understood.
    pub command_end: &'static str,
    pub reply_end: &'static str,
    /// What `SYST:ERR?` gives when all is well. `None` where there is no such query.
    pub no_error: Option<&'static str>,
    /// A line that comes sooner after the last is lost.
    pub gap: Duration,
    /// A command that follows another, with no query between, is lost.
    pub garbles_bursts: bool,
    /// How long it repeats a reading.
    pub sample_time: Duration,
}

impl Habits {
    pub(super) fn of(model: Model) -> Self {
        let usual = Self {
            command_end: "\n",
            reply_end: "\n",
            no_error: Some("+0,\"No error\""),
            gap: Duration::ZERO,
            garbles_bursts: false,
            sample_time: Duration::ZERO,
        };
        match model {
            Model::Sdl1020x => Self {
                no_error: Some("0 No Error"),
                garbles_bursts: true,
                ..usual
            },
            Model::N83624 => Self {
                reply_end: "\r\n",
                no_error: None,
                sample_time: ms(480),
                ..usual
            },
            Model::Abs => Self {
                command_end: "\r\n",
                reply_end: "\r\n",
                ..usual
            },
            _ => usual,
        }
    }
}

/// What becomes of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mishap {
    Ignored,
    /// It, and every later line that is the same.
    IgnoredForGood,
    /// It queues an error, and does nothing.
    Refused,
    /// A command loses its last character, and a reply its first.
    Garbled,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ReadingFault {
    Overload,
    NeverSettles,
}
