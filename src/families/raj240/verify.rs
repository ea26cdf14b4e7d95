//! What a bench can check of a RAJ240, and what else must hold for it to pass.

use super::application::{self, current_mode, mode_name};
use super::commands::*;
use super::{Raj240, is_large};
use crate::chip::capabilities::{Comparable, Verify};
use crate::chip::pack::Pack;
use crate::clock::ms;
use crate::error::{Result, fail};

impl Verify for Raj240 {
    fn prepare(&self, pack: &mut Pack) -> Result<Comparable> {
        application::require_measuring(pack)?;
        let mut totals = vec![reading::VOLTAGE, reading::PACK_VOLTAGE];
        // It is a build option, and reads 0 without.
        if is_large(pack.chip()) && pack.link.read_word_checked(TOTAL_CELL_VOLTAGE)? != 0 {
            totals.push(reading::TOTAL_CELL_VOLTAGE);
        }
        // Current is integrated over 250 ms, so the second cycle is the first whole one.
        Ok(Comparable {
            totals,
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
        if pack.link.read_word_checked(PACK_STATUS)? & DFET == 0 && mode != mode::WAKE_UP {
            fail!(
                PackFault,
                "the discharge FET is off, in mode {}",
                mode_name(mode).unwrap_or_default()
            );
        }
        Ok(())
    }
}
