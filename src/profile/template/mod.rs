//! New profiles.

mod wrap;

pub use wrap::wrap;
