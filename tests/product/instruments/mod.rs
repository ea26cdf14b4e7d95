//! An instrument is trusted no more than a pack.

mod meters;
mod packs;
mod rack;
mod sources;
mod sweep;
