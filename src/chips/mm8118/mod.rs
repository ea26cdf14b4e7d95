//! The Mitsumi MM8118G fuel gauge.

pub mod access;
mod commands;
pub mod data_flash;
mod diagnose;
mod gauge;
pub mod operations;
mod parameters;
mod rules;

use super::diagnosis::Findings;
use super::pack::Pack;
use super::settings::{Checker, Flashed, Layout, Scope, Wanted};
use super::{Chip, Family, FinalState, Identity, Verifiable, Vitals};
use crate::bus::Transfer;
use crate::bus::trace::Label;
use crate::clock::ms;
use crate::error::Result;
use crate::field::{Field, Image, Input, Reading, names};
use crate::smbus::{Link, Wiring};
use commands::*;
use operations::PowerMode;

static CHIPS: [Chip; 1] = [Chip {
    name: "mm8118",
    family: &Mm8118,
    parts: 1,
}];

/// It takes 400 kHz, but 100 is kinder to a bench cable and costs little.
const WIRING: Wiring = Wiring {
    family: "mm8118",
    address: 0x55,
    pec: false,
    stretches: true,
    fastest_khz: 100,
    label,
};

fn label(transfer: &Transfer) -> Label {
    let verb = if transfer.read > 0 { "read" } else { "write" };
    match transfer.write[..] {
        [] => Label::default(),
        [CONTROL, low, high] => match request(u16::from_le_bytes([low, high])) {
            Some(field) => Label {
                text: format!("request {}", field.name),
                secret: false,
            },
            // Whatever is no request may be half of a key.
            None => Label {
                text: String::new(),
                secret: true,
            },
        },
        [code, ..] => {
            let field = COMMANDS
                .iter()
                .find(|field| field.request.is_none() && field.range().contains(&code.into()));
            let more = if field.is_some_and(|field| transfer.read > field.size) {
                " onwards"
            } else {
                ""
            };
            Label {
                text: format!(
                    "{verb} {}{more}",
                    field.map_or("reserved", |field| field.name)
                ),
                secret: false,
            }
        }
    }
}

pub struct Mm8118;

impl Family for Mm8118 {
    fn wiring(&self) -> &'static Wiring {
        &WIRING
    }

    fn chips(&self) -> &'static [Chip] {
        &CHIPS
    }

    fn readings(&self) -> &'static [Field] {
        COMMANDS
    }

    fn settings(&self) -> &'static [Field] {
        &parameters::FIELDS
    }

    /// Mitsumi's parameter files put class N at 0x14000 + 32 × N, and pad to 1 KB.
    fn layout(&self, _: Chip) -> Layout {
        Layout {
            origin: 0x14000,
            length: 1024,
            size: 256 * data_flash::BLOCK,
            writes_unnamed: false,
        }
    }

    fn check(&self, checker: &mut Checker) {
        rules::check(checker);
    }

    fn identify(&self, link: &mut Link, _: Option<Chip>) -> Result<Identity> {
        gauge::identify(link).map(|()| Identity {
            chip: CHIPS[0],
            cells: 1,
            firmware: None,
            in_boot: false,
        })
    }

    fn read(&self, pack: &mut Pack, fields: &[&'static Field]) -> Vec<Reading> {
        gauge::read(&mut pack.link, fields)
    }

    fn write(
        &self,
        pack: &mut Pack,
        field: &'static Field,
        key: &str,
        input: &Input,
    ) -> Result<String> {
        operations::write(pack, field, key, input)
    }

    fn summary(&self, _: &Pack) -> Vec<(&'static str, Vec<&'static str>)> {
        vec![
            ("status", vec!["control_status"]),
            ("voltage", vec!["voltage"]),
            ("current", vec!["current", "average_current"]),
            ("temperature", vec!["temperature", "internal_temperature"]),
            (
                "capacity",
                vec![
                    "state_of_charge",
                    "remaining_capacity",
                    "full_charge_capacity",
                ],
            ),
            ("design", vec!["design_capacity"]),
            ("time to empty", vec!["average_time_to_empty"]),
            ("health", vec!["state_of_health", "cycle_count"]),
            ("flags", vec!["flags"]),
            ("safety", vec!["safety_status"]),
        ]
    }

    fn vitals(&self, _: &Pack) -> Vitals {
        Vitals {
            cells: vec!["voltage"],
            voltage: "voltage",
            current: "current",
            temperature: "temperature",
            states: &["control_status", "flags", "safety_status"],
            others: &["state_of_charge"],
        }
    }

    fn diagnose(&self, pack: &mut Pack, findings: &mut Findings) -> Result<()> {
        diagnose::diagnose(pack, findings)
    }

    fn read_constant(&self, link: &mut Link) -> Result<u16> {
        link.read_word(DESIGN_CAPACITY)
    }

    fn reset(&self, pack: &mut Pack) -> Result<String> {
        operations::reset(pack)
    }

    fn read_settings(&self, pack: &mut Pack, scope: Scope) -> Result<Image> {
        data_flash::read_settings(pack, scope)
    }

    fn flash(&self, pack: &mut Pack, wanted: &Wanted) -> Result<Flashed> {
        data_flash::flash(pack, wanted)
    }

    fn prepare_to_verify(&self, pack: &mut Pack) -> Result<Verifiable> {
        // Asleep, it measures only every 20 s.
        if gauge::await_ready(&mut pack.link)? & SLEEPING != 0 {
            operations::enter(&mut pack.link, PowerMode::Normal)?;
        }
        // It measures once a second, so the second cycle is the first whole one.
        Ok(Verifiable {
            totals: Vec::new(),
            gauges: true,
            settling: ms(2050),
        })
    }

    fn confirm_healthy(&self, pack: &mut Pack) -> Result<()> {
        diagnose::confirm_no_alarm(pack)
    }

    fn why_no_calibration(&self) -> Option<&'static str> {
        Some(
            "Mitsumi publishes no formula for the MM8118's user calibration (class 0xF1), so packctl computes none",
        )
    }

    fn final_states(&self) -> &'static [FinalState] {
        &[
            FinalState::Sealed,
            FinalState::Asleep,
            FinalState::PoweredDown,
        ]
    }

    fn finish(&self, pack: &mut Pack, state: FinalState) -> Result<String> {
        match state {
            FinalState::Sealed => access::change(pack, access::Level::Sealed),
            FinalState::Asleep => operations::power(pack, PowerMode::Sleep),
            FinalState::PoweredDown => operations::power(pack, PowerMode::Shutdown),
        }
    }

    fn stamp_field(&self, block: &str) -> Option<&'static Field> {
        self.settings()
            .iter()
            .find(|field| names::same(field.name, &format!("manufacture_{block}")))
    }
}
