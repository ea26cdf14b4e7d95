//! The bench and the cells, whichever chip is on them.

mod bench;
mod cells;

use std::time::Duration;

use super::{Outputs, Simulator};

fn pack(options: &str) -> Simulator {
    Simulator::new(options, None, None).unwrap()
}

pub fn cells_at(levels_mv: &[f64]) -> Outputs {
    Outputs {
        cells_mv: Some(levels_mv.to_vec()),
        ..Outputs::default()
    }
}

pub fn load(discharge_ma: f64) -> Outputs {
    Outputs {
        discharge_ma,
        ..Outputs::default()
    }
}

pub fn charger(charge_ma: f64) -> Outputs {
    Outputs {
        charge_ma,
        ..Outputs::default()
    }
}

fn wait(pack: &Simulator, seconds: u64) {
    pack.clock().sleep(Duration::from_secs(seconds));
}

fn discharge_ma(pack: &Simulator) -> f64 {
    pack.meters().discharge_ma.unwrap()
}

#[track_caller]
pub fn assert_near(found: impl Into<f64>, wanted: f64, tolerance: f64) {
    let found = found.into();
    assert!(
        (found - wanted).abs() <= tolerance,
        "{found} is not within {tolerance} of {wanted}"
    );
}
