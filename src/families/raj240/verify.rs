//! What a bench can check of a RAJ240, and what else must hold for it to pass.

use super::application::{self, current_mode, mode_name};
use super::commands::*;
use super::{Raj240, is_large};
use crate::chip::capabilities::{Comparable, Verify};
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Code, Error, Result, fail};

/// The second thermistor usually sits on the FETs, which a test warms.
const LIKELY_DIFFERENCE_C: std::ops::RangeInclusive<f64> = -10.0..=25.0;

impl Verify for Raj240 {
    fn prepare(&self, pack: &mut Pack) -> Result<Comparable> {
        application::require_measuring(pack)?;
        let mut totals = vec![reading::VOLTAGE];
        // It is a build option, and reads 0 without.
        if is_large(pack.chip()) && pack.link.read_word_checked(TOTAL_CELL_VOLTAGE)? != 0 {
            totals.push(reading::TOTAL_CELL_VOLTAGE);
        }
        // Current is integrated over 250 ms, so the second cycle is the first whole one.
        Ok(Comparable {
            totals,
            terminals: Some(reading::PACK_VOLTAGE),
            gauges: true,
            settling: ms(520),
        })
    }

    fn confirm_healthy(&self, pack: &mut Pack) -> Result<()> {
        let mode = current_mode(pack)?;
        if mode::PROTECTING.contains(&mode) || mode == mode::POWER_DOWN {
            fail!(
                PackFault,
                "the pack is protecting itself, in mode {}",
                mode_name(mode).unwrap_or_default()
            );
        }
        let status = pack.link.read_word_checked(PACK_STATUS)?;
        let flags = pack.link.read_word_checked(CONTROL_FLAGS)?;
        if status & DFET == 0 && mode != mode::WAKE_UP {
            return Err(why_discharge_is_off(mode, status, flags));
        }
        if flags & SECOND_THERMISTOR_FLAG != 0 {
            compare_thermistors(pack)?;
        }
        Ok(())
    }
}

fn why_discharge_is_off(mode: u16, status: u16, flags: u16) -> Error {
    if flags & SYS_CONTROL_FLAG != 0 && status & SYS == 0 {
        Code::Bench
            .error("the pack keeps its FETs off, since SYS control is on and that pin sees no host")
            .next("strap the pack's system-present pin on the fixture, then run the same command")
    } else if mode == mode::CHARGE_WAIT {
        Code::NotReady
            .error("the pack protects a cell that is under its discharge stop voltage")
            .next("charge the pack, then run the same command again")
    } else {
        let name = mode_name(mode).unwrap_or_default();
        Code::PackFault.error(format!("the discharge FET is off, in mode {name}"))
    }
}

/// No bench measures the second thermistor, but on one it is about as warm as the first.
fn compare_thermistors(pack: &mut Pack) -> Result<()> {
    let [first, second] = pack.read_these([reading::TEMPERATURE, reading::SECOND_THERMISTOR])?;
    let difference = second
        .number()
        .zip(first.number())
        .map(|(second, first)| second - first);
    if !difference.is_some_and(|celsius| LIKELY_DIFFERENCE_C.contains(&celsius)) {
        fail!(PackFault,
            "the second thermistor reads {second}, and the first {first}: it is open or \
             shorted, or its table is wrong";
            next "check the second thermistor, its wiring and its table");
    }
    Ok(())
}
