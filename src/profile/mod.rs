//! Profiles: a chip, its settings, and how to calibrate, judge and finish it.

mod board;
mod calibration;
pub mod cell;
mod finishing;
mod image_file;
pub mod key_file;
pub mod limits;
mod protection_test;
pub mod serial_name;
mod settings;
pub mod settings_file;
pub mod template;
mod wanted;

use std::collections::BTreeMap;

use crate::bench::Levels;
use crate::chip::Chip;
use crate::chip::capabilities::FinalState;
use crate::chip::cell::{Cell, Duty};
use crate::chip::levels::AskedLevels;
use crate::chip::settings::backup::BACKUP;
use crate::chip::settings::check::{self, Problem};
use crate::error::{Code, Place, Result, fail};
use crate::families;

use crate::chip::protection_test::Test;
use crate::field::document::{Document, Entry};
use crate::field::{Board, Field, Image};
use crate::sim::Design;
use limits::{ConstantLimit, Limit};

/// What the command line says, which goes before a file.
#[derive(Clone, Default)]
pub struct Overrides {
    pub chip: Option<Chip>,
    pub board: Board,
}

/// A profile, or an image file seen as one.
#[derive(Clone)]
pub struct Profile {
    pub chip: Chip,
    /// Whether nothing named the chip, so that it is only the first part that the file fits.
    pub chip_is_guessed: bool,
    pub is_image: bool,
    /// Whether a flash restores every byte that it gives, named or not.
    pub is_backup: bool,
    /// Whether it is a vendor's file, whose keys all its other users have too.
    pub has_shared_keys: bool,
    pub settings: Image,
    /// Where the file gives each setting, as far as it has lines.
    pub places: BTreeMap<&'static str, Place>,
    /// How values were rounded or extracted.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub board: Board,
    pub cell: Cell,
    pub asked_levels: AskedLevels,
    pub limits: Vec<Limit>,
    pub constant_limits: Vec<ConstantLimit>,
    pub protection_tests: Vec<Test>,
    pub final_states: Vec<FinalState>,
    /// Where the serial number and date go.
    pub stamp: Option<&'static Field>,
    /// The name that the serial number is appended to.
    pub serial_in: Option<&'static Field>,
    /// As it was written, and as a match for a whole serial.
    pub serial_pattern: Option<(String, regex_lite::Regex)>,
    /// The file's bytes.
    pub source: std::sync::Arc<[u8]>,
    pub sha256: String,
}

impl Profile {
    pub(super) fn empty(chip: Chip, board: Board) -> Self {
        Self {
            chip,
            chip_is_guessed: false,
            is_image: false,
            is_backup: false,
            has_shared_keys: false,
            settings: Image::empty(chip.layout().size),
            places: BTreeMap::new(),
            notes: Vec::new(),
            warnings: Vec::new(),
            board,
            cell: Cell::default(),
            asked_levels: AskedLevels::default(),
            limits: Vec::new(),
            constant_limits: Vec::new(),
            protection_tests: Vec::new(),
            final_states: Vec::new(),
            stamp: None,
            serial_in: None,
            serial_pattern: None,
            source: Default::default(),
            sha256: String::new(),
        }
    }

    pub fn parse(text: &str, overrides: &Overrides) -> Result<Self> {
        let document = Document::parse(text)?;
        let mut root = document.root();
        let chip = root.take("chip");
        let [cell, board, settings, unnamed] =
            ["cell", "board", "settings", "unnamed"].map(|key| root.take(key));
        let [calibration, limits, provision] =
            ["calibration", "limits", "provision"].map(|key| root.take(key));
        let protection_test = root.take("protection_test");
        let backup = root.take(BACKUP);
        root.finish();
        let chip = which_chip(&document, chip, overrides.chip)?;
        let board = board.map(|table| board::parse(&document, table));
        let mut profile = Self::empty(chip, overrides.board.over(&board.unwrap_or_default()));
        profile.is_backup = backup.and_then(|entry| document.switch(entry)) == Some(true);
        if let Some(table) = cell {
            profile.cell = cell::parse(&document, table);
        }
        if let Some(table) = settings {
            profile.take_settings(&document, table);
        }
        if let Some(table) = unnamed {
            profile.take_unnamed_bytes(&document, table);
        }
        if let Some(table) = calibration {
            profile.take_calibration(&document, table);
        }
        if let Some(table) = limits {
            profile.limits = Limit::parse_all(&document, table, chip, &profile.board);
            profile.constant_limits = ConstantLimit::parse_all(&document, table, chip);
        }
        if let Some(table) = protection_test {
            profile.protection_tests = protection_test::parse(&document, table, chip);
        }
        if let Some(table) = provision {
            profile.take_provision(&document, table);
        }
        // Whoever must edit the file anyway should hear of every problem at once.
        if document.has_problems() {
            for mut problem in profile.problems().into_iter().filter(Problem::is_error) {
                let place = problem.place.take().unwrap_or_default();
                document.problem_at(place, problem.to_string());
            }
        }
        document.finish().map(|()| profile)
    }

    pub fn duty(&self) -> Duty {
        self.chip.duty(&self.settings, &self.board)
    }

    /// A simulated pack that suits this profile.
    pub fn as_built(&self) -> Design {
        let chemistry = self.cell.chemistry_for(&self.duty());
        Design {
            cells: self.duty().cells,
            chemistry: chemistry.map(|chemistry| chemistry.typical().name),
            capacity_mah: self.cell.capacity_mah,
            shunt_mohm: self.duty().shunt_mohm,
        }
    }

    /// For a pack of which nothing is known.
    pub fn usual_levels() -> Levels {
        AskedLevels::default().resolve(&Cell::default(), &Duty::default())
    }

    pub fn levels(&self) -> Levels {
        self.levels_with(&self.settings)
    }

    /// For a pack whose whole settings are known, of which a profile may give only a part.
    pub fn levels_with(&self, settings: &Image) -> Levels {
        self.asked_levels
            .resolve(&self.cell, &self.chip.duty(settings, &self.board))
    }

    /// Every problem of the settings, each with its place where it has one.
    pub fn problems(&self) -> Vec<Problem> {
        let mut problems = check::check(self.chip, &self.settings, &self.board, &self.cell, None);
        problems.extend(self.asked_levels.problems(&self.cell, &self.duty()));
        problems.sort_by_key(|problem| problem.severity);
        for problem in &mut problems {
            problem.place = self.places.get(problem.name).cloned();
        }
        problems
    }
}

fn which_chip(document: &Document, entry: Option<&Entry>, given: Option<Chip>) -> Result<Chip> {
    let named = entry.and_then(|entry| {
        let chip = families::chip_named(&document.text(entry)?);
        Some((document.place(entry), document.checked(entry, chip)?))
    });
    let chip = match (named, given) {
        (Some((place, named)), Some(given)) if named != given => {
            return Err(Code::WrongChip
                .error(format!(
                    "line {}: the profile is for the {named}, not the {given}",
                    place.line
                ))
                .at([place])
                .next("use a profile for this chip, or correct --chip"));
        }
        (Some((_, chip)), _) | (None, Some(chip)) => chip,
        (None, None) => {
            document.finish()?;
            fail!(BadFile, "the profile names no chip";
                next "add a line such as `chip = \"raj240080\"` at its top");
        }
    };
    chip.configuration().map(|_| chip)
}
