//! `profile new`.
