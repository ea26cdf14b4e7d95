//! An instrument is trusted no more than a pack.

#[cfg(target_os = "linux")]
mod addresses;
mod meters;
mod packs;
mod rack;
mod sources;
mod sweep;
