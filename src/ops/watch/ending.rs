//! Why a watch has ended.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    Until,
    Duration,
    Count,
    /// By the dashboard's key.
    Quit,
    /// Nobody reads the output any more.
    Closed,
    Interrupted,
    Error,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Ending {
    pub reason: Reason,
    /// The one that was met, as it was typed.
    pub condition: Option<String>,
    /// What met it, for people.
    pub found: Option<String>,
}

impl From<Reason> for Ending {
    fn from(reason: Reason) -> Self {
        Self {
            reason,
            condition: None,
            found: None,
        }
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((condition, found)) = self.condition.as_ref().zip(self.found.as_ref()) {
            return write!(formatter, "`{condition}` is met: {found}");
        }
        formatter.write_str(match self.reason {
            Reason::Until => "a condition is met",
            Reason::Duration => "--duration is over",
            Reason::Count => "--count is reached",
            Reason::Quit => "quit by its key",
            Reason::Closed => "its output was closed",
            Reason::Interrupted => "interrupted",
            Reason::Error => "an error stopped it",
        })
    }
}
