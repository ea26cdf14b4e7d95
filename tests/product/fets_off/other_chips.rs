//! The chips that say why they will not charge, as far as they say it.

use packctl::unstable::sim::Simulator;
use packctl::unstable::{Link, Options, doctor as ops, families};
use packctl::{Bus, Capabilities, Transfer};
use serde_json::json;

use super::simulated::doctor;
use super::{Diagnosis, assert_says};
use crate::support::*;

/// A sound simulated chip, with the answers to some commands replaced by the datasheet's bytes.
struct Patched(Simulator, Vec<(u8, Vec<u8>)>);

impl Bus for Patched {
    fn capabilities(&self) -> Capabilities {
        self.0.capabilities()
    }

    fn set_rate(&mut self, rate: packctl::Rate) -> packctl::Result<()> {
        self.0.set_rate(rate)
    }

    fn transfer(&mut self, transfer: &Transfer) -> packctl::Result<Vec<u8>> {
        let mut reply = self.0.transfer(transfer)?;
        for (_, bytes) in self.1.iter().filter(|patch| transfer.write == [patch.0]) {
            reply
                .iter_mut()
                .zip(bytes)
                .for_each(|(own, new)| *own = *new);
        }
        Ok(reply)
    }
}

fn patched(options: &str, patches: &[(u8, &[u8])]) -> Diagnosis {
    let simulator = simulator(options);
    let options = Options {
        chip: Some(families::chip_named(simulator.part()).unwrap()),
        ..Options::default()
    };
    let patches = patches.iter().map(|(at, bytes)| (*at, bytes.to_vec()));
    let bus = Patched(simulator.clone(), patches.collect());
    let findings = ops::doctor(Link::new(Box::new(bus), simulator.clock()), options).unwrap();
    Diagnosis::of(&json!(findings.list))
}

#[test]
fn a_gauge_that_doctor_wakes_says_so_once() {
    for mode in ["shutdown", "standby"] {
        let (desk, gauge) = (Desk::new(), "chip=mm8118,state=pack");
        desk.run(&format!("--bus sim:{gauge} --yes mm power {mode}"))
            .exits(0);
        assert_says(
            &doctor(&desk, gauge).with_cause("note", "starting")["message"],
            mode,
        );
        assert!(!doctor(&desk, gauge).has("note", "woken"));
    }
    let diagnosis = patched("chip=mm8118", &[(0x6E, &[0x04, 0x00])]);
    assert_says(
        &diagnosis.with_cause("warning", "asleep")["message"],
        "standby",
    );
}

#[test]
fn a_gauge_says_why_it_forbids_charging() {
    for (options, flags, level, cause, words) in [
        ("", [0x00, 0x02], "note", "full", "is full"),
        ("", [0x00, 0x00], "note", "full", "nearly full"),
        (
            ",temperature-c=-10",
            [0x00, 0x08],
            "warning",
            "too_cold",
            "too cold",
        ),
        (
            ",temperature-c=52",
            [0x00, 0x08],
            "warning",
            "too_hot",
            "too hot",
        ),
    ] {
        let diagnosis = patched(&format!("chip=mm8118{options}"), &[(0x0A, &flags)]);
        assert_says(&diagnosis.with_cause(level, cause)["message"], words);
        assert!(!diagnosis.has_fault());
    }
    let desk = Desk::new();
    doctor(&desk, "chip=mm8118,cell-mv=4340").with_cause("note", "full");
    doctor(&desk, "chip=mm8118,temperature-c=-10,current-ma=300").with_cause("warning", "too_cold");
}

#[test]
fn a_receiver_that_is_not_charging_never_has_an_ok_charge_state() {
    // 0x31 has the mode, and 0x32 the temperature zone above the charge state.
    for (enable, mode, state, level, cause) in [
        (0, 0x08, 0x30, "note", "charging_disabled"),
        (1, 0x08, 0x30, "warning", "unexplained"),
        (1, 0x08, 0x35, "note", "full"),
        (1, 0x08, 0x13, "warning", "too_cold"),
        (1, 0x08, 0x53, "warning", "too_hot"),
        (1, 0x08, 0x06, "fault", "no_battery"),
        (1, 0x08, 0x38, "fault", "charge_error"),
        (1, 0x04, 0x30, "warning", "weak_charger"),
        (1, 0x09, 0x00, "note", "no_charger"),
        (1, 0x01, 0x00, "warning", "powered_down"),
    ] {
        let registers: [(u8, &[u8]); 3] = [(0x01, &[enable]), (0x31, &[mode]), (0x32, &[state])];
        let diagnosis = patched("chip=raa457100", &registers);
        diagnosis.with_cause(level, cause);
        assert!(!diagnosis.has("ok", "charge-state"), "{cause}");
        assert_eq!(diagnosis.has_fault(), level == "fault", "{cause}");
    }
    let cold = doctor(&Desk::new(), "chip=raa457100,auto-charge,temperature-c=-5");
    assert_says(
        &cold.with_cause("warning", "too_cold")["message"],
        "the limit is 0.8 °C",
    );
}

#[test]
fn each_of_a_receivers_protections_turns_its_discharge_fet_off() {
    for (bit, cause) in [
        (0x10, "short_circuit"),
        (0x20, "discharge_over_current"),
        (0x40, "flat"),
        (0x80, "too_hot"),
    ] {
        let diagnosis = patched("chip=raa457100", &[(0x34, &[bit])]);
        assert_eq!(diagnosis.fets_off(), [format!("fault {cause} discharge")]);
    }
}

#[test]
fn a_smart_battery_that_refuses_a_charge_has_only_the_cause_that_it_reports() {
    for (status, request, level, cause) in [
        (0x40A0_u16, 0_u16, "note", "full"),
        (0x00A0, 0, "note", "full"),
        (0x5080, 0, "fault", "too_hot"),
        (0xC0A0, 0, "fault", "over_voltage"),
        (0x4080, 2000, "warning", "unexplained"),
        (0x00C0, 0, "warning", "unexplained"),
        (0x48C0, 0, "fault", "locked_out"),
    ] {
        let (status, request) = (status.to_le_bytes(), request.to_le_bytes());
        let diagnosis = patched("chip=sbs,no-pec", &[(0x16, &status), (0x14, &request)]);
        diagnosis.with_cause(level, cause);
        assert_eq!(diagnosis.has_fault(), level == "fault", "{cause}");
    }
}
