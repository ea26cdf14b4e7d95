//! `mm ...`.

use anyhow::Result;
use clap::ValueEnum;
use packctl::unstable::families::mm8118::access::{self, Level};
use packctl::unstable::families::mm8118::operations::{self, PowerMode};
use packctl::unstable::families::mm8118::{Mm8118, data_flash};
use packctl::unstable::{Family, settings_file, spell};

use crate::context::Context;
use crate::output::{Output, columns};
use crate::values::{Bytes, bytes, integer};

const FAMILY: Option<&dyn Family> = Some(&Mm8118);

#[derive(Clone, Copy, ValueEnum)]
pub enum Power {
    Normal,
    Sleep,
    Standby,
    Shutdown,
}

impl From<Power> for PowerMode {
    fn from(mode: Power) -> Self {
        match mode {
            Power::Normal => Self::Normal,
            Power::Sleep => Self::Sleep,
            Power::Standby => Self::Standby,
            Power::Shutdown => Self::Shutdown,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum CalibrationMode {
    On,
    Off,
    Start,
    Stop,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Seal the gauge, so that its settings need a key
    Seal,
    /// Unseal the gauge, and leave it so
    Unseal,
    /// Go to full access, and leave it so
    FullAccess,
    /// Send a Control request
    Control {
        /// A name or code, as `describe` lists them
        request: String,
    },
    /// Change the power mode
    Power {
        /// Standby and shutdown cannot be confirmed, since any read wakes the gauge
        mode: Power,
    },
    /// Correct the remaining capacity from the cell's OCV
    Ocv {
        /// Use the average voltage
        #[arg(long)]
        average: bool,
    },
    /// Switch calibration mode, whose output Mitsumi does not explain
    CalibrationMode {
        /// Once it is on, start and stop run its measurements
        action: CalibrationMode,
    },
    /// Send a lock level: a number whose effect Mitsumi does not explain
    LockLevel {
        /// One byte
        #[arg(value_parser = integer::<u8>)]
        level: u8,
    },
    /// Read a class as bytes, or write bytes into it
    Block {
        /// The class number, as in 0x01
        #[arg(value_parser = integer::<u8>)]
        class: u8,
        /// Hex bytes to write, as in "01 02"
        #[arg(long, value_parser = bytes, value_name = "HEX")]
        write: Option<Bytes>,
        /// Where in the class they go
        #[arg(long, default_value = "0", value_parser = integer::<u8>, requires = "write")]
        offset: u8,
    },
    /// Read or write one of three 32-byte blocks that are free for the pack's maker
    Manufacturer {
        /// A, B or C
        block: String,
        /// Hex bytes to write at its start
        #[arg(long, value_parser = bytes, value_name = "HEX")]
        write: Option<Bytes>,
        /// Text to fill it with, padded with 00
        #[arg(long, conflicts_with = "write")]
        text: Option<String>,
    },
    /// Show the extremes and counts that the gauge has kept over its life
    Lifetime,
    /// Check with a random challenge that the gauge knows --auth-key
    Authenticate,
}

pub fn run(context: &mut Context, command: Command) -> Result<Output> {
    match command {
        Command::Seal => context.act(FAMILY, |pack| access::change(pack, Level::Sealed)),
        Command::Unseal => context.act(FAMILY, |pack| access::change(pack, Level::Unsealed)),
        Command::FullAccess => context.act(FAMILY, |pack| access::change(pack, Level::Full)),
        Command::Control { request } => {
            context.act(FAMILY, |pack| operations::control(pack, &request))
        }
        Command::Power { mode } => context.act(FAMILY, |pack| operations::power(pack, mode.into())),
        Command::Ocv { average } => {
            context.act(FAMILY, |pack| operations::ocv_correction(pack, average))
        }
        Command::CalibrationMode { action } => context.act(FAMILY, |pack| match action {
            CalibrationMode::On => operations::calibration_mode(pack, true),
            CalibrationMode::Off => operations::calibration_mode(pack, false),
            CalibrationMode::Start => operations::control(pack, "enter_cal"),
            CalibrationMode::Stop => operations::control(pack, "exit_cal"),
        }),
        Command::LockLevel { level } => {
            context.act(FAMILY, |pack| operations::lock_level(pack, level))
        }
        Command::Block {
            class,
            write,
            offset,
        } => block(context, class, offset.into(), write.map(|bytes| bytes.0)),
        Command::Manufacturer {
            block: letter,
            write,
            text,
        } => {
            let class = data_flash::manufacturer_class(&letter)?;
            let bytes = write.map(|bytes| bytes.0).or(text.map(padded));
            block(context, class, 0, bytes)
        }
        Command::Lifetime => lifetime(context),
        Command::Authenticate => context.act(FAMILY, operations::authenticate),
    }
}

/// Text that is too long stays whole, to be refused later.
fn padded(text: String) -> Vec<u8> {
    let mut bytes = text.into_bytes();
    bytes.resize(bytes.len().max(data_flash::BLOCK), 0);
    bytes
}

fn lifetime(context: &mut Context) -> Result<Output> {
    let readings = data_flash::lifetime(&mut context.open(FAMILY)?)?;
    let rows = readings
        .iter()
        .map(|reading| vec![reading.name().into(), reading.to_string()]);
    Ok(Output::text(&columns(rows)).with("fields", settings_file::fields_json(&readings)))
}

fn block(
    context: &mut Context,
    class: u8,
    offset: usize,
    write: Option<Vec<u8>>,
) -> Result<Output> {
    let mut pack = context.open(FAMILY)?;
    if let Some(bytes) = write {
        let flashed = data_flash::write_block(&mut pack, class, offset, &bytes)?;
        return Ok(crate::flash::show(&flashed, context.globals.dry_run));
    }
    let bytes = data_flash::read_block(&mut pack, class)?;
    Ok(Output::text(&hex_dump(&bytes))
        .with("class", class)
        .with("bytes", bytes))
}

fn hex_dump(bytes: &[u8]) -> String {
    let letter = |byte: &u8| {
        if byte.is_ascii_graphic() || *byte == b' ' {
            char::from(*byte)
        } else {
            '.'
        }
    };
    let mut dump = String::new();
    for (index, row) in bytes.chunks(16).enumerate() {
        let hex = spell(row, usize::MAX);
        let letters: String = row.iter().map(letter).collect();
        dump += &format!("{:02X}  {hex}  {letters}\n", index * 16);
    }
    dump
}
