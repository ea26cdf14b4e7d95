//! A folder to run the command in, and short ways to the library's procedures.

use std::io::Write;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use packctl::unstable::provision::{Attempt, Job};
use packctl::unstable::settings::Flashed;
use packctl::unstable::sim::Simulator;
use packctl::unstable::slots::Slot;
use packctl::unstable::verify::Verification;
use packctl::unstable::{
    BusSpec, Connection, Consent, Options, Overrides, Profile, Search, Setup, Unattended,
    calibrate, families, settings_file,
};
use packctl::{Clock, Result, SystemClock};
use serde_json::Value;

pub use crate::non_empty::NonEmpty;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub fn example(name: &str) -> String {
    format!("{ROOT}/profiles/{name}")
}

pub struct Desk(tempfile::TempDir);

pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(
            self.code, code,
            "stdout:\n{}\nstderr:\n{}",
            self.stdout, self.stderr
        );
        self
    }

    /// On either stream. A path is given with `/`, whatever the system prints.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        let has = |stream: &str| {
            stream.contains(text) || stream.replace(MAIN_SEPARATOR, "/").contains(text)
        };
        assert!(
            has(&self.stdout) || has(&self.stderr),
            "no `{text}` in:\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|cause| panic!("{cause}:\n{}\n{}", self.stdout, self.stderr))
    }

    #[track_caller]
    pub fn json_lines(&self) -> Vec<Value> {
        let parse = |line| serde_json::from_str(line).unwrap_or_else(|_| panic!("{line}"));
        self.stdout.lines().map(parse).collect()
    }

    #[track_caller]
    pub fn value(&self, name: &str) -> Value {
        let json = self.json();
        let list = json["readings"]
            .as_array()
            .or(json["fields"].as_array())
            .unwrap();
        list.iter()
            .find(|entry| entry["name"] == name)
            .unwrap_or_else(|| panic!("no {name} in {json}"))["value"]
            .clone()
    }
}

impl Desk {
    /// In memory where possible: the sweeps sync thousands of files.
    pub fn new() -> Self {
        Self(
            tempfile::tempdir_in("/dev/shm")
                .or_else(|_| tempfile::tempdir())
                .unwrap(),
        )
    }

    /// For a test that runs programs from its folder, which /dev/shm may forbid.
    #[cfg(unix)]
    pub fn on_disk() -> Self {
        Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn files(&self, folder: &str, ending: &str) -> Vec<PathBuf> {
        let paths = std::fs::read_dir(self.path(folder))
            .into_iter()
            .flatten()
            .map(|entry| entry.unwrap().path());
        let mut paths: Vec<_> = paths
            .filter(|path| path.extension().is_some_and(|own| own == ending))
            .collect();
        paths.sort();
        paths
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("PACKCTL_")) {
            command.env_remove(name);
        }
        let binaries = Path::new(env!("CARGO_BIN_EXE_packctl")).parent().unwrap();
        let path = std::env::var_os("PATH").unwrap();
        let folders = std::iter::once(binaries.into()).chain(std::env::split_paths(&path));
        command.env("PATH", std::env::join_paths(folders).unwrap());
        command
    }

    pub fn start(&self, line: &str) -> Child {
        // The line is split as by a shell, which would drop a path's backslashes.
        let line = &line.replace(MAIN_SEPARATOR, "/");
        self.program(env!("CARGO_BIN_EXE_packctl"))
            .args(shlex::split(line).unwrap())
            .spawn()
            .unwrap()
    }

    pub fn run_with_input(&self, line: &str, input: &str) -> Ran {
        let mut child = self.start(line);
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let ran = Ran::of(child);
        let words = shlex::split(line).unwrap_or_default();
        if words.iter().any(|word| word == "--json") {
            crate::schemas::hold(&words, &ran.stdout);
        }
        ran
    }

    pub fn run(&self, line: &str) -> Ran {
        self.run_with_input(line, "")
    }

    /// The transactions of a trace that must have some, as (bytes written, bytes read).
    #[track_caller]
    pub fn transactions(&self, trace: &str) -> Vec<(String, u64)> {
        let transactions = self.traced(trace);
        assert!(!transactions.is_empty(), "{trace} has no transactions");
        transactions
    }

    pub fn sent_nothing(&self, trace: &str) -> bool {
        self.traced(trace).is_empty()
    }

