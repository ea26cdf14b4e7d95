//! Each instrument ignores, refuses or garbles each of its lines in turn, from a hostile start.

use packctl::Result;
use packctl::unstable::sim::{Mishap, Model, Supply};
use packctl::unstable::{Flow, Profile};

use super::rack::*;
use crate::support::*;

/// Its FETs stay on whatever the level.
const PACK: &str = "cells=2,uncalibrated";
const CEILING_MV: f64 = 4300.0;
const MISHAPS: [Mishap; 4] = [
    Mishap::Ignored,
    Mishap::IgnoredForGood,
    Mishap::Refused,
    Mishap::Garbled,
];

/// Every output is left at its worst, the load on, and the other sources on if `is_live`.
fn leave_hostile(rack: &Rack, model: Model, is_live: bool) {
    let state = u8::from(is_live);
    let of_channel = |n| match model {
        Model::Dp832 => format!(":INST:NSEL {n};:SOUR:VOLT 24;:OUTP {state}"),
        Model::CellSimulator => format!("VOLT 24,(@{n});OUTP {state},(@{n})"),
        Model::E36312a => format!("VOLT 6,(@{n});VOLT 24,(@{n});*CLS;OUTP {state},(@{n})"),
        Model::N83624 => format!("SOUR{n}:VOLT 6;OUTP{n}:ONOFF {state}"),
        Model::Abs => format!("SOUR{n}:VOLT 5;OUTP{n} {state}"),
        Model::Charger(_) => format!(":INST:NSEL 1;:SOUR:VOLT 30;:SOUR:CURR 3;:OUTP {state}"),
        Model::Dl3021 => ":SOUR:CURR:LEV:IMM 1.5;:SOUR:INP:STAT ON".into(),
        Model::Sdl1020x => ":CURR:LEV:IMM 1.5;:INPUT ON".into(),
        _ => "left in the error queue".into(),
    };
    rack.at(model).operate(&[&of_channel(1), &of_channel(2)]);
}

fn sweep(name: &str, parts: &[Part], is_live: bool, job: fn(&Rack) -> Result<()>) {
    let mut models: Vec<_> = parts.iter().map(|part| part.1).collect();
    models.dedup();
    let hostile = || {
        let rack = Rack::new(PACK, "", parts);
        models
            .iter()
            .for_each(|model| leave_hostile(&rack, *model, is_live));
        rack
    };
    let sound = hostile();
    job(&sound).unwrap();
    let (mut runs, mut passed) = (0, 0);
    for &model in models.iter().non_empty() {
        for (at, line) in sound.at(model).log().iter().enumerate().non_empty() {
            for mishap in MISHAPS {
                let rack = hostile();
                rack.at(model).fail_at(at, mishap);
                let outcome = job(&rack);
                let case =
                    format!("{name}: {model:?} line {at}, `{line}`, {mishap:?}: {outcome:?}");
                // An output that was found on has done its harm before the first command.
                assert!(
                    is_live || rack.wiring.take_highest_input_mv() <= CEILING_MV,
                    "{case}"
                );
                assert!(
                    !rack.wiring.any_is_on() || outcome.as_ref().is_err_and(says_bench_may_be_on),
                    "{case}"
                );
                let blame = outcome.as_ref().err().map(packctl::Error::blame);
                assert!(
                    blame.is_none_or(|blame| blame == packctl::Blame::Station),
                    "{case}"
                );
                (runs, passed) = (runs + 1, passed + usize::from(outcome.is_ok()));
            }
        }
    }
    println!("{name}: {runs} runs, of which {passed} passed");
    assert!(passed > 0 && passed < runs);
}

fn every_kind_of_set(rack: &Rack) -> Result<()> {
    rack.run(|fixture| {
        fixture.confirm_ready(2)?;
        fixture.set_apart(&Profile::usual_levels(), 2)?;
        if fixture.abilities.charge {
            fixture.set(4200, Flow::Charge(500))?;
        }
        fixture.set(3000, Flow::Discharge(500))?;
        fixture.confirm_ready(2)
    })
}

#[test]
fn through_a_whole_calibration() {
    let calibrate = |rack: &Rack| rack.calibrate(&Profile::usual_levels());
    sweep("calibration", &USUAL, false, calibrate);
}

#[test]
fn through_every_preset() {
    let keysight = (
        "cell_source",
        Model::E36312a,
        "preset = 'keysight-e36312a'\nchannels = [1, 2]",
    );
    let charger = (
        "charger",
        Model::Charger(Supply::Dp832),
        "preset = 'rigol-dp832'",
    );
    let own_meter = ("current_meter", SIGLENT_LOAD.1, SIGLENT_LOAD.2);
    for (name, parts) in [
        ("E36312A", &[keysight, SIGLENT_LOAD, own_meter, SCANNER][..]),
        ("N83624", &[NGI, NGI_METER, RIGOL_LOAD, AMMETER]),
        ("ABS", &[ABS, charger, RIGOL_LOAD, SCANNER, AMMETER]),
    ] {
        sweep(name, parts, false, every_kind_of_set);
    }
}

#[test]
fn through_lists_that_switch_on_by_themselves() {
    let source = "channels = [1, 2]\noff = 'OUTP 0,(@{channel})'
        set = ['OUTP 1,(@{channel})', 'VOLT {volts},(@{channel});CURR {amps},(@{channel})']";
    let load = "set = ':SOUR:CURR:LEV:IMM {amps};:SOUR:INP:STAT ON'\noff = ':SOUR:INP:STAT OFF'";
    let parts = [
        ("cell_source", Model::CellSimulator, source),
        ("load", Model::Dl3021, load),
        SCANNER,
        AMMETER,
    ];
    sweep("own lists", &parts, false, every_kind_of_set);
}

#[test]
fn from_sources_that_were_left_on() {
    let charger = (
        "charger",
        Model::Charger(Supply::Dp832),
        "preset = 'rigol-dp832'",
    );
    let parts = [ABS, charger, SIGLENT_LOAD, SCANNER, AMMETER];
    sweep("left on", &parts, true, every_kind_of_set);
}
