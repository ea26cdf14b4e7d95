//! The global options, and the way from them to a pack.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use clap::ValueEnum;
use packctl::unstable::{
    Board, BusSpec, Cancel, Chip, Connection, Done, Family, Host, Options, Overrides, Pack,
    Profile, Recorder, Search, Setup, settings_file,
};
use packctl::{Code, PecMode};

use crate::chip_options::ChipArguments;
use crate::events::{Events, Subject};
use crate::output::Output;
use crate::signals;
use crate::terminal::Terminal;
use crate::values;

#[derive(Clone, Copy, ValueEnum)]
enum Pec {
    Auto,
    On,
    Off,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Global options")]
pub struct Globals {
    /// The adapter: /dev/i2c-N, i2cdriver:PORT, usb-iss:PORT, cp2112[:SERIAL or PATH], replay:FILE or
    /// sim[:OPTION,...]
    #[arg(long, global = true, env = "PACKCTL_BUS", value_name = "SPEC")]
    pub bus: Option<String>,
    #[arg(long, global = true, value_name = "NAME", value_parser = values::chip)]
    #[arg(help = values::chip_names())]
    chip: Option<Chip>,
    /// The chip's 7-bit address, if not its usual one
    #[arg(long, global = true, value_name = "A", value_parser = values::address)]
    pub address: Option<u8>,
    /// SMBus packet error checking; auto is on wherever chip and adapter have it
    #[arg(long, global = true, default_value = "auto")]
    pec: Pec,
    /// Take the chip, board, cell and calibration levels from this profile
    #[arg(long, global = true, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Print one JSON document, also on failure
    #[arg(long, global = true)]
    pub json: bool,
    /// With --json: also print a line for each step, warning and note, before the result
    #[arg(long, global = true)]
    pub events: bool,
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
    /// Log the steps to stderr; twice, every transaction too
    #[arg(long, short, global = true, action = clap::ArgAction::Count)]
    pub verbose: u8,
    #[command(flatten)]
    for_chips: ChipArguments,
}

pub struct Context {
    pub globals: Globals,
    pub terminal: Arc<Terminal>,
    pub cancel: Cancel,
    /// What the output is about, as far as it is known.
    pub chip: Option<Chip>,
    pub simulated: bool,
    pub only_reads: bool,
    pub reopens: bool,
    /// Present once a bus is open.
    pub recorder: Option<Recorder>,
    profile: Option<Profile>,
}

impl Context {
    pub fn new(globals: Globals, cancel: Cancel) -> Self {
        let events = (globals.events && globals.json).then(Events::default);
        let terminal = Arc::new(Terminal::new(globals.yes, events, cancel.clone()));
        let context = Self {
            chip: globals.chip,
            globals,
            terminal,
            cancel,
            simulated: false,
            only_reads: false,
            reopens: false,
            recorder: None,
            profile: None,
        };
        context.name_subject();
        context
    }

    /// Tells the events what they are about, after `chip` or `simulated` has changed.
    pub fn name_subject(&self) {
        if let Some(events) = &self.terminal.events {
            events.are_about(Subject {
                simulated: self.simulated,
                chip: self.chip.map(|chip| chip.name),
            });
        }
    }

    /// The file that `--profile` names, or else the last one loaded.
    pub fn profile(&mut self) -> Result<Option<&Profile>> {
        if let Some(path) = self.globals.profile.take() {
            self.load(&path)?;
        }
        Ok(self.profile.as_ref())
    }

    /// Reads a profile or an image. The first to name a chip settles it for the rest of the
    /// command.
    pub fn load(&mut self, path: &Path) -> Result<Profile> {
        let board = self.board()?;
        let cell = self.profile()?.map(|profile| profile.cell);
        let mut profile = settings_file::load(
            path,
            &Overrides {
                chip: self.chip,
                board,
            },
        )?;
        // An image, or a profile of a few settings, is held against the cell of --profile.
        if let Some(cell) = cell.filter(|_| profile.cell == Default::default()) {
            profile.cell = cell;
        }
        self.chip = self
            .chip
            .or(Some(profile.chip).filter(|_| !profile.chip_is_guessed));
        Ok(self.profile.insert(profile).clone())
    }

    pub fn board(&mut self) -> Result<Board> {
        let of_profile = self.profile()?.map(|profile| profile.board.clone());
        Ok(self
            .globals
            .for_chips
            .board
            .over(&of_profile.unwrap_or_default()))
    }

    pub fn options(&mut self) -> Result<Options> {
        Ok(Options {
            board: self.board()?,
            cell: self
                .profile()?
                .map(|profile| profile.cell)
                .unwrap_or_default(),
            chip: self.chip,
            address: self.globals.address,
            dry_run: self.globals.dry_run,
            backup_dir: self.globals.backup_dir.clone(),
            for_chips: self.globals.for_chips.resolve()?,
            host: self.terminal.clone(),
            ..Options::default()
        })
    }

    pub fn setup(&self) -> Setup {
        Setup {
            pec: match self.globals.pec {
                Pec::Auto => PecMode::Auto,
                Pec::On => PecMode::On,
                Pec::Off => PecMode::Off,
            },
            trace: self.globals.trace.clone(),
            cancel: self.cancel.clone(),
            simulated: self
                .profile
                .as_ref()
                .map(Profile::as_built)
                .unwrap_or_default(),
            reopens: self.reopens,
            usual_chip: None,
        }
    }

    /// There is no default, so that a station can never pass a simulated pack by accident.
    pub fn bus(&mut self) -> Result<BusSpec> {
        let missing = || {
            Code::Usage.error("no bus is given").next(
                "add --bus or set PACKCTL_BUS; `packctl scan` lists adapters, and `--bus \
                      sim` needs none",
            )
        };
        let bus = BusSpec::parse(
            self.globals
                .bus
                .as_deref()
                .filter(|spec| !spec.is_empty())
                .ok_or_else(missing)?,
        )?;
        self.simulated = matches!(bus, BusSpec::Sim(_));
        self.name_subject();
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
        self.name_subject();
        signals::await_clean_up();
        self.recorder = Some(connection.link.recorder.clone());
        Ok((connection, options))
    }

    /// `family` is the only one that the command is for, if there is one.
    pub fn open(&mut self, family: Option<&'static dyn Family>) -> Result<Pack> {
        let (connection, options) =
            self.connect(family.map(|family| family.descriptor().chips[0]))?;
        let pack = Search::usual_for(family).open(connection.link, options)?;
        self.found(&pack);

        Ok(pack)
    }

    pub fn found(&mut self, pack: &Pack) {
        self.chip = Some(pack.chip());
        self.name_subject();
    }

    /// For a command whose result is one sentence.
    pub fn act(
        &mut self,
        family: Option<&'static dyn Family>,
        job: impl FnOnce(&mut Pack) -> packctl::Result<Done>,
    ) -> Result<Output> {
        Ok(Output::done(job(&mut self.open(family)?)?))
    }

    /// Loads a file that is to meet a pack, and connects. An image does not say which part it is
    /// for.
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
        if profile.chip_is_guessed && !self.bus()?.is_simulated() {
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
