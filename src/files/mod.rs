//! Files that users bring and keep: text decoding, profiles, S-records and Intel HEX.

pub mod document;
pub mod durable;
pub mod intel_hex;
pub mod limits;
pub mod memory;
pub mod profile;
pub mod settings_file;
pub mod srecord;
pub mod text;
mod typography;
