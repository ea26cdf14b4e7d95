//! The global options, and the way from them to a pack.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use clap::ValueEnum;
use packctl::Code;
use packctl::unstable::{
    Board, BusSpec, Cancel, Chip, Connection, Family, Given, Host, Keys, Options, Pack, PecMode,
    Profile, Search, Setup, Tape, Thermistor, settings_file,
};

use crate::output::Output;
use crate::terminal::Terminal;
use crate::values;

const CHIP_OPTIONS: &str = "Options for particular chips";

#[derive(Clone, Copy, ValueEnum)]
enum Pec {
    Auto,
    On,
    Off,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Global options")]
pub struct Globals {
    /// /dev/i2c-N, i2cdriver:PORT, usb-iss:PORT, replay:FILE or sim[:OPTION,...]
    #[arg(long, global = true, env = "PACKCTL_BUS", value_name = "SPEC")]
    pub bus: Option<String>,
    /// raj240045, raj240075, raj240080, raj240090, raj240100, mm8118 or raa457100
    #[arg(long, global = true, value_name = "NAME", value_parser = values::chip)]
    chip: Option<Chip>,
    /// The chip's 7-bit address, if not its usual one
    #[arg(long, global = true, value_name = "A", value_parser = values::address)]
    pub address: Option<u8>,
    /// SMBus packet error checking; auto is on wherever chip and adapter have it
    #[arg(long, global = true, default_value = "auto")]
    pec: Pec,
    /// Take the chip, board and calibration levels from this profile
    #[arg(long, global = true, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Print one JSON document, also on failure
    #[arg(long, global = true)]
    pub json: bool,
    /// Agree to destructive steps
    #[arg(long, short, global = true)]
    yes: bool,
    /// Do the reads and checks, print the plan, and change nothing stored
    #[arg(long, global = true)]
    pub dry_run: bool,
    /// Record every transaction, for `--bus replay:FILE`
    #[arg(long, global = true, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Where backups and notes of unfinished work go
    #[arg(
        long,
        global = true,
        env = "PACKCTL_BACKUP_DIR",
        value_name = "DIR",
        default_value = "backups"
    )]
    backup_dir: PathBuf,

    /// RAJ240: use boot mode on a part other than the RAJ240080
    #[arg(long, global = true, help_heading = CHIP_OPTIONS)]
    allow_unconfirmed_boot: bool,
    /// RAJ240: the ID of a locked boot program, as 10 characters or 20 hex digits
    #[arg(long, global = true, help_heading = CHIP_OPTIONS)]
    #[arg(env = "PACKCTL_BOOT_ID", hide_env_values = true, value_name = "ID")]
    boot_id: Option<String>,
    /// MM8118: 8 hex digits, first word first [default: the datasheet's]
    #[arg(long, global = true, help_heading = CHIP_OPTIONS)]
    #[arg(env = "PACKCTL_UNSEAL_KEY", hide_env_values = true, value_name = "KEY")]
    unseal_key: Option<String>,
    /// MM8118: 8 hex digits, first word first
    #[arg(long, global = true, help_heading = CHIP_OPTIONS)]
    #[arg(
        env = "PACKCTL_FULL_ACCESS_KEY",
        hide_env_values = true,
        value_name = "KEY"
    )]
    full_access_key: Option<String>,
    /// MM8118: 32 hex digits
    #[arg(long, global = true, help_heading = CHIP_OPTIONS)]
    #[arg(env = "PACKCTL_AUTH_KEY", hide_env_values = true, value_name = "KEY")]
    auth_key: Option<String>,
    /// A TOML file with any of unseal_key, full_access_key, auth_key and boot_id
    #[arg(long, global = true, help_heading = CHIP_OPTIONS, env = "PACKCTL_KEY_FILE", value_name = "FILE")]
    key_file: Option<PathBuf>,
    /// RAA457100: the board's R_ICHG, as in 5.6k
    #[arg(long, global = true, help_heading = CHIP_OPTIONS, value_name = "R", value_parser = values::kilohms)]
    r_ichg: Option<f64>,
    /// RAA457100: the board's thermistor [default: Murata NCP03WF104F05RL, 100k pull-up]
    #[arg(long, global = true, help_heading = CHIP_OPTIONS)]
    #[arg(value_name = "R25,B[,PULL-UP]", value_parser = values::thermistor)]
    thermistor: Option<Thermistor>,
}

pub struct Context {
    pub globals: Globals,
    pub terminal: Arc<Terminal>,
    pub cancel: Cancel,
    /// What the output is about, as far as it is known.
    pub chip: Option<Chip>,
    pub simulated: bool,
    pub only_reads: bool,
    /// Present once a bus is open.
    pub tape: Option<Tape>,
    profile: Option<Profile>,
}

impl Context {
    pub fn new(globals: Globals, cancel: Cancel) -> Self {
        let terminal = Arc::new(Terminal::new(globals.yes, cancel.clone()));
        Self {
            chip: globals.chip,
            globals,
            terminal,
            cancel,
            simulated: false,
            only_reads: false,
            tape: None,
            profile: None,
        }
    }

    /// The file that `--profile` names, or else the last one loaded.
    pub fn profile(&mut self) -> Result<Option<&Profile>> {
        if let Some(path) = self.globals.profile.take() {
            self.load(&path)?;
        }
        Ok(self.profile.as_ref())
    }

