//! What works on any chip, through its family's capabilities.

pub mod calibrate;
pub mod connection;
pub mod detect;
pub mod doctor;
pub mod listing;
pub mod named_settings;
pub mod protect;
pub mod raw;
pub mod scan;
pub mod verify;
pub mod watch;
