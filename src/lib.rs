//! Reads battery ICs over SMBus/I2C. `packctl describe` lists the chips and their values.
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
//!
//! The default `cli` feature builds that command. Turn it off to build no terminal crates. The
//! library logs through `tracing`.

#![warn(clippy::too_many_lines)]

mod battery;
mod bench;
mod bus;
mod chip;
mod clock;
mod error;
mod families;
mod field;
mod files;
mod host;
mod lock;
mod ops;
mod profile;
mod sim;
mod smbus;
mod state;
mod station;

pub use battery::{Battery, Builder};
pub use bus::{Bus, Capabilities, Form, HalBus, Rate, Transfer};
pub use clock::{Clock, SystemClock};
pub use error::{Blame, Code, Error, Result};
pub use field::{Reading, Value};
pub use smbus::PecMode;

/// What the `packctl` binary and its tests need beyond the library. It may change in any release.
#[doc(hidden)]
pub mod unstable {
    pub use crate::bench::scpi::{BenchFile, ScpiBench};
    pub use crate::bench::{Abilities, Bench, Fixture, Flow, Levels, Measurement, Needs, Outputs};
    pub use crate::bus::cp2112;
    pub use crate::bus::i2cdriver::I2cDriver;
    pub use crate::bus::recorder::Recorder;
    pub use crate::bus::replay::{Release, Replay};
    pub use crate::bus::serial::Port;
    pub use crate::bus::trace::{Trace, spell};
    pub use crate::bus::usb_iss::UsbIss;
    pub use crate::chip::options::{ChipOption, ChipOptions, OptionKind, Options};
    pub use crate::chip::pack::Pack;
    pub use crate::chip::{Chip, Done, Family, Row, Vitals, archive, constant, findings, settings};
    pub use crate::clock::{Cancel, VirtualClock};
    pub use crate::error::Place;
    pub use crate::field::{
        Access, Board, Change, Field, Image, Meaning, Role, Unit, hex_bytes, names, quantity,
    };
    pub use crate::files::{durable, srecord, text};
    pub use crate::host::{Consent, Event, Host, Unattended};
    pub use crate::ops::connection::{BenchSpec, BusSpec, Connection, Setup, adapters, no_bench};
    pub use crate::ops::detect::{Search, seven_bit_advice};
    pub use crate::ops::named_settings;
    pub use crate::ops::{calibrate, doctor, listing, protect, raw, scan, verify, watch};
    pub use crate::profile::{Overrides, Profile, key_file, serial_name, settings_file, template};
    pub use crate::smbus::Link;
    pub use crate::station::{
        html, identity, ledger, provision, record, report, self_test, serial, slots, units,
    };
    pub mod families {
        pub use crate::families::*;
    }
    pub mod sim {
        pub use crate::sim::*;
    }
    pub mod state {
        pub use crate::state::*;
    }
}
