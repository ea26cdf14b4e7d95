//! Reads battery ICs over SMBus/I2C: the Renesas RAJ240045/075/080/090/100 with Renesas's sample
//! firmware, the Mitsumi MM8118 and the Renesas RAA457100.
//!
//! ```
//! let mut battery = packctl::Battery::connect("sim", None)?;
//! for reading in battery.read(&["voltage", "temperature"])? {
//!     assert!(reading.number().is_some(), "{} is {reading}", reading.name());
//! }
//! # Ok::<(), packctl::Error>(())
//! ```
//!
//! What is documented here keeps working in later releases. For calibrating, flashing and
//! provisioning, the stable interface is the `packctl` command and its JSON.

mod battery;
mod bench;
mod bus;
mod chips;
mod clock;
mod connection;
mod error;
mod field;
mod files;
mod host;
mod lock;
mod sim;
mod smbus;
mod station;

pub use battery::Battery;
pub use bus::{Bus, Capabilities, Form, HalBus, Rate, Transfer};
pub use clock::{Clock, SystemClock};
pub use error::{Code, Error, Result};
pub use field::{Reading, Value};

/// What the `packctl` binary and its tests need beyond the library. It may change in any release.
#[doc(hidden)]
pub mod unstable {
    pub use crate::bench::{Bench, Fixture, Levels, Measurement, Wanted};
    pub use crate::bus::i2cdriver::I2cDriver;
    pub use crate::bus::replay::Replay;
    pub use crate::bus::serial::Port;
    pub use crate::bus::trace::{Tape, spell};
    pub use crate::bus::usb_iss::UsbIss;
    pub use crate::chips::keys::Keys;
    pub use crate::chips::pack::{Options, Pack, Search, seven_bit_advice};
    pub use crate::chips::{
        Chip, Family, Vitals, diagnosis, mm8118, raa457100, raj240, raw, scan, settings, verify,
    };
    pub use crate::clock::{Cancel, VirtualClock};
    pub use crate::connection::{BenchSpec, BusSpec, Connection, Setup, adapters, no_bench};
    pub use crate::field::thermistor::Thermistor;
    pub use crate::field::{Access, Board, Field, Image, Meaning, Role, Unit, names, quantity};
    pub use crate::files::profile::{Given, Profile};
    pub use crate::files::{durable, settings_file, srecord, text};
    pub use crate::host::{Consent, Event, Host, Unattended};
    pub use crate::smbus::{Link, PecMode};
    pub use crate::station::{html, provision, record, report, slots, units};
    pub mod sim {
        pub use crate::sim::*;
    }
}
