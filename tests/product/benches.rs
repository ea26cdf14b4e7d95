//! The benches: an operator, a program, and SCPI instruments.

use std::io::{BufRead, BufReader};
use std::sync::Arc;
use std::time::Duration;

use packctl::unstable::sim::{Instruments, Model, Probe, ServedInstrument, Simulator};
use packctl::unstable::{BenchSpec, Connection, Fixture, Flow, Needs};

use crate::support::*;

#[test]
fn an_operator_may_write_values_in_any_usual_way_and_is_asked_again_on_nonsense() {
    let answers = "maybe\nn\n\nbanana\n3.75\n3,75 V\n37.5\n3750 mV\n3750\n15 V\n0,5 A\n25C\n";
    let ran = Desk::new().run_with_input(
        "--bus sim:cell-mv=3750,current-ma=-500,temperature-c=25 verify --bench manual",
        answers,
    );
    let ran = ran
        .exits(0)
        .says("answer y or n")
        .says("`banana` is not a number")
        .says("`37.5` is not likely")
        .says("switch the load off");
    assert_eq!(ran.stdout.matches(" 3750 mV ").count().min(4), 4);
    assert!(
        !ran.stderr.contains("Set every cell"),
        "real cells were to be driven"
    );
    Desk::new()
        .run_with_input("--bus sim verify --bench manual", "n\n")
        .exits(3)
        .says("input ended");
}

#[cfg(unix)]
#[test]
fn an_operator_calibrates_with_two_points() {
    use packctl::unstable::sim::{BridgeKind, Outputs, ServedBridge};
    use std::io::{Read, Write};

    let pack = simulator("uncalibrated,cells=2,realtime");
    let (desk, bridge) = (
        Desk::new(),
        ServedBridge::start(BridgeKind::UsbIss, pack.clone()).unwrap(),
    );
    let mut child = desk.start(&format!(
        "--bus usb-iss:{} calibrate --bench manual",
        bridge.path()
    ));
    let (mut input, mut prompt) = (child.stdin.take().unwrap(), String::new());
    for byte in BufReader::new(child.stderr.take().unwrap()).bytes() {
        prompt.push(byte.unwrap().into());
        let numbers: Vec<f64> = prompt
            .split([' ', ':'])
            .filter_map(|word| word.parse().ok())
            .collect();
        let (meters, asks) = (
            pack.meters(),
            prompt.starts_with("Measured") && prompt.ends_with(": "),
        );
        let answer = match &prompt {
            _ if prompt.ends_with("[y/n] ") => "y".into(),
            _ if prompt.ends_with("steady. ") => {
                pack.drive(&Outputs {
                    cells_mv: Some(vec![numbers[0]]),
                    discharge_ma: numbers.get(1).copied().unwrap_or(0.0),
                    charge_ma: 0.0,
                });
                String::new()
            }
            _ if asks && prompt.contains("cell") => {
                format!("{:.4}", meters.cells_mv[numbers[0] as usize - 1] / 1e3)
            }
            _ if asks && prompt.contains("pack") => format!("{:.1} mV", meters.pack_mv.unwrap()),
            _ if asks && prompt.contains("current") => {
                format!("{:.1}", meters.discharge_ma.unwrap())
            }
            _ if asks => format!("{:.1} °C", meters.temperature_c.unwrap()),
            _ if prompt.ends_with('\n') => {
                prompt.clear();
                continue;
            }
            _ => continue,
        };
        writeln!(input, "{answer}").unwrap();
        prompt.clear();
    }
    Ran::of(child).exits(0).says("calibrated (2-point)");
}

/// A bench program that logs its requests, and answers measurements with `reply`. A 500 in that
/// becomes 0 once the load has been on and is off, and a 3700 once everything is.
#[cfg(unix)]
fn bench_program(desk: &Desk, reply: &str) {
    let script = format!(
        "while read -r line; do echo \"$line\" >> requests; case $line in \
         *'_ma\":500'*) edit=; next=s/500/0/ ;; *set*) edit=$next ;; \
         *off*) edit='s/500/0/; s/3700/0/g' ;; esac; \
         case $line in *measure*) {{ {reply}; }} | sed \"$edit\" ;; \
         *) echo '{{\"ok\": true}}' ;; esac; done; echo ended >> requests"
    );
    desk.write("bench.sh", &script);
}

#[cfg(unix)]
const STEADY_PACK: &str =
    "--bus sim:cells=2,cell-mv=3700,current-ma=-500 verify --bench 'exec:sh bench.sh'";

#[cfg(unix)]
#[test]
fn a_program_drives_cells_only_if_it_declares_a_source() {
    for (source, cell_mv) in [(true, "3700"), (false, "null")] {
        let desk = Desk::new();
        bench_program(
            &desk,
            &format!(
                r#"echo '{{"cell_source": {source}, "cells_mv": [3700, 3700.2], "pack_mv": 7400, "discharge_ma": 500}}'"#
            ),
        );
        desk.run(STEADY_PACK).exits(0);
        let requests = desk.read("requests");
        assert!(
            requests.starts_with("{\"op\":\"measure\"}\n")
                && requests.ends_with("{\"op\":\"off\"}\n{\"op\":\"measure\"}\nended\n"),
            "{requests}"
        );
        assert!(
            requests
                .lines()
                .filter(|line| line.contains("set"))
                .non_empty()
                .all(|line| line.contains(&format!("\"cell_mv\":{cell_mv},")))
        );
    }
}

