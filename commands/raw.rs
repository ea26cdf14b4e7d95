//! `raw`.

use anyhow::Result;
use packctl::unstable::raw::Raw;
use packctl::unstable::spell;

use crate::context::Context;
use crate::output::Output;
use crate::values::{Bytes, bytes, integer};

#[derive(clap::Args)]
pub struct Code {
    /// The command or register
    #[arg(value_parser = integer::<u8>)]
    code: u8,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// SMBus read byte
    ReadByte(Code),
    /// SMBus read word
    ReadWord(Code),
    /// SMBus block read
    ReadBlock(Code),
    /// SMBus write byte; needs --yes
    WriteByte {
        #[command(flatten)]
        at: Code,
        /// Decimal, or hex with 0x
        #[arg(value_parser = integer::<u8>)]
        value: u8,
    },
    /// SMBus write word; needs --yes
    WriteWord {
        #[command(flatten)]
        at: Code,
        /// Decimal, or hex with 0x; sent low byte first
        #[arg(value_parser = integer::<u16>)]
        value: u16,
    },
    /// SMBus block write; needs --yes
    WriteBlock {
        #[command(flatten)]
        at: Code,
        /// Hex, as in "01 02 03"
        #[arg(value_parser = bytes)]
        data: Bytes,
    },
    /// Plain I2C, with no PEC; anything but a register read needs --yes
    Transfer {
        /// Hex bytes to write, as in "21" or "01 02 03"
        #[arg(long, value_parser = bytes, required_unless_present = "read")]
        write: Option<Bytes>,
        /// How many bytes to read afterwards, in the same transaction
        #[arg(long, value_name = "N")]
        read: Option<usize>,
    },
}

pub fn run(context: &mut Context, command: Command) -> Result<Output> {
    let raw = match command {
        Command::ReadByte(at) => Raw::ReadByte(at.code),
        Command::ReadWord(at) => Raw::ReadWord(at.code),
        Command::ReadBlock(at) => Raw::ReadBlock(at.code),
        Command::WriteByte { at, value } => Raw::WriteByte(at.code, value),
        Command::WriteWord { at, value } => Raw::WriteWord(at.code, value),
        Command::WriteBlock { at, data } => Raw::WriteBlock(at.code, data.0),
        Command::Transfer { write, read } => Raw::Transfer {
            write: write.map(|bytes| bytes.0).unwrap_or_default(),
            read: read.unwrap_or(0),
        },
    };
    context.only_reads = matches!(raw, Raw::ReadByte(_) | Raw::ReadWord(_) | Raw::ReadBlock(_));
    let (mut connection, options) = context.connect(None)?;
    let Some(reply) = raw.run(&mut connection.link, &options)? else {
        return Ok(Output::text("dry run: nothing was sent"));
    };
    let number = matches!(raw, Raw::ReadByte(_) | Raw::ReadWord(_)).then(|| {
        reply
            .iter()
            .rev()
            .fold(0u16, |word, byte| word << 8 | u16::from(*byte))
    });
    let text = match number {
        Some(number) => format!("0x{number:0digits$X} ({number})", digits = reply.len() * 2),
        None if reply.is_empty() => "acknowledged, and not read back".into(),
        None => spell(&reply, usize::MAX),
    };
    Ok(Output::text(&text)
        .with("address", connection.link.address)
        .with("bytes", reply)
        .with("raw", number))
}