    fn traced(&self, trace: &str) -> Vec<(String, u64)> {
        let entries = self.read(trace);
        let entries = entries
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap());
        entries
            .filter_map(|entry| {
                Some((
                    entry["write"].as_str()?.to_string(),
                    entry["read"].as_u64()?,
                ))
            })
            .collect()
    }

    pub fn options(&self, simulator: &Simulator) -> Options {
        Options {
            chip: Some(families::chip_named(simulator.part()).unwrap()),
            backup_dir: self.path("backups"),
            on_simulator: true,
            host: Arc::new(Unattended(Consent::Given)),
            ..Options::default()
        }
    }

    pub fn calibrate(&self, simulator: &Simulator, again: bool) -> Result<Verification> {
        let (connection, options, levels) = (
            Connection::simulated(simulator.clone()),
            self.options(simulator),
            Profile::usual_levels(),
        );
        connection
            .fixture(None, &options)?
            .unwrap()
            .run(&levels, |fixture| {
                let mut pack = Search::AFTER_POWER_UP.open(connection.link, options)?;
                let verification = calibrate::store(&mut pack, fixture, &levels, again)?
                    .verify(&mut pack, fixture, &levels)?;
                verification.verdict().map(|()| verification)
            })
    }

    /// Each serial has backups of its own, as on a station that has seen no other pack.
    pub fn job(&self, simulator: &Simulator, profile: &Profile, serial: &str) -> Job {
        Job {
            wanted: profile.wanted(false).unwrap(),
            profile: profile.clone(),
            profile_name: "test".into(),
            station: "test".into(),
            records: self.path("records"),
            setup: Setup::default(),
            shift: Default::default(),
            options: Options {
                board: profile.board.clone(),
                cell: profile.cell,
                backup_dir: self.path(serial),
                ..self.options(simulator)
            },
        }
    }

    pub fn provision(&self, simulator: &Simulator, profile: &Profile, serial: &str) -> Attempt {
        self.provision_on(None, simulator, profile, serial)
    }

    pub fn provision_on(
        &self,
        bench: Option<packctl::unstable::BenchSpec>,
        simulator: &Simulator,
        profile: &Profile,
        serial: &str,
    ) -> Attempt {
        let slot = Slot {
            name: None,
            bus: BusSpec::Sim(String::new()),
            bench,
        };
        self.job(simulator, profile, serial).run_on(
            &slot,
            serial,
            Arc::new(Unattended(Consent::Given)),
            |_| Ok(Connection::simulated(simulator.clone())),
        )
    }

    /// Writes an example with some of its text replaced, as `p.toml`.
    #[track_caller]
    pub fn edit(&self, name: &str, changes: &[(&str, &str)]) -> Profile {
        let mut text = std::fs::read_to_string(example(name)).unwrap();
        for (old, new) in changes {
            assert!(text.contains(old), "{name} has no `{old}`");
            text = text.replacen(old, new, 1);
        }
        self.write("p.toml", &text);
        load(self.path("p.toml"))
    }

    pub fn flash(&self, simulator: &Simulator, profile: &Profile) -> Result<Flashed> {
        self.flash_at(simulator, profile, None)
    }

    pub fn flash_at(
        &self,
        simulator: &Simulator,
        profile: &Profile,
        address: Option<u8>,
    ) -> Result<Flashed> {
        let (link, wanted) = (
            Connection::simulated(simulator.clone()).link,
            profile.wanted(false)?,
        );
        let options = Options {
            address,
            ..self.options(simulator)
        };
        let search = Search::for_flash(&link, &wanted, &options)?;
        let mut pack = search.open(link, options)?;
        pack.flash(&wanted)
    }
}

pub fn simulator(options: &str) -> Simulator {
    Simulator::new(options, None, None).unwrap()
}

pub fn built_for(profile: &Profile, options: &str) -> Simulator {
    Simulator::built_as(options, Some(profile.chip.name), &profile.as_built()).unwrap()
}

pub fn load(path: impl AsRef<Path>) -> Profile {
    settings_file::load(path.as_ref(), &Overrides::default()).unwrap()
}

pub fn profile(chip: &str, settings: &str) -> Profile {
    Profile::parse(
        &format!("format = 1\nchip = \"{chip}\"\n[settings]\n{settings}\n"),
        &Overrides::default(),
    )
    .unwrap()
}

/// A word read with no driver in between. `None` is a NACK.
pub fn word(simulator: &Simulator, address: u8, command: u8) -> Option<u16> {
    let reply = packctl::Bus::transfer(
        &mut simulator.clone(),
        &packctl::Transfer::i2c(address, &[command], 2),
    )
    .ok()?;
    Some(u16::from_le_bytes([reply[0], reply[1]]))
}

/// Power comes back after a cut.
pub fn restore_power(simulator: &Simulator) {
    simulator.set_faults("").unwrap();
    simulator.power_cycle();
    simulator.clock().sleep(Duration::from_secs(2));
}

pub fn pause(milliseconds: u64) {
    SystemClock::default().sleep(Duration::from_millis(milliseconds));
}

#[track_caller]
pub fn wait_until(holds: impl Fn() -> bool) {
    let came_true = (0..6000).any(|_| {
        pause(5);
        holds()
    });
    assert!(came_true, "the awaited condition never came true");
}

#[cfg(windows)]
pub use crate::windows::signal;

#[cfg(unix)]
pub fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}