#[cfg(unix)]
#[test]
fn a_bad_reply_is_a_station_failure_and_the_bench_is_still_switched_off() {
    for (reply, words) in [
        (r#"echo '{"error": "meter on fire"}'"#, "meter on fire"),
        ("echo hello", "`hello` is not the JSON reply"),
        (
            r#"echo '{"cells_mv": [3700], "pack_mv": 7400, "discharge_ma": 500}'"#,
            "measures 1 cells",
        ),
        (
            r#"echo '{"cells_mv": [3700, 3700], "pack_mv": 7400}'"#,
            "no discharge_ma",
        ),
        (
            r#"echo '{"cells_mv": [3700, 3700], "pack_mv": 7400, "discharge_ma": 0}'"#,
            "0 mA flows",
        ),
        (
            r#"echo '{"cells_mv": [3700, 9.9e37], "pack_mv": 7400, "discharge_ma": 500}'"#,
            "cell 2",
        ),
        (
            "head -c 70000 /dev/zero | tr '\\0' x; echo",
            "longer than 64 KiB",
        ),
    ] {
        let desk = Desk::new();
        bench_program(&desk, reply);
        desk.run(STEADY_PACK).exits(3).says(words);
        assert!(desk.read("requests").contains("\"off\""), "{words}");
    }
}

#[cfg(unix)]
#[test]
fn sigterm_and_ctrl_c_switch_the_bench_off() {
    for name in ["TERM", "INT"] {
        let desk = Desk::new();
        bench_program(
            &desk,
            r#"echo '{"cells_mv": [3700, 3700], "pack_mv": 7400, "discharge_ma": 500}'"#,
        );
        let child = desk.start(&STEADY_PACK.replace("sim:", "sim:realtime,"));
        wait_until(|| {
            std::fs::read_to_string(desk.path("requests"))
                .is_ok_and(|requests| requests.contains("500"))
        });
        signal(&child, name);
        Ran::of(child).exits(130);
        assert!(desk.read("requests").contains("\"off\""));
    }
}

#[cfg(unix)]
#[test]
fn the_example_bench_program_speaks_the_protocol() {
    if !crate::tools::is_installed("python3") {
        return;
    }
    let desk = Desk::new();
    let _server =
        crate::bridges::Server::start(&desk, "--bus sim:cells=2 sim serve --bench-file bench.toml");
    let text = desk.read("bench.toml");
    let address = |role: &str| {
        text.split(&format!("[{role}]\naddress = \"tcp:"))
            .nth(1)
            .unwrap()
            .split('"')
            .next()
            .unwrap()
    };
    let program = format!(
        "python3 {ROOT}/scripts/exec_bench.py --cells 2 --source {} --load {} --scanner {}",
        address("cell_source"),
        address("load"),
        address("cell_meter")
    );
    desk.run(&format!(
        "{} --yes calibrate --recalibrate --bench 'exec:{program}'",
        _server.1
    ))
    .exits(0)
    .says("calibrated (2-point)");
}

struct Lab {
    pack: Simulator,
    /// Source, load, two cell meters and a current meter.
    instruments: Vec<ServedInstrument>,
    desk: Desk,
}

impl Lab {
    fn new(source: (Model, &str), load: (Model, &str), serial: bool, top: &str) -> Self {
        let pack = simulator("cells=2");
        let bench = Instruments::new(pack.clone());
        let meter = |role, probe| (role, (Model::Dmm34461a(probe), "keysight-34461a"));
        let roles = [
            ("cell_source", source),
            ("load", load),
            meter("cell_meter", Probe::Cell(1)),
            meter("cell_meter", Probe::Cell(2)),
            meter("current_meter", Probe::Current),
        ];
        let (mut text, mut instruments) = (format!("{top}\n"), Vec::new());
        for (role, (model, preset)) in roles {
            let served = match serial {
                #[cfg(unix)]
                true => bench.serve_pty(model),
                _ => bench.serve_tcp(model),
            }
            .unwrap();
            let channels = if role == "cell_source" {
                "channels = [1, 2]"
            } else {
                ""
            };
            text += &format!(
                "[[{role}]]\npreset = \"{preset}\"\naddress = \"{}\"\n{channels}\n",
                served.address()
            );
            instruments.push(served);
        }
        let desk = Desk::new();
        desk.write("bench.toml", &text);
        Self {
            pack,
            instruments,
            desk,
        }
    }

    fn usual(top: &str) -> Self {
        Self::new(
            (Model::Dp832, "rigol-dp832"),
            (Model::Dl3021, "rigol-dl3021"),
            false,
            top,
        )
    }

    fn run<T>(&self, job: impl FnOnce(&mut Fixture) -> packctl::Result<T>) -> packctl::Result<T> {
        let spec = BenchSpec::parse("bench.toml", &self.desk.path("")).unwrap();
        let options = packctl::unstable::Options {
            host: Arc::new(packctl::unstable::Unattended(
                packctl::unstable::Consent::Given,
            )),
            ..Default::default()
        };
        let outcome = Connection::simulated(self.pack.clone())
            .fixture(Some(&spec), &options)?
            .unwrap()
            .run(&packctl::unstable::Profile::usual_levels(), job);
        assert!(!self.pack.sources_are_on(), "the bench was left on");
        outcome
    }
}

const EVERYTHING: Needs = Needs {
    may_stop: false,
    cells: 2,
    pack: true,
    current: true,
    temperature: true,
};

#[test]
fn every_preset_works_over_tcp_and_serial_and_waits_for_readings_to_settle() {
    let rigol = (
        (Model::Dp832, "rigol-dp832"),
        (Model::Dl3021, "rigol-dl3021"),
    );
    let others = (
        (Model::E36312a, "keysight-e36312a"),
        (Model::Sdl1020x, "siglent-sdl1020x"),
    );
    for ((source, load), serial) in [
        (rigol, false),
        (others, false),
        #[cfg(unix)]
        (rigol, true),
        #[cfg(unix)]
        (others, true),
    ] {
        let lab = Lab::new(source, load, serial, "");
        let (truth, world, identities) = lab
            .run(|fixture| {
                fixture.set(4200, Flow::Discharge(1000))?;
                Ok((
                    fixture.measure(EVERYTHING)?,
                    lab.pack.world(),
                    fixture.instruments(),
                ))
            })
            .unwrap();
        assert_eq!(truth.cells_mv.len(), world.cells_mv.len());
        assert!(
            truth
                .cells_mv
                .iter()
                .zip(&world.cells_mv)
                .non_empty()
                .all(|(read, real)| (read - real).abs() < 0.2),
            "{truth:?} {world:?}"
        );
        assert!((truth.discharge_ma - 1012.0).abs() < 0.5 && truth.temperature_c.is_none());
        assert!(
            identities.len() == 5
                && identities
                    .iter()
                    .all(|identity| identity.contains("SIMULATED"))
        );
    }
}

#[test]
fn a_misbehaving_meter_is_an_error_and_the_sources_go_off() {
    type Fault = fn(&ServedInstrument);
    let faults: [(Fault, &str); 4] = [
        (ServedInstrument::overload, "overload"),
        (ServedInstrument::never_settle, "does not settle"),
        (ServedInstrument::flood, "longer than 64 KiB"),
        (|meter| meter.delay_next(Duration::from_secs(4)), "no reply"),
    ];
    for (fault, words) in faults {
        let lab = Lab::usual("timeout = \"2 s\"\nsettle_time = \"2 s\"");
        let error = lab.run(|fixture| {
            fixture.set(3700, Flow::Discharge(500))?;
            fault(&lab.instruments[3]);
            fixture.measure(EVERYTHING)
        });
        let error = error.unwrap_err();
        assert!(
            error.to_string().starts_with("cell_meter at tcp:")
                && error.to_string().contains(words),
            "{error}"
        );
    }
}

#[test]
fn ceilings_refuse_a_level_before_anything_is_switched_on() {
    for ceiling in ["max_cell_voltage = \"4.1 V\"", "max_current = \"800 mA\""] {
        let lab = Lab::usual(ceiling);
        assert_eq!(lab.run(|_| Ok(())).unwrap_err().code().exit_code(), 4);
        assert!(
            !lab.instruments
                .iter()
                .flat_map(ServedInstrument::log)
                .non_empty()
                .any(|line| line.ends_with(" ON"))
        );
    }
}

#[test]
fn a_command_that_the_instrument_rejects_is_noticed() {
    let lab = Lab::new(
        (Model::Dp832, "rigol-dp832"),
        (Model::Dl3021, "rigol-dl3021"),
        false,
        "",
    );
    lab.desk.write(
        "bench.toml",
        &lab.desk
            .read("bench.toml")
            .replace("[[load]]", "[[load]]\nset = \":AMPS {amps}\""),
    );
    assert!(
        lab.run(|fixture| fixture.set(3700, Flow::Discharge(500)))
            .unwrap_err()
            .to_string()
            .contains("it reports")
    );
}

#[test]
fn the_example_bench_file_is_valid() {
    assert!(
        matches!(BenchSpec::parse(&example("bench.toml"), "".as_ref()), Ok(BenchSpec::Scpi(file, _)) if file.instruments.len() == 10)
    );
    let lines = BufReader::new(std::fs::File::open(example("bench.toml")).unwrap()).lines();
    assert!(
        lines
            .map(Result::unwrap)
            .filter(|line| line.contains("tcp:"))
            .non_empty()
            .all(|line| line.contains("192.0.2.")),
        "addresses must stay placeholders"
    );
}
