//! `scan`.

use anyhow::Result;
use packctl::Code;
use packctl::unstable::{Host, adapters, scan, seven_bit_advice};
use serde_json::json;

use crate::context::Context;
use crate::output::{Output, table};

#[derive(clap::Args)]
pub struct Arguments {
    /// Probe every address, and not only our chips'. On a PC's own SMBus this can upset other devices
    #[arg(long)]
    all: bool,
}

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    if context.globals.bus.as_deref().is_none_or(str::is_empty) {
        return Ok(list_adapters());
    }
    let (mut connection, options) = context.connect(None)?;
    let scan = scan::scan(&mut connection.link, options.address, arguments.all)?;
    scan.skipped
        .iter()
        .for_each(|why| context.terminal.note(why));
    let name = |found: &scan::Found| found.chip.map(|chip| chip.name);
    let row = |found: &scan::Found| {
        vec![
            format!("0x{:02X}", found.address),
            format!("0x{:02X}", found.address << 1),
            name(found).unwrap_or("unknown").into(),
            found.remark.clone(),
        ]
    };
    let device = |found: &scan::Found| {
        json!({
            "address": found.address,
            "address_8bit": found.address << 1,
            "chip": name(found),
            "remark": found.remark,
        })
    };
    let nothing = || {
        let next = options
            .address
            .filter(|address| [0x14, 0x16].contains(address))
            .map(seven_bit_advice);
        Code::NoAnswer.error("no chip answers").next(next.unwrap_or(
                "check that the pack is powered and awake, and its wiring; --all tries every address".into(),
            ))
    };
    let text = if scan.found.is_empty() {
        String::new()
    } else {
        table(&["7-bit", "8-bit", "chip", ""], scan.found.iter().map(row))
    };
    Ok(Output::text(&text)
        .with("devices", scan.found.iter().map(device).collect::<Vec<_>>())
        .failing(scan.found.is_empty().then(nothing)))
}

fn list_adapters() -> Output {
    let adapters = adapters();
    let text = match adapters.is_empty() {
        true => {
            "no adapters found: plug one in, or load the i2c-dev module; `--bus sim` needs none"
                .into()
        }
        false => table(
            &["adapter", ""],
            adapters
                .iter()
                .map(|(path, name)| vec![path.clone(), name.clone()]),
        ),
    };
    Output::text(&text).with(
        "adapters",
        adapters
            .iter()
            .map(|(path, name)| json!({"path": path, "name": name}))
            .collect::<Vec<_>>(),
    )
}
