//! Reads a pack through the library: `cargo run --example read_pack -- /dev/i2c-1`, or `-- sim`.

use std::process::ExitCode;

use packctl::Battery;

fn show(bus: &str) -> packctl::Result<()> {
    let mut battery = Battery::connect(bus, None)?;
    println!(
        "{}{}",
        battery.chip(),
        if battery.is_simulated() {
            " (simulated)"
        } else {
            ""
        }
    );
    for reading in battery.read_all() {
        println!("{:46} {reading}", reading.name());
    }
    Ok(())
}

fn main() -> ExitCode {
    let Some(bus) = std::env::args().nth(1) else {
        eprintln!("usage: read_pack BUS");
        return ExitCode::from(2);
    };
    show(&bus)
        .map(|()| ExitCode::SUCCESS)
        .unwrap_or_else(|error| {
            eprintln!("{error}\nnext: {}", error.next_step());
            ExitCode::from(error.code().exit_code())
        })
}
