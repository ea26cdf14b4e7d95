//! The Renesas RAA457100 wireless-charging receiver (R19DS0094). It needs its MS pin low.

mod apply;
mod diagnose;
pub mod operations;
mod receiver;
mod registers;

use super::diagnosis::Findings;
use super::pack::Pack;
use super::settings::{Checker, Flashed, Layout, Scope, Wanted};
use super::{Chip, Family, Identity, Verifiable, Vitals};
use crate::bus::Transfer;
use crate::bus::trace::Label;
use crate::error::{Result, fail};
use crate::field::{Field, Image, Input, Reading, Role};
use crate::smbus::{Link, Wiring};
use registers::*;

static CHIPS: [Chip; 1] = [Chip {
    name: "raa457100",
    family: &Raa457100,
    parts: 1,
}];

const WIRING: Wiring = Wiring {
    family: "raa457100",
    address: 0x0A,
    pec: false,
    stretches: false,
    fastest_khz: 64,
    label,
};

fn label(transfer: &Transfer) -> Label {
    let Some(&register) = transfer.write.first() else {
        return Label::default();
    };
    let own = FIELDS
        .iter()
        .filter(|field| field.role != Role::Derived && field.range().contains(&register.into()));
    let names: Vec<_> = own.map(|field| field.name).collect();
    let names = if names.is_empty() {
        "reserved".into()
    } else {
        names.join(" ")
    };
    Label {
        text: format!(
            "{} {names}",
            if transfer.read > 0 { "read" } else { "write" }
        ),
        secret: false,
    }
}

pub struct Raa457100;

impl Family for Raa457100 {
    fn wiring(&self) -> &'static Wiring {
        &WIRING
    }

    fn chips(&self) -> &'static [Chip] {
        &CHIPS
    }

    fn readings(&self) -> &'static [Field] {
        FIELDS
    }

    fn settings(&self) -> &'static [Field] {
        &SETTINGS
    }

    fn layout(&self, _: Chip) -> Layout {
        Layout {
            origin: 0,
            length: COUNT,
            size: COUNT,
            writes_unnamed: false,
        }
    }

    fn check(&self, checker: &mut Checker) {
        apply::check(checker);
    }

    fn identify(&self, link: &mut Link, _: Option<Chip>) -> Result<Identity> {
        receiver::identify(link).map(|()| Identity {
            chip: CHIPS[0],
            cells: 1,
            firmware: None,
            in_boot: false,
        })
    }

    fn read(&self, pack: &mut Pack, fields: &[&'static Field]) -> Vec<Reading> {
        receiver::read(pack, fields)
    }

    fn write(
        &self,
        pack: &mut Pack,
        field: &'static Field,
        key: &str,
        input: &Input,
    ) -> Result<String> {
        let raw = pack.encode(field, key, input)?;
        operations::write(pack, field, raw)
    }

    fn summary(&self, _: &Pack) -> Vec<(&'static str, Vec<&'static str>)> {
        vec![
            ("mode", vec!["mctrl_state_mon"]),
            ("charge state", vec!["chg_state_mon"]),
            ("zone", vec!["thm_area"]),
            ("errors", vec!["errors"]),
            ("protections", vec!["protections"]),
            ("rectifier", vec!["adc_vrect_i2c"]),
            ("battery", vec!["adc_vbat_i2c"]),
            ("regulator", vec!["adc_ivcc_i2c"]),
            ("charge current", vec!["adc_ichg_i2c"]),
            ("temperature", vec!["adc_vthm_i2c"]),
        ]
    }

    fn vitals(&self, _: &Pack) -> Vitals {
        Vitals {
            cells: vec!["adc_vbat_i2c"],
            voltage: "adc_vbat_i2c",
            current: "adc_ichg_i2c",
            temperature: "adc_vthm_i2c",
            states: &[
                "mctrl_state_mon",
                "chg_state_mon",
                "thm_area",
                "errors",
                "protections",
            ],
            others: &["adc_vrect_i2c"],
        }
    }

    fn diagnose(&self, pack: &mut Pack, findings: &mut Findings) -> Result<()> {
        diagnose::diagnose(pack, findings)
    }

    fn read_constant(&self, link: &mut Link) -> Result<u16> {
        link.read_byte(FIRST_THRESHOLD).map(u16::from)
    }

    fn reset(&self, pack: &mut Pack) -> Result<String> {
        apply::restore_reset_values(pack)
    }

    fn read_settings(&self, pack: &mut Pack, _: Scope) -> Result<Image> {
        Ok(apply::read_registers(&mut pack.link)?.only(self.settings()))
    }

    fn flash(&self, pack: &mut Pack, wanted: &Wanted) -> Result<Flashed> {
        apply::apply(pack, &wanted.image)
    }

    fn prepare_to_verify(&self, pack: &mut Pack) -> Result<Verifiable> {
        if !receiver::adc_is_on(&mut pack.link)? {
            fail!(Bench, "the ADC is off in discharge mode, so there is no battery voltage to compare";
                next "put the receiver on its charger");
        }
        Ok(Verifiable {
            totals: Vec::new(),
            gauges: false,
            settling: crate::clock::ms(8),
        })
    }

    fn confirm_healthy(&self, pack: &mut Pack) -> Result<()> {
        let mut findings = Findings::default();
        diagnose::diagnose(pack, &mut findings)?;
        findings.failure.map_or(Ok(()), Err)
    }

    fn why_no_calibration(&self) -> Option<&'static str> {
        Some("the RAA457100 has no calibration to store")
    }

    fn guard_raw(&self, transfer: &Transfer) -> Result<()> {
        match (transfer.write.as_slice(), transfer.read) {
            ([register, ..], _) if *register > WRITE_ENABLE => {
                fail!(Refused, "register 0x{register:02X} is a test register, which Renesas forbids";
                    next "use 0x00 to 0x40")
            }
            ([WRITE_ENABLE, byte], 0) if byte & FORBIDDEN_BITS != 0 => {
                fail!(Refused, "bits 6 and 7 of 0x40 are test bits, which Renesas forbids"; next "leave them 0")
            }
            ([_], 1) | ([_, _], 0) => Ok(()),
            _ => {
                fail!(Refused, "a longer or bare transfer could run on into the RAA457100's test registers";
                    next "use `raw read-byte` or `raw write-byte`")
            }
        }
    }
}
