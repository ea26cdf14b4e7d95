//! The names that mean the same on every chip.
