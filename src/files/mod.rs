//! Files below any meaning: text decoding, S-records, Intel HEX and durable writes.

pub mod durable;
mod encoding;
pub mod intel_hex;
pub mod memory;
#[cfg(windows)]
mod private;
pub mod srecord;
pub mod text;
pub mod typography;
