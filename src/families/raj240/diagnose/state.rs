//! One look at a running pack: all that its diagnosis rests on.

use std::ops::Range;

use crate::chip::pack::Pack;
use crate::chip::reason::Fet;
use crate::error::Result;
use crate::families::raj240::commands::*;
use crate::families::raj240::leftovers::Leftover;
use crate::field::Reading;

/// No lithium cell that still powers the chip is outside this.
pub const POSSIBLE_CELL_MV: Range<f64> = 1000.0..4800.0;
pub const POSSIBLE_CELSIUS: Range<f64> = -30.0..110.0;

pub struct State {
    pub mode: u16,
    pub leftover: Leftover,
    pub alarms: Reading,
    pub status: u16,
    pub control_flags: u16,
    pub temperature: Reading,
    pub second_temperature: Reading,
    /// Each cell's number, and its voltage in mV.
    pub cells: Vec<(usize, f64)>,
}

impl State {
    pub fn read(pack: &mut Pack, mode: u16, leftover: Leftover) -> Result<Self> {
        let [alarms, status, flags, temperature, second_temperature] = pack.read_these([
            reading::BATTERY_STATUS,
            reading::PACK_STATUS,
            reading::CONTROL_FLAG_STATUS,
            reading::TEMPERATURE,
            reading::SECOND_THERMISTOR,
        ])?;
        let cells = pack.read_checked(&reading::CELLS[..pack.identity.cells])?;
        let word = |reading: &Reading| reading.raw().unwrap_or(0) as u16;
        Ok(Self {
            mode,
            leftover,
            alarms,
            status: word(&status),
            control_flags: word(&flags),
            temperature,
            second_temperature,
            cells: (1..)
                .zip(&cells)
                .filter_map(|(cell, reading)| Some((cell, reading.number()?)))
                .collect(),
        })
    }

    pub fn fets_off(&self) -> Vec<Fet> {
        [(DFET, Fet::Discharge), (CFET, Fet::Charge)]
            .into_iter()
            .filter_map(|(bit, fet)| (self.status & bit == 0).then_some(fet))
            .collect()
    }

    pub fn lacks_host(&self) -> bool {
        self.control_flags & SYS_CONTROL_FLAG != 0 && self.status & SYS == 0
    }

    pub fn lowest_cell(&self) -> Option<(usize, f64)> {
        let cells = self.cells.iter().copied();
        cells.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    pub fn highest_cell(&self) -> Option<(usize, f64)> {
        let cells = self.cells.iter().copied();
        cells.max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The last word written to ExtraFunction, where that was one of the lesser functions.
    pub fn last_function(&self) -> Option<u16> {
        match self.leftover {
            Leftover::Hidden(function) => Some(function),
            _ => None,
        }
    }
}
