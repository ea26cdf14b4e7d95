//! The order of calibration items. The last write is one that completeness needs, so until then
//! the pack itself shows the work as unfinished.

use std::time::Duration;

use super::application::await_measurements;
use super::commands::*;
use super::constants::{self, MOST_TEMPERATURE_OFFSET_C, Pair};
use super::erase::clear_calibration;
use super::plausibility::{self, CURRENT_CYCLE, Point};
use super::recognise::restart;
use super::slots::{self, Item, Level, Stored};
use super::{LARGE, WIRING, archive, functions, is_large, part, unwatched};
use crate::bench::{self, Fixture, Flow, Levels, Needs};
use crate::chip::constant::Constant;
use crate::chip::pack::Pack;
use crate::clock::Cancel;

use crate::clock::ms;
use crate::error::{Code, Error, Result, fail};
use crate::smbus::{Link, answered};

const ATTEMPTS: usize = 3;

pub struct Sequence<'a> {
    before_last_write: &'a mut dyn FnMut(&Pack),
    pack: &'a mut Pack,
    fixture: &'a mut Fixture,
    levels: &'a Levels,
    points: u8,
    /// Items stored in this attempt.
    done: usize,
    lacks_total: bool,
    constants: Vec<Constant>,
}

/// An attempt ends early either for good, or because a slot is spoiled and an erase may help.
enum Stop {
    Failed(Error),
    Spoiled(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

type Step<T> = std::result::Result<T, Stop>;

impl<'a> Sequence<'a> {
    pub fn new(
        pack: &'a mut Pack,
        fixture: &'a mut Fixture,
        levels: &'a Levels,
        points: u8,
        before_last_write: &'a mut dyn FnMut(&Pack),
    ) -> Self {
        Self {
            before_last_write,
            pack,
            fixture,
            levels,
            points,
            done: 0,
            lacks_total: false,
            constants: Vec::new(),
        }
    }

    pub fn has_stored(&self) -> bool {
        self.done > 0
    }

    pub fn store_everything(&mut self, mut must_erase: bool) -> Result<()> {
        if !must_erase && !slots::are_blank(&mut self.pack.link, self.pack.identity.cells)? {
            self.pack
                .host()
                .note("the pack is half calibrated, so that is cleared first");
            must_erase = true;
        }
        if must_erase && !self.pack.known.is_archived {
            self.fixture.set(self.levels.verify_mv, Flow::None)?;
            archive::save(self.pack, None)?;
        }
        let mut attempts = 0;
        loop {
            if must_erase {
                self.fixture.set(self.levels.verify_mv, Flow::None)?;
                clear_calibration(self.pack)?;
            }
            (self.done, attempts) = (0, attempts + 1);
            match self.attempt() {
                Ok(()) => {
                    self.pack.known.constants = std::mem::take(&mut self.constants);
                    return Ok(());
                }
                Err(Stop::Spoiled(why)) if attempts < ATTEMPTS => self
                    .pack
                    .host()
                    .note(&format!("{why}; clearing, and starting again")),
                Err(Stop::Spoiled(error) | Stop::Failed(error)) => return Err(error),
            }
            must_erase = true;
        }
    }

    fn attempt(&mut self) -> Step<()> {
        self.constants.clear();
        self.pack.known.stored_calibration = None;
        let low = match self.points {
            2 => Some(self.voltage_point(Level::Low, None)?),
            _ => None,
        };
        let high = self.voltage_point(Level::High, low.as_ref())?;
        for index in 0..self.pack.identity.cells {
            let low = low.as_ref().map(|low| low.cell(index));
            self.constants
                .extend(constants::of_cell(index, low, high.cell(index)));
        }
        self.constants.push(constants::of_pack(
            low.as_ref().map(Point::pack),
            high.pack(),
        ));
        // With one point, cell 1 high has taken the zero already.
        if self.points == 2 {
            self.store(Item::ZeroCurrent, None)?;
        }
        if is_large(self.pack.chip()) {
            self.store(Item::Bandgap, None)?;
            self.store(Item::Creg2, None)?;
        }
        self.current_point(&high)
    }

    fn current_point(&mut self, high: &Point) -> Step<()> {
        self.fixture.begin(bench::Point::Current);
        self.fixture.set(
            self.levels.verify_mv,
            Flow::Discharge(self.levels.current_ma),
        )?;
        let load_ma = self
            .fixture
            .measure(Needs {
                current: true,
                ..Needs::default()
            })?
            .discharge_ma;
        let judge = |earlier: &_, later: &_| {
            plausibility::judge_discharge(earlier, later, &high.sample, load_ma)
        };
        let cells = self.pack.identity.cells;
        let raw = plausibility::steady(&mut self.pack.link, cells, CURRENT_CYCLE, judge)?.current;
        self.constants.extend(constants::of_current(
            high.sample.current,
            Pair {
                raw,
                reference: load_ma,
            },
        ));
        self.pack.known.signature = constants::signature((0..cells).map(|index| high.cell(index)));
        (self.before_last_write)(self.pack);
        self.store(Item::Discharge, Some(load_ma)).map(drop)
    }

    fn voltage_point(&mut self, level: Level, low: Option<&Point>) -> Step<Point> {
        let cells = self.pack.identity.cells;
        let (point, mv) = match level {
            Level::Low => (bench::Point::Low, self.levels.low_mv),
            Level::High => (bench::Point::High, self.levels.high_mv),
        };
        self.fixture.begin(point);
        self.fixture.set(mv, Flow::None)?;
        let reference = self.fixture.measure(Needs {
            cells,
            pack: true,
            current: true,
            temperature: level == Level::High,
            ..Needs::default()
        })?;
        self.fixture
            .refuse_flat_cell(reference.lowest_mv().unwrap_or_default())?;
        let judge =
            |earlier: &_, later: &_| plausibility::judge_voltages(earlier, later, &reference, low);
        let sample = plausibility::steady(&mut self.pack.link, cells, Duration::ZERO, judge)?;
        self.recognise_large_part()?;
        if let Some(sign) = unwatched::live_spare_input(self.pack)? {
            Err(Code::PackFault
                .error(format!("{sign}, which nothing would watch"))
                .next(unwatched::NEXT))?;
        }
        let temperature = match level {
            Level::High => self.temperature_reference(reference.temperature_c)?,
            Level::Low => None,
        };

        for (cell, mv) in (0..).zip(&reference.cells_mv) {
            self.store(Item::Cell(level, cell), Some(*mv))?;
        }
        self.store(Item::Pack(level), Some(reference.pack_mv))?;
        if is_large(self.pack.chip()) && !self.lacks_total {
            self.lacks_total =
                !self.store(Item::Total(level), Some(reference.cells_mv.iter().sum()))?;
        }
        if let Some(celsius) = temperature {
            self.store(Item::Temperature, Some((celsius + 273.0) * 10.0))?;
        }
        Ok(Point { sample, reference })
    }

    /// An unnamed large part with few cells gives itself away only once it has converted.
    fn recognise_large_part(&mut self) -> Result<()> {
        if self.pack.options.chip.is_none() && !is_large(self.pack.chip()) {
            for command in [RAW_BANDGAP, RAW_CREG2] {
                if answered(self.pack.link.read_word(command))?.is_some_and(|raw| raw != 0) {
                    self.pack.identity.chip = part(WIRING.family, LARGE);
                }
            }
        }
        Ok(())
    }

    /// The stored offset would make any thermistor read right at this one temperature. So first a
    /// calibration skip lets the firmware say what it makes of it.
    fn temperature_reference(&mut self, bench_c: Option<f64>) -> Result<Option<f64>> {
        let Some(celsius) = bench_c else {
            self.pack
                .host()
                .warn("the bench has no thermometer, so the temperature is left uncalibrated");
            return Ok(None);
        };
        let link = &mut self.pack.link;
        if !functions::skip(link)? {
            self.pack.host().warn(
                "the pack ignores a calibration skip, so the temperature is left uncalibrated",
            );
            return Ok(None);
        }
        let first_reading = |link: &mut Link| {
            Ok(Some(link.read_word_checked(TEMPERATURE)?).filter(|raw| *raw != 0))
        };
        let reading =
            await_measurements(link).and_then(|_| link.poll(ms(600), ms(10), first_reading));
        if Cancel::ignoring(self.pack, |pack| &mut pack.link.cancel, restart)?.0
            != mode::CALIBRATION
        {
            fail!(
                VerifyMismatch,
                "the pack does not come back from a calibration skip"
            );
        }
        let reading = f64::from(reading?.unwrap_or(0)) / 10.0 - 273.0;
        if (reading - celsius).abs() > MOST_TEMPERATURE_OFFSET_C {
            fail!(OpenWire,
                "the thermistor reads {reading:.0} °C at {celsius:.0} °C: it is open or shorted, \
                 or its table is wrong";
                next "check the thermistor, its wiring and the table in the fixed data");
        }
        self.constants
            .push(constants::of_temperature(celsius - reading));
        Ok(Some(celsius))
    }

    /// False where the firmware was built without the item.
    fn store(&mut self, item: Item, reference: Option<f64>) -> Step<bool> {
        let (points, large) = (
            usize::from(self.points),
            usize::from(is_large(self.pack.chip())),
        );
        let total = points * (self.pack.identity.cells + 2 + large) + 1 + 2 * large;
        self.pack
            .host()
            .progress(&item.to_string(), self.done, total);
        self.done += 1;
        let reference = match reference.map(f64::round) {
            Some(value) if !(1.0..65_535.0).contains(&value) => {
                Err(Code::Bench.error(format!("{value} cannot be the reference of {item}")))?
            }
            value => value.map(|value| value as u16),
        };
        match slots::store(&mut self.pack.link, item, reference)? {
            Stored::Done => Ok(true),
            Stored::NotBuiltIn => Ok(false),
            Stored::Spoiled(why) => Err(Stop::Spoiled(why)),
        }
    }
}
