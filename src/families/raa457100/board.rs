//! What the receiver's readings need to know of its board, and the options that give it.

use crate::chip::options::{ChipOption, OptionKind};
use crate::field::quantity::Quantity;
use crate::field::thermistor::Thermistor;
use crate::field::{Board, BoardValue, Unit, quantity};

/// The resistor that sets the charge current.
pub const R_ICHG: BoardValue = BoardValue {
    key: "r_ichg",
    unit: Unit::Ohm,
    range: 1000.0..=1e6,
};

pub const OPTIONS: [ChipOption; 2] = [
    ChipOption {
        name: R_ICHG.key,
        help: "RAA457100: the board's R_ICHG, as in 5.6k",
        kind: OptionKind::Board {
            placeholder: "R",
            set: set_r_ichg,
        },
    },
    ChipOption {
        name: "thermistor",
        help: "RAA457100: the thermistor's resistance at 25 °C, its B constant and its pull-up \
               [default: Murata NCP03WF104F05RL, 100k pull-up]",
        kind: OptionKind::Board {
            placeholder: "R25,B[,PULL-UP]",
            set: set_thermistor,
        },
    },
];

/// A bare number is in ohms.
fn ohms(text: &str) -> Result<f64, String> {
    let written = quantity::parse(text, Unit::Ohm)?;
    if let Quantity::Bare(ohms) = written {
        quantity::refuse_bare_slip(text, ohms, Unit::Ohm)?;
    }
    Some(written.value())
        .filter(|ohms| (100.0..=1e7).contains(ohms))
        .ok_or("expected a resistance such as 5.6k".into())
}

fn set_r_ichg(board: &mut Board, text: &str) -> Result<(), String> {
    ohms(text).map(|ohms| board.set(&R_ICHG, ohms))
}

fn set_thermistor(board: &mut Board, text: &str) -> Result<(), String> {
    let (r25, beta, pull_up) = match text.split([',', '/']).collect::<Vec<_>>()[..] {
        [r25, beta] => (r25, beta, None),
        [r25, beta, pull_up] => (r25, beta, Some(ohms(pull_up)? / 1e3)),
        _ => return Err("expected R25,B or R25,B,PULL-UP, as in 100k,4250".into()),
    };
    let beta = quantity::parse(beta, Unit::Kelvin)?.value();
    let thermistor = Thermistor::from_beta(ohms(r25)? / 1e3, beta)?;
    board.thermistor = Some(Thermistor {
        pull_up_kohm: pull_up.unwrap_or(thermistor.pull_up_kohm),
        ..thermistor
    });
    Ok(())
}
