//! `sim serve`: the simulator behind a pseudo-terminal, with its bench as SCPI instruments.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use packctl::unstable::sim::{BridgeKind, Instruments, Model, Probe, ServedInstrument, Simulator};
use packctl::unstable::{BusSpec, Host, durable};
use packctl::{Clock, Code, SystemClock};
use serde_json::json;

use crate::context::Context;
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
    let BusSpec::Sim(options) = BusSpec::parse(context.globals.bus.as_deref().unwrap_or("sim"))?
    else {
        return Err(Code::Usage
            .error("`sim serve` takes a simulated bus")
            .next("use --bus sim[:OPTION,...], or leave --bus out")
            .into());
    };
    context.profile()?;
    let options = if options.split(',').any(|option| option.trim() == "realtime") {
        options
    } else {
        options + ",realtime"
    };
    let simulator = Simulator::new(
        &options,
        context.chip.map(|chip| chip.name),
        context.setup().cells,
    )?;
    context.simulated = true;
    let _instruments = bench_file
        .as_deref()
        .map(|path| serve_bench(&simulator, path))
        .transpose()?;
    let (kind, prefix) = match bridge {
        Bridge::I2cdriver => (BridgeKind::I2cDriver, "i2cdriver"),
        Bridge::UsbIss => (BridgeKind::UsbIss, "usb-iss"),
    };
    let (_bridge, path) = serve_bridge(kind, &simulator)?;
    let spec = format!("{prefix}:{path}");
    let document = || {
        output::document(
            true,
            Some(simulator.part()),
            None,
            json!({"bus": spec, "port": path})
                .as_object()
                .cloned()
                .unwrap_or_default(),
        )
    };
    output::print(&format!(
        "{}\n",
        if context.globals.json {
            document()
        } else {
            spec.clone()
        }
    ))?;
    context.terminal.note(&format!(
        "serving a simulated {}; Ctrl-C ends",
        simulator.part()
    ));
    let clock = SystemClock::default();
    while !context.cancel.is_requested() {
        clock.sleep(Duration::from_millis(50));
    }
    Ok(Output::streamed().failing(Some(
        Code::Interrupted
            .error("interrupted")
            .next("nothing more: the server has stopped"),
    )))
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
        .error("this system has no pseudo-terminals")
        .next("use --bus sim"))
}

fn serve_bench(simulator: &Simulator, path: &Path) -> packctl::Result<Vec<ServedInstrument>> {
    let channels = |first: usize| {
        format!(
            "channels = {:?}",
            (first..)
                .take(simulator.world().cells_mv.len())
                .collect::<Vec<_>>()
        )
    };
    let scan = "read = \"MEAS:VOLT:DC? (@{channel})\"";
    let roles = [
        (
            "cell_source",
            Model::E36312a,
            format!("preset = \"keysight-e36312a\"\n{}", channels(1)),
        ),
        ("load", Model::Dl3021, "preset = \"rigol-dl3021\"".into()),
        (
            "cell_meter",
            Model::Scanner,
            format!("{scan}\n{}", channels(101)),
        ),
        (
            "pack_meter",
            Model::Dmm34461a(Probe::Pack),
            "preset = \"keysight-34461a\"".into(),
        ),
        (
            "current_meter",
            Model::Dmm34461a(Probe::Current),
            "preset = \"keysight-34461a\"".into(),
        ),
        (
            "thermometer",
            Model::Thermometer,
            "read = \"MEAS:TEMP?\"".into(),
        ),
    ];
    let (instruments, has_cell_source) = (
        Instruments::new(simulator.clone()),
        simulator.has_cell_source(),
    );
    let (mut text, mut served) = (
        String::from(
            "# Simulated instruments, which last as long as their `packctl sim serve`.\nformat = 1\n",
        ),
        Vec::new(),
    );
    for (role, model, keys) in roles.into_iter().skip(usize::from(!has_cell_source)) {
        let instrument = instruments.serve_tcp(model)?;
        text += &format!(
            "\n[{role}]\naddress = \"{}\"\n{keys}\n",
            instrument.address()
        );
        served.push(instrument);
    }
    durable::replace(path, text.as_bytes(), false).map(|()| served)
}
