//! What version 0.1.0 gave its users still works: its files, commands, JSON and library.
//!
//! That release wrote `fixtures/`, by way of `make-fixtures`. When a test here fails, mend the
//! product and leave the fixtures alone. Nothing here may use `packctl::unstable`.

mod answers;
mod desk;
mod environment;
mod examples;
mod library;
mod options;
mod records;
mod settings;
mod traces;
mod unfinished;
