//! `sim serve`: the simulator behind a pseudo-terminal, with its bench as SCPI instruments.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use packctl::unstable::sim::{
    BridgeKind, Instruments, Model, Probe, ServedInstrument, Simulator, Supply,
};
use packctl::unstable::{BusSpec, Host};
use packctl::{Clock, Code, SystemClock};
use serde_json::json;

use crate::context::Context;
use crate::destination::Destination;
use crate::output::{self, Output};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Bridge {
    I2cdriver,
    UsbIss,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Pose as a USB bridge with a pack on it, until interrupted. Prints the --bus to use
    Serve {
        /// The bridge to pose as
        #[arg(long, default_value = "i2cdriver")]
        bridge: Bridge,
        /// Also serve the pack's bench on loopback, and write the file to give to --bench
        #[arg(long, value_name = "FILE")]
        bench_file: Option<PathBuf>,
    },
}

pub fn run(
    context: &mut Context,
    Command::Serve { bridge, bench_file }: &Command,
) -> Result<Output> {
    let simulator = realtime_simulator(context)?;
    context.simulated = true;
    let (kind, prefix) = match bridge {
        Bridge::I2cdriver => (BridgeKind::I2cDriver, "i2cdriver"),
        Bridge::UsbIss => (BridgeKind::UsbIss, "usb-iss"),
    };
    let (_bridge, path) = serve_bridge(kind, &simulator)?;
    let _instruments = match bench_file {
        Some(path) => serve_bench(context, &simulator, path)?,
        None => Vec::new(),
    };
    crate::signals::await_clean_up();
    announce(context, &simulator, &format!("{prefix}:{path}"), &path)?;
    Ok(await_interrupt(context))
}

fn realtime_simulator(context: &mut Context) -> Result<Simulator> {
    let bus = context.globals.bus.as_deref().unwrap_or("sim");
    let BusSpec::Sim(mut options) = BusSpec::parse(bus)? else {
        return Err(Code::Usage
            .error("`sim serve` takes a simulated bus")
            .next("use --bus sim[:OPTION,...], or leave --bus out")
            .into());
    };
    context.profile()?;
    if !options.split(',').any(|option| option.trim() == "realtime") {
        options += ",realtime";
    }
    let chip = context.chip.map(|chip| chip.name);
    Ok(Simulator::built_as(
        &options,
        chip,
        &context.setup().simulated,
    )?)
}

fn announce(context: &Context, simulator: &Simulator, bus: &str, port: &str) -> Result<()> {
    let part = simulator.part();
    let line = if context.globals.json {
        let rest = json!({"bus": bus, "port": port});
        let rest = rest.as_object().cloned().unwrap_or_default();
        output::document(true, Some(part), None, rest)
    } else {
        bus.into()
    };
    output::print(&format!("{line}\n"))?;
    context
        .terminal
        .note(&format!("serving a simulated {part}; Ctrl-C ends"));
    Ok(())
}

fn await_interrupt(context: &Context) -> Output {
    let clock = SystemClock::default();
    while !context.cancel.is_requested() {
        clock.sleep(Duration::from_millis(50));
    }
    let interrupted = Code::Interrupted
        .error("interrupted")
        .next("nothing more: the server has stopped");
    Output::streamed().failing(Some(interrupted))
}

#[cfg(unix)]
fn serve_bridge(
    kind: BridgeKind,
    simulator: &Simulator,
) -> packctl::Result<(impl Sized + use<>, String)> {
    let bridge = packctl::unstable::sim::ServedBridge::start(kind, simulator.clone())?;
    let path = bridge.path().to_string();
    Ok((bridge, path))
}

#[cfg(not(unix))]
fn serve_bridge(_: BridgeKind, _: &Simulator) -> packctl::Result<((), String)> {
    Err(Code::Usage
        .error("`sim serve` does not work on Windows, which has no pseudo-terminals")
        .next("use --bus sim"))
}

/// The larger current is the most that the multimeter takes.
const BENCH_FILE_HEAD: &str = "\
# Simulated instruments, which last as long as their `packctl sim serve`.
format = 1
max_cell_voltage = \"4.5 V\"
max_current = \"10 A\"
max_charge_current = \"5 A\"
";

/// No supply with a preset has the channels or the current for every simulated pack.
const SUPPLY: &str = r#"set = ["VOLT {volts},(@{channel})", "CURR {amps},(@{channel})"]
read_back = ["VOLT? (@{channel}) -> {volts}", "CURR? (@{channel}) -> {amps}"]
on = "OUTP 1,(@{channel})"
off = "OUTP 0,(@{channel})"
state = "OUTP? (@{channel})"
error_queue = true"#;

/// An instrument of the simulated bench, as its table in the bench file.
struct Role {
    name: &'static str,
    model: Model,
    /// The table's lines after the address.
    keys: String,
}

fn roles(simulator: &Simulator) -> Vec<Role> {
    let cells = simulator.world().cells_mv.len();
    let channels = |first: usize| (first..first + cells).collect::<Vec<_>>();
    let mut roles = Vec::new();
    let mut add = |name, model, keys: &str| {
        roles.push(Role {
            name,
            model,
            keys: keys.into(),
        })
    };
    if simulator.has_cell_source() {
        let source = format!("{SUPPLY}\ncan_sink = true\nchannels = {:?}", channels(1));
        add("cell_source", Model::CellSimulator, &source);
        if simulator.has_charger() {
            add("charger", Model::Charger(Supply::Large), SUPPLY);
        }
    }
    add("load", Model::Dl3021, "preset = \"rigol-dl3021\"");
    let scanner = format!(
        "preset = \"keysight-daq970a\"\nchannels = {:?}",
        channels(101)
    );
    add("cell_meter", Model::Scanner, &scanner);
    let meter = "preset = \"keysight-34461a\"";
    add("pack_meter", Model::Dmm34461a(Probe::Pack), meter);
    let ammeter = "preset = \"keysight-34461a-10a\"";
    add("current_meter", Model::Dmm34461a(Probe::Current), ammeter);
    add("thermometer", Model::Thermometer, "read = \"MEAS:TEMP?\"");
    roles
}

fn serve_bench(
    context: &Context,
    simulator: &Simulator,
    path: &Path,
) -> packctl::Result<Vec<ServedInstrument>> {
    let is_own = |start: &[u8]| start.starts_with(b"# Simulated instruments");
    let destination = Destination::claim(context, path, "a simulated bench's file", is_own)?;
    let instruments = Instruments::new(simulator.clone());
    let mut text = String::from(BENCH_FILE_HEAD);
    let mut served = Vec::new();
    for Role { name, model, keys } in roles(simulator) {
        let instrument = instruments.serve_tcp(model)?;
        let address = instrument.address();
        text += &format!("\n[{name}]\naddress = \"{address}\"\n{keys}\n");
        served.push(instrument);
    }
    destination.write(context, text.as_bytes())?;
    Ok(served)
}
