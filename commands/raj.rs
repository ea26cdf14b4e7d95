//! `raj ...`.

use std::time::Duration;

use anyhow::Result;
use clap::ValueEnum;
use packctl::Reading;
use packctl::unstable::families::raj240::functions::{self, Fets};
use packctl::unstable::families::raj240::{Raj240, afe, stored};
use packctl::unstable::{Family, Pack};
use serde_json::{Value, json};

use crate::context::Context;
use crate::output::{Output, columns, readings_json};
use crate::values;

const FAMILY: Option<&dyn Family> = Some(&Raj240);

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Switch the pack off until a charger wakes it
    PowerDown,
    /// Put the pack to sleep
    Sleep {
        /// RAJ240090 and 100: the 25 µA (1) or 50 µA (2) sleep, which only a reset ends
        #[arg(long, value_parser = clap::value_parser!(u8).range(1..=2))]
        depth: Option<u8>,
    },
    /// Force the FETs through all four settings, or hold one
    FetTest {
        /// The discharge FET
        #[arg(long)]
        discharge: Option<Switch>,
        /// The charge FET
        #[arg(long)]
        charge: Option<Switch>,
        /// How long to hold each setting
        #[arg(long, default_value = "1s", value_parser = values::duration)]
        hold: Duration,
    },
    /// In calibration mode, measure once and show the converter's raw counts
    AdConversion,
    /// Run an uncalibrated pack on rough default values, until the next reset
    SkipCalibration,
    /// Store the learned capacity and the usage counters now
    SaveHistory,
    /// Read an AFE register
    AfeRead {
        /// An address, or VBSE, ADCON or ADCON1
        register: String,
    },
    /// Write an AFE register. One such write can blow the pack's fuse or cut its power
    AfeWrite {
        /// An address, or VBSE, ADCON or ADCON1
        register: String,
        /// One byte
        #[arg(value_parser = values::integer::<u8>)]
        value: u8,
    },
    /// Show the stored calibration, by way of boot mode
    Calibration,
    /// Show the stored records of capacity and usage, by way of boot mode
    History,
    /// Put a pack that is in boot mode back to work
    LeaveBoot,
}

pub fn run(context: &mut Context, command: Command) -> Result<Output> {
    match command {
        Command::PowerDown => context.act(FAMILY, functions::power_down),
        Command::Sleep { depth } => context.act(FAMILY, |pack| {
            functions::sleep(pack, depth.unwrap_or(0).into())
        }),
        Command::FetTest {
            discharge,
            charge,
            hold,
        } => {
            let settings = fet_settings(discharge, charge);
            context.act(FAMILY, |pack| functions::fet_test(pack, &settings, hold))
        }
        Command::AdConversion => {
            let readings = functions::ad_conversion(&mut context.open(FAMILY)?)?;
            Ok(Output::readings(&readings))
        }
        Command::SkipCalibration => context.act(FAMILY, functions::skip_calibration),
        Command::SaveHistory => context.act(FAMILY, functions::save_flexible_data),
        Command::AfeRead { register } => afe_read(context, &register),
        Command::AfeWrite { register, value } => {
            let address = afe::address(&register)?;
            context.act(FAMILY, |pack| afe::write(pack, address, value))
        }
        Command::Calibration => calibration(&mut context.open(FAMILY)?),
        Command::History => history(&mut context.open(FAMILY)?),
        Command::LeaveBoot => context.act(FAMILY, stored::leave_boot),
    }
}

/// With neither FET named, all four settings in turn.
fn fet_settings(discharge: Option<Switch>, charge: Option<Switch>) -> Vec<Fets> {
    let fets = |discharge, charge| Fets { discharge, charge };
    if discharge.is_none() && charge.is_none() {
        return vec![
            fets(false, false),
            fets(true, false),
            fets(false, true),
            fets(true, true),
        ];
    }
    vec![fets(
        discharge == Some(Switch::On),
        charge == Some(Switch::On),
    )]
}

fn afe_read(context: &mut Context, register: &str) -> Result<Output> {
    let address = afe::address(register)?;
    let register = afe::read(&mut context.open(FAMILY)?, address)?;
    Ok(Output::text(&register.to_string())
        .with("register", address)
        .with("raw", register.value)
        .with("readings", readings_json(&register.fields)))
}

fn fields_json(readings: &[Reading]) -> Vec<Value> {
    readings
        .iter()
        .map(|reading| reading.to_json("offset"))
        .collect()
}

fn calibration(pack: &mut Pack) -> Result<Output> {
    let readings = stored::calibration(pack)?;
    let rows = readings.iter().map(|reading| {
        vec![
            reading.name().into(),
            reading.to_string().replace("unavailable: ", ""),
            reading.field().symbols.into(),
        ]
    });
    Ok(Output::text(&columns(rows)).with("fields", fields_json(&readings)))
}

fn history(pack: &mut Pack) -> Result<Output> {
    let records = stored::history(pack)?;
    let text = |record: &stored::Record| {
        let rows = record
            .readings
            .iter()
            .map(|reading| vec![format!("  {}", reading.name()), reading.to_string()]);
        format!(
            "record at 0x{:X}: {}\n{}\n",
            record.address,
            record.state,
            columns(rows)
        )
    };
    let json = |record: &stored::Record| {
        json!({
            "address": record.address,
            "state": record.state,
            "fields": fields_json(&record.readings),
        })
    };
    let text = if records.is_empty() {
        "no records".into()
    } else {
        records.iter().map(text).collect::<String>()
    };
    Ok(Output::text(&text).with("records", records.iter().map(json).collect::<Vec<_>>()))
}
