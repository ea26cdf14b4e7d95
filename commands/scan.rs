//! `scan`.

use anyhow::Result;
use packctl::unstable::{Host, adapters, scan, seven_bit_advice};
use packctl::{Code, Error};
use serde_json::{Value, json};

use crate::context::Context;
use crate::output::{Output, table};

#[derive(clap::Args)]
pub struct Arguments {
    /// Probe every address, and not only our chips'. On a PC's own SMBus this can upset other
    /// devices
    #[arg(long)]
    all: bool,
}

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    if context.globals.bus.as_deref().is_none_or(str::is_empty) {
        return Ok(list_adapters());
    }
    let (mut connection, options) = context.connect(None)?;
    let scan = scan::scan(&mut connection.link, options.address, arguments.all)?;
    for why in &scan.skipped {
        context.terminal.note(why);
    }
    let output = if scan.found.is_empty() {
        Output::default().failing(Some(nothing_found(options.address)))
    } else {
        let rows = scan.found.iter().map(device_row);
        Output::text(&table(&["7-bit", "8-bit", "chip", ""], rows))
    };
    let devices: Vec<_> = scan.found.iter().map(device_json).collect();
    Ok(output.with("devices", devices))
}

fn device_row(found: &scan::Found) -> Vec<String> {
    vec![
        format!("0x{:02X}", found.address),
        format!("0x{:02X}", found.address << 1),
        found.identity.map_or("unknown", |own| own.chip.name).into(),
        found.remark.clone(),
    ]
}

fn device_json(found: &scan::Found) -> Value {
    json!({
        "address": found.address,
        "address_8bit": found.address << 1,
        "chip": found.identity.map(|own| own.chip.name),
        "cells": found.identity.map(|own| own.cells).filter(|cells| *cells > 0),
        "in_boot_mode": found.identity.is_some_and(|own| own.in_boot),
        "remark": found.remark,
    })
}

fn nothing_found(address: Option<u8>) -> Error {
    let error = Code::NoAnswer.error("no chip answers");
    match address {
        Some(address @ (0x14 | 0x16)) => error.next(seven_bit_advice(address)),
        _ => error.next(
            "check that the pack is powered and awake, and its wiring; --all tries every address",
        ),
    }
}

fn list_adapters() -> Output {
    let adapters = adapters();
    let text = if adapters.is_empty() {
        "no adapters found: plug one in, or load the i2c-dev module; `--bus sim` needs none".into()
    } else {
        let rows = adapters
            .iter()
            .map(|(path, name)| vec![path.clone(), name.clone()]);
        table(&["adapter", ""], rows)
    };
    let json: Vec<_> = adapters
        .iter()
        .map(|(path, name)| json!({"path": path, "name": name}))
        .collect();
    Output::text(&text).with("adapters", json)
}