    /// Reads a profile or an image. The first to name a chip settles it for the rest of the command.
    pub fn load(&mut self, path: &Path) -> Result<Profile> {
        let board = self.profile()?.map_or(Board::NONE, |profile| profile.board);
        let thermistor = self
            .globals
            .thermistor
            .or(Some(board.thermistor).filter(|own| *own != Thermistor::MURATA));
        let given = Given {
            chip: self.chip,
            r_ichg_kohm: self.globals.r_ichg.or(board.r_ichg_kohm),
            thermistor,
        };
        let profile = settings_file::load(path, &given)?;
        self.chip = self
            .chip
            .or(Some(profile.chip).filter(|_| !profile.chip_is_guessed));
        Ok(self.profile.insert(profile).clone())
    }

    pub fn options(&mut self) -> Result<Options> {
        let board = self.profile()?.map_or(Board::NONE, |profile| profile.board);
        let globals = &self.globals;
        let mut keys = globals
            .key_file
            .as_deref()
            .map(Keys::read)
            .transpose()?
            .unwrap_or_default();
        for (name, text) in Keys::NAMES.iter().zip([
            &globals.unseal_key,
            &globals.full_access_key,
            &globals.auth_key,
            &globals.boot_id,
        ]) {
            text.iter().try_for_each(|text| keys.set(name, text))?;
        }
        Ok(Options {
            chip: self.chip,
            address: globals.address,
            dry_run: globals.dry_run,
            backup_dir: globals.backup_dir.clone(),
            allow_unconfirmed_boot: globals.allow_unconfirmed_boot,
            keys,
            board: Given {
                chip: None,
                r_ichg_kohm: globals.r_ichg,
                thermistor: globals.thermistor,
            }
            .over(board),
            host: self.terminal.clone(),
            scratch: None,
        })
    }

    pub fn setup(&self) -> Setup {
        let cells = self.profile.as_ref().and_then(|profile| {
            profile.settings.raw(
                profile
                    .chip
                    .settings()
                    .find(|field| field.name == "cells")?,
            )
        });
        Setup {
            pec: [PecMode::Auto, PecMode::On, PecMode::Off][self.globals.pec as usize],
            trace: self.globals.trace.clone(),
            cancel: self.cancel.clone(),
            cells: cells.map(|cells| cells as usize),
            usual_chip: None,
        }
    }

    /// There is no default, so that a station can never pass a simulated pack by accident.
    pub fn bus(&mut self) -> Result<BusSpec> {
        let missing = || {
            Code::Usage
                .error("no bus is given")
                .next("add --bus or set PACKCTL_BUS; `packctl scan` lists adapters, and `--bus sim` needs none")
        };
        let bus = BusSpec::parse(
            self.globals
                .bus
                .as_deref()
                .filter(|spec| !spec.is_empty())
                .ok_or_else(missing)?,
        )?;
        self.simulated = matches!(bus, BusSpec::Sim(_));
        Ok(bus)
    }

    /// `usual` is the chip to simulate, if nothing else names one.
    pub fn connect(&mut self, usual: Option<Chip>) -> Result<(Connection, Options)> {
        let (mut options, bus) = (self.options()?, self.bus()?);
        let connection = Connection::open(
            &bus,
            &Setup {
                usual_chip: usual,
                ..self.setup()
            },
            &mut options,
        )?;
        (self.chip, self.simulated) = (options.chip, connection.link.capabilities.simulated);
        self.tape = Some(connection.link.tape.clone());
        Ok((connection, options))
    }

    /// `family` is the only one that the command is for, if there is one.
    pub fn open(&mut self, family: Option<&'static dyn Family>) -> Result<Pack> {
        let (connection, options) = self.connect(family.map(|family| family.chips()[0]))?;
        let pack = Pack::open(connection.link, options, &Search::usual_for(family))?;
        self.chip = Some(pack.chip());
        family.iter().try_for_each(|family| pack.require(*family))?;
        Ok(pack)
    }

    /// For a command whose result is one sentence.
    pub fn act(
        &mut self,
        family: Option<&'static dyn Family>,
        job: impl FnOnce(&mut Pack) -> packctl::Result<String>,
    ) -> Result<Output> {
        let result = job(&mut self.open(family)?)?;
        Ok(Output::text(&result).with("result", result))
    }

    /// Loads a file that is to meet a pack, and connects. An image does not say which part it is for.
    pub fn load_and_connect(
        &mut self,
        path: &Path,
        check: impl Fn(&Profile) -> packctl::Result<()>,
    ) -> Result<(Profile, Connection, Options)> {
        let mut profile = self.load(path)?;
        let needs_part = || {
            Code::Usage
                .error(format!(
                    "{} does not say which part it is for",
                    path.display()
                ))
                .next("add --chip")
        };
        if profile.chip_is_guessed && !self.bus()?.is_unreal() {
            Err(needs_part())?;
        }
        check(&profile)?;
        let (connection, options) = self.connect(Some(profile.chip))?;
        if profile.chip_is_guessed {
            options.chip.ok_or_else(needs_part)?;
            profile = self.load(path)?;
        }
        profile
            .notes
            .iter()
            .for_each(|note| self.terminal.note(note));
        Ok((profile, connection, options))
    }
}
