//! `raa ...`.

use std::time::Duration;

use anyhow::Result;
use packctl::unstable::families::raa457100::{Raa457100, operations};
use packctl::unstable::{Family, spell};

use crate::context::Context;
use crate::output::Output;
use crate::values::{duration, integer};

const FAMILY: Option<&dyn Family> = Some(&Raa457100);

#[derive(clap::Subcommand)]
pub enum Command {
    /// Enable charging
    StartCharging,
    /// Disable charging, which also clears a charge error
    StopCharging,
    /// Show what has happened since the last look, which clears those flags
    Interrupts,
    /// Send a WPT packet to the transmitter
    Send {
        /// The packet's kind, 0x10 to 0xFF
        #[arg(value_parser = integer::<u8>)]
        header: u8,
        /// The first data byte
        #[arg(value_parser = integer::<u8>)]
        message_1: u8,
        /// The second data byte
        #[arg(value_parser = integer::<u8>)]
        message_2: u8,
    },
    /// Wait for a WPT packet from the transmitter; this reads and clears the interrupt flags
    Wait {
        /// How long to wait
        #[arg(long, default_value = "10s", value_parser = duration)]
        timeout: Duration,
    },
}

pub fn run(context: &mut Context, command: Command) -> Result<Output> {
    match command {
        Command::StartCharging => context.act(FAMILY, |pack| operations::charge(pack, true)),
        Command::StopCharging => context.act(FAMILY, |pack| operations::charge(pack, false)),
        Command::Interrupts => Ok(Output::readings(&operations::interrupts(
            &mut context.open(FAMILY)?,
        ))),
        Command::Send {
            header,
            message_1,
            message_2,
        } => context.act(FAMILY, |pack| {
            operations::send_packet(pack, [header, message_1, message_2])
        }),
        Command::Wait { timeout } => {
            let packet = operations::await_packet(&mut context.open(FAMILY)?, timeout)?;
            Ok(
                Output::text(&format!("received {}", spell(&packet, usize::MAX)))
                    .with("header", packet[0])
                    .with("message", &packet[1..]),
            )
        }
    }
}
