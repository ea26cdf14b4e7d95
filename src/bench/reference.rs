//! A bench's measurement becomes a reference only if it suits what the bench was set to.

use super::{Measurement, Needs, Outputs};
use crate::error::{Result, fail};

const CELL_MISS: f64 = 0.1;
const CURRENT_MISS: f64 = 0.25;
/// More than this, with the load off, would spoil the zero of the current.
pub const MOST_IDLE_MA: f64 = 10.0;
const WORKING_CELL_MV: std::ops::RangeInclusive<f64> = 500.0..=5000.0;

/// A measurement with everything that was needed. What was not is 0 or empty.
#[derive(Debug, Clone)]
pub struct Reference {
    pub cells_mv: Vec<f64>,
    pub pack_mv: f64,
    /// Negative while charging.
    pub discharge_ma: f64,
    pub temperature_c: Option<f64>,
}

impl Reference {
    pub(super) fn new(measured: Measurement, needs: Needs, outputs: &Outputs) -> Result<Self> {
        let required = |is_needed: bool, value: Option<f64>, name: &str| match value {
            Some(value) if is_needed => Ok(value),
            None if is_needed => fail!(Bench, "the bench gave no {name}"),
            _ => Ok(0.0),
        };
        let reference = Self {
            cells_mv: cells(&measured, needs.cells, outputs)?,
            pack_mv: required(needs.pack, measured.pack_mv, "pack_mv")?,
            discharge_ma: required(needs.current, measured.discharge_ma, "discharge_ma")?,
            temperature_c: measured.temperature_c.filter(|_| needs.temperature),
        };
        if needs.pack {
            reference.check_pack()?;
        }
        if needs.current && !needs.may_stop {
            check_current(reference.discharge_ma, outputs)?;
        }
        match reference.temperature_c {
            Some(celsius) if !(-40.0..=100.0).contains(&celsius) => {
                fail!(Bench, "the thermometer reads {celsius} °C")
            }
            _ => Ok(reference),
        }
    }

    pub fn stack_mv(&self) -> f64 {
        self.cells_mv.iter().sum()
    }

    pub fn lowest_mv(&self) -> Option<f64> {
        self.cells_mv.iter().copied().reduce(f64::min)
    }

    pub fn highest_mv(&self) -> Option<f64> {
        self.cells_mv.iter().copied().reduce(f64::max)
    }

    fn check_pack(&self) -> Result<()> {
        let (pack_mv, stack_mv, cells) = (self.pack_mv, self.stack_mv(), self.cells_mv.len());
        // In a tall stack, a whole cell is less than the usual share.
        let allowed = stack_mv * CELL_MISS.min(0.5 / cells as f64);
        if (pack_mv - stack_mv).abs() > allowed {
            fail!(Bench,
                "the pack measures {pack_mv} mV, and its {cells} cells add up to {stack_mv:.0} mV";
                next "check the bench's wiring, and `cells` in the pack's settings");
        }
        Ok(())
    }
}

fn cells(measured: &Measurement, count: usize, outputs: &Outputs) -> Result<Vec<f64>> {
    let mut cells_mv = measured.cells_mv.clone();
    if count == 1 && cells_mv.is_empty() {
        cells_mv.extend(measured.pack_mv);
    }
    // Spare channels of a cell simulator may be reported too. Real cells must all be the pack's.
    let is_live = |mv: &f64| outputs.cell_mv.is_none() && mv > WORKING_CELL_MV.start();
    if cells_mv.len() < count || (count > 0 && cells_mv[count..].iter().any(is_live)) {
        fail!(Bench, "the bench measures {} cells, and the pack is set for {count}", cells_mv.len();
            next "check the bench's channels, and `cells` in the pack's settings");
    }
    cells_mv.truncate(count);
    for (index, mv) in cells_mv.iter().enumerate() {
        let cell = index + 1;
        match outputs.level_mv(index).map(f64::from) {
            Some(set) if (mv - set).abs() > CELL_MISS * set => {
                fail!(
                    Bench,
                    "the cell simulator is set to {set} mV, and cell {cell} measures {mv} mV"
                )
            }
            None if !WORKING_CELL_MV.contains(mv) => {
                fail!(
                    Bench,
                    "cell {cell} measures {mv} mV, which no working cell has"
                )
            }
            _ => {}
        }
    }
    Ok(cells_mv)
}

pub(super) fn check_current(discharge_ma: f64, outputs: &Outputs) -> Result<()> {
    let set_ma = outputs.net_discharge_ma();
    if (discharge_ma - set_ma).abs() <= (CURRENT_MISS * set_ma.abs()).max(MOST_IDLE_MA) {
        Ok(())
    } else if set_ma < 0.0 {
        fail!(
            Bench,
            "the charger is set to {} mA, and {} mA flows",
            -set_ma,
            0.0 - discharge_ma
        )
    } else {
        fail!(
            Bench,
            "the load is set to {set_ma} mA, and {discharge_ma} mA flows"
        )
    }
}
