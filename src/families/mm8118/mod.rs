//! The Mitsumi MM8118G fuel gauge.

pub mod access;
mod access_rules;
mod alarms;
mod commands;
pub mod data_flash;
mod detect;
mod diagnose;
mod draft;
mod gauge;
mod keys;
mod likeness;
mod opened;
pub mod operations;
mod parameter_file;
mod parameters;
mod restart;
mod rules;
mod service;
mod window;

use crate::bus::Transfer;
use crate::bus::trace::Label;
use crate::chip::Done;
use crate::chip::capabilities::draft::Propose;
use crate::chip::capabilities::{Comparable, Configure, Control, FinalState, Finish, Verify};
use crate::chip::cell::Duty;
use crate::chip::pack::Pack;
use crate::chip::settings::check::Checker;
use crate::chip::settings::{FileReview, Flashed, Layout, Scope, Wanted};
use crate::chip::{Addressing, Chip, Descriptor, Detection, Family, Overview, Row, Vitals};
use crate::clock::ms;
use crate::error::Result;
use crate::field::{Board, Field, Image, Input, Reading};
use crate::smbus::{Link, Wiring};
use commands::{COMMANDS, CONTROL, SLEEPING, reading, request};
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
    fastest_khz: 400,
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

static DESCRIPTOR: Descriptor = Descriptor {
    addressing: Addressing::Registers,
    options: &[keys::UNSEAL_KEY, keys::FULL_ACCESS_KEY, keys::AUTH_KEY],
    diagnosis: Some(&Mm8118),
    control: Some(&Mm8118),
    settings: Some(&Mm8118),
    service: Some(&Mm8118),
    verification: Some(&Mm8118),
    calibration: Err(
        "Mitsumi publishes no formula for the MM8118's user calibration (class 0xF1), so packctl \
         computes none",
    ),
    final_states: Some(&Mm8118),
    ..Descriptor::read_only(WIRING, &CHIPS, COMMANDS, reading::DESIGN_CAPACITY)
};

impl Family for Mm8118 {
    fn descriptor(&self) -> &'static Descriptor {
        &DESCRIPTOR
    }

    fn detect(&self, link: &mut Link, _: Option<Chip>) -> Result<Detection> {
        detect::detect(link)
    }

    fn read(&self, pack: &mut Pack, fields: &[&'static Field]) -> Vec<Reading> {
        gauge::read(&mut pack.link, fields)
    }

    fn overview(&self, _: &Pack) -> Overview {
        use reading::*;
        let vitals = Vitals {
            cells: vec![VOLTAGE],
            voltage: VOLTAGE,
            current: CURRENT,
            temperature: TEMPERATURE,
            states: &[CONTROL_STATUS, FLAGS, SAFETY_STATUS],
            others: &[STATE_OF_CHARGE],
        };
        let capacity = [STATE_OF_CHARGE, REMAINING_CAPACITY, FULL_CHARGE_CAPACITY];
        let summary = vec![
            Row::new("status", &[CONTROL_STATUS]),
            Row::new("voltage", &[VOLTAGE]),
            Row::new("current", &[CURRENT, AVERAGE_CURRENT]),
            Row::new("temperature", &[TEMPERATURE, INTERNAL_TEMPERATURE]),
            Row::new("capacity", &capacity),
            Row::new("design", &[DESIGN_CAPACITY]),
            Row::new("time to empty", &[AVERAGE_TIME_TO_EMPTY]),
            Row::new("health", &[STATE_OF_HEALTH, CYCLE_COUNT]),
            Row::new("flags", &[FLAGS]),
            Row::new("safety", &[SAFETY_STATUS]),
        ];
        Overview { vitals, summary }
    }
}

impl Control for Mm8118 {
    fn write(
        &self,
        pack: &mut Pack,
        field: &'static Field,
        key: &str,
        input: &Input,
    ) -> Result<Done> {
        operations::write(pack, field, key, input)
    }

    fn reset(&self, pack: &mut Pack) -> Result<Done> {
        operations::reset(pack)
    }
}

impl Configure for Mm8118 {
    fn fields(&self) -> &'static [Field] {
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

    fn duty(&self, _: Chip, image: &Image, board: &Board) -> Duty {
        rules::duty(image, board)
    }

    fn check(&self, checker: &mut Checker) {
        access_rules::check(checker);
        rules::check(checker);
    }

    fn read(&self, pack: &mut Pack, scope: Scope) -> Result<Image> {
        data_flash::read_settings(pack, scope)
    }

    fn flash(&self, pack: &mut Pack, wanted: &Wanted) -> Result<Flashed> {
        data_flash::flash(pack, wanted)
    }

    fn proposals(&self) -> Option<&'static dyn Propose> {
        Some(&Mm8118)
    }

    fn identity(&self) -> &'static [&'static Field] {
        &parameters::IDENTITY
    }

    fn review_file(&self, image: &Image) -> FileReview {
        parameter_file::review(image)
    }

    fn complete_file(&self, image: &mut Image) {
        parameter_file::put_crcs(image);
    }

    fn stamp_fields(&self) -> &'static [(&'static str, &'static Field)] {
        use parameters::{MANUFACTURE_A, MANUFACTURE_B, MANUFACTURE_C};
        &[
            ("A", MANUFACTURE_A),
            ("B", MANUFACTURE_B),
            ("C", MANUFACTURE_C),
        ]
    }
}

impl Verify for Mm8118 {
    fn prepare(&self, pack: &mut Pack) -> Result<Comparable> {
        // Asleep, it measures only every 20 s.
        if gauge::await_ready(&mut pack.link)? & SLEEPING != 0 {
            operations::enter(&mut pack.link, PowerMode::Normal)?;
        }
        // It measures once a second, so the second cycle is the first whole one.
        Ok(Comparable {
            totals: Vec::new(),
            terminals: None,
            gauges: true,
            settling: ms(2050),
        })
    }

    fn confirm_healthy(&self, pack: &mut Pack) -> Result<()> {
        service::confirm_healthy(pack)
    }
}

impl Finish for Mm8118 {
    fn states(&self) -> &'static [FinalState] {
        &[
            FinalState::Sealed,
            FinalState::Asleep,
            FinalState::PoweredDown,
        ]
    }

    fn finish(&self, pack: &mut Pack, state: FinalState) -> Result<Done> {
        match state {
            FinalState::Sealed => access::change(pack, access::Level::Sealed),
            FinalState::Asleep => operations::power(pack, PowerMode::Sleep),
            FinalState::PoweredDown => operations::power(pack, PowerMode::Shutdown),
        }
    }
}
