//! Reads, diagnoses, calibrates and flashes battery ICs over SMBus/I2C.

mod bench;
mod bus;
mod clock;
mod error;
mod sim;

pub use bus::{Bus, Capabilities, Form, Rate, Transfer};
pub use clock::{Clock, SystemClock};
pub use error::{Code, Error, Result};

/// What the `packctl` binary and its tests need beyond the library. It may change in any release.
#[doc(hidden)]
pub mod unstable {
    pub use crate::bench::{Bench, Measurement, Wanted};
    pub use crate::clock::Cancel;
    pub mod sim {
        pub use crate::sim::*;
    }
}
