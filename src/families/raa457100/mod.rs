//! The Renesas RAA457100 wireless-charging receiver (R19DS0094). It needs its MS pin low.

mod apply;
mod board;
mod detect;
mod diagnose;
pub mod operations;
mod receiver;
mod registers;
mod rules;

use crate::bus::Transfer;
use crate::bus::trace::Label;
use crate::chip::Done;
use crate::chip::capabilities::{Comparable, Configure, Control, Verify};
use crate::chip::cell::Duty;
use crate::chip::pack::Pack;
use crate::chip::settings::check::Checker;
use crate::chip::settings::{Flashed, Layout, Scope, Wanted};
use crate::chip::{Addressing, Chip, Descriptor, Detection, Family, Overview, Row, Vitals};
use crate::clock::ms;
use crate::error::{Result, fail};
use crate::field::{Board, Field, Image, Input, Reading, Role};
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

static DESCRIPTOR: Descriptor = Descriptor {
    addressing: Addressing::Registers,
    options: &board::OPTIONS,
    board: &[&board::R_ICHG],
    raw_guard: Some(refuse_test_registers),
    diagnosis: Some(&Raa457100),
    control: Some(&Raa457100),
    settings: Some(&Raa457100),
    verification: Some(&Raa457100),
    calibration: Err("the RAA457100 has no calibration to store"),
    ..Descriptor::read_only(WIRING, &CHIPS, &receiver::READINGS, THM_TH_H_HE)
};

impl Family for Raa457100 {
    fn descriptor(&self) -> &'static Descriptor {
        &DESCRIPTOR
    }

    fn detect(&self, link: &mut Link, _: Option<Chip>) -> Result<Detection> {
        detect::detect(link)
    }

    fn read(&self, pack: &mut Pack, fields: &[&'static Field]) -> Vec<Reading> {
        receiver::read(pack, fields)
    }

    fn overview(&self, _: &Pack) -> Overview {
        let vitals = Vitals {
            cells: vec![ADC_VBAT_I2C],
            voltage: ADC_VBAT_I2C,
            current: ADC_ICHG_I2C,
            temperature: ADC_VTHM_I2C,
            states: &[
                MCTRL_STATE_MON,
                CHG_STATE_MON,
                THM_AREA,
                ERRORS,
                PROTECTIONS,
            ],
            others: &[ADC_VRECT_I2C],
        };
        let summary = vec![
            Row::new("mode", &[MCTRL_STATE_MON]),
            Row::new("charge state", &[CHG_STATE_MON]),
            Row::new("zone", &[THM_AREA]),
            Row::new("errors", &[ERRORS]),
            Row::new("protections", &[PROTECTIONS]),
            Row::new("rectifier", &[ADC_VRECT_I2C]),
            Row::new("battery", &[ADC_VBAT_I2C]),
            Row::new("regulator", &[ADC_IVCC_I2C]),
            Row::new("charge current", &[ADC_ICHG_I2C]),
            Row::for_scripts(&[receiver::CURRENT]),
            Row::new("temperature", &[ADC_VTHM_I2C]),
        ];
        Overview { vitals, summary }
    }
}

impl Control for Raa457100 {
    fn write(
        &self,
        pack: &mut Pack,
        field: &'static Field,
        key: &str,
        input: &Input,
    ) -> Result<Done> {
        let raw = pack.encode(field, key, input)?;
        operations::write(pack, field, raw)
    }

    fn reset(&self, pack: &mut Pack) -> Result<Done> {
        apply::restore_reset_values(pack)
    }
}

impl Configure for Raa457100 {
    fn fields(&self) -> &'static [Field] {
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

    fn duty(&self, _: Chip, image: &Image, board: &Board) -> Duty {
        rules::duty(image, board)
    }

    fn check(&self, checker: &mut Checker) {
        rules::check(checker);
    }

    fn read(&self, pack: &mut Pack, _: Scope) -> Result<Image> {
        Ok(apply::read_registers(&mut pack.link)?.only(self.fields()))
    }

    fn flash(&self, pack: &mut Pack, wanted: &Wanted) -> Result<Flashed> {
        apply::apply(pack, &wanted.image.only(self.fields()))
    }
}

impl Verify for Raa457100 {
    fn prepare(&self, pack: &mut Pack) -> Result<Comparable> {
        if !receiver::adc_is_on(&mut pack.link)? {
            fail!(Bench,
                "the ADC is off in discharge mode, so there is no battery voltage to compare";
                next "put the receiver on its charger");
        }
        Ok(Comparable {
            totals: Vec::new(),
            terminals: None,
            gauges: false,
            settling: ms(8),
        })
    }
}

fn refuse_test_registers(transfer: &Transfer) -> Result<()> {
    match (transfer.write.as_slice(), transfer.read) {
        ([register, ..], _) if *register > WRITE_ENABLE => {
            fail!(Refused, "register 0x{register:02X} is a test register, which Renesas forbids";
                next "use 0x00 to 0x40")
        }
        ([WRITE_ENABLE, byte], 0) if byte & FORBIDDEN_BITS != 0 => {
            fail!(Refused,
                "bits 6 and 7 of 0x40 are test bits, which Renesas forbids"; next "leave them 0")
        }
        ([_], 1) | ([_, _], 0) => Ok(()),
        _ => {
            fail!(Refused,
                "a longer or bare transfer could run on into the RAA457100's test registers";
                next "use `raw read-byte` or `raw write-byte`")
        }
    }
}
