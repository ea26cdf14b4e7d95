//! A slip of the unit, the point or the sign in any one value never ships an unprotected pack.

use std::sync::Arc;

use packctl::unstable::provision::Job;
use packctl::unstable::record::Outcome;
use packctl::unstable::sim::Simulator;
use packctl::unstable::slots::Slot;
use packctl::unstable::{
    BusSpec, Connection, Consent, Options, Overrides, Profile, Setup, Unattended,
};
use toml::Value;

use crate::abuse::harms;
use crate::drafts::*;
use crate::support::*;

const FACTORS: [f64; 5] = [1000.0, 10.0, 0.1, 0.001, -1.0];

/// Every value that differs from `value` in one number, each with what was changed.
fn slips(path: &str, value: &Value) -> Vec<(String, Value)> {
    let within = |path: String, part: &Value, put: &dyn Fn(&mut Value, Value)| {
        let whole = |(what, slipped)| {
            let mut whole = value.clone();
            put(&mut whole, slipped);
            (what, whole)
        };
        slips(&path, part)
            .into_iter()
            .map(whole)
            .collect::<Vec<_>>()
    };
    match value {
        Value::Table(table) => table
            .iter()
            .flat_map(|(key, part)| within(format!("{path}.{key}"), part, &|v, new| v[key] = new))
            .collect(),
        Value::Array(list) => (0..list.len())
            .flat_map(|at| within(format!("{path}[{at}]"), &list[at], &|v, new| v[at] = new))
            .collect(),
        _ => FACTORS
            .iter()
            .filter_map(|factor| scaled(value, *factor))
            .map(|slipped| (format!("{path} = {slipped}"), slipped))
            .collect(),
    }
}

/// `None` for a name, and for 0.
fn scaled(value: &Value, factor: f64) -> Option<Value> {
    let times = |number: f64| (number != 0.0).then(|| (number * factor * 1e9).round() / 1e9);
    if let Value::Integer(number) = value {
        return times(*number as f64)?.to_string().parse().ok();
    }
    let (number, unit) = value.as_str()?.split_once(' ')?;
    Some(format!("{} {unit}", times(number.parse().ok()?)?).into())
}

fn parse(draft: &Draft) -> packctl::Result<Profile> {
    Profile::parse(&draft.0.to_string(), &Overrides::default())
}

/// A blank pack as the example means it, whatever the slip says of its cells.
fn blank_pack(meant: &Profile) -> Simulator {
    let options = match meant.chip.name {
        "raa457100" => "held-cells,auto-charge",
        _ => "held-cells,blank",
    };
    Simulator::built_as(options, Some(meant.chip.name), &meant.as_built()).unwrap()
}

/// An error where the profile is refused, and otherwise whether the pack passes.
fn provision(pack: &Simulator, profile: Profile) -> packctl::Result<bool> {
    let desk = Desk::new();
    let job = Job {
        wanted: profile.wanted(false)?,
        profile_name: "slip".into(),
        station: "slip".into(),
        records: desk.path("records"),
        setup: Setup::default(),
        shift: Default::default(),
        options: Options {
            board: profile.board.clone(),
            cell: profile.cell,
            ..desk.options(pack)
        },
        profile,
    };
    let slot = Slot {
        name: None,
        bus: BusSpec::Sim(String::new()),
        bench: None,
    };
    let connect = |_: &mut Options| Ok(Connection::simulated(pack.clone()));
    let attempt = job.run_on(&slot, "1", Arc::new(Unattended(Consent::Given)), connect);
    Ok(attempt.record.outcome == Outcome::Pass)
}

fn sweep(name: &str, least_protected: usize) {
    let draft = Draft::of(name);
    let meant = parse(&draft).unwrap();
    let (mut refused, mut failed, mut protected, mut harmed) = (0, 0, 0, Vec::new());
    for (what, settings) in slips("settings", &draft.0["settings"]) {
        let (mut slipped, pack) = (draft.clone(), blank_pack(&meant));
        slipped.0["settings"] = settings;
        match parse(&slipped).and_then(|profile| provision(&pack, profile)) {
            Err(_) => refused += 1,
            Ok(false) => failed += 1,
            Ok(true) => match harms(&pack, &meant)[..] {
                [] => protected += 1,
                ref harms => harmed.push(format!("{what}: {harms:?}")),
            },
        }
    }
    println!("{name}: {refused} refused, {failed} failed, {protected} protected");
    assert!(harmed.is_empty(), "unprotected:\n{}", harmed.join("\n"));
    assert!(protected >= least_protected, "only {protected} were abused");
}

#[test]
fn no_slip_leaves_four_cells_unprotected() {
    sweep("raj240080-4s", 60);
}

#[test]
fn no_slip_leaves_three_cells_unprotected() {
    sweep("raj240045-3s-one-point", 60);
}

#[test]
fn no_slip_leaves_ten_cells_unprotected() {
    sweep("raj240100-10s", 80);
}

#[test]
fn no_slip_silences_the_gauge() {
    sweep("mm8118", 15);
}

#[test]
fn no_slip_lets_the_charger_harm_its_cell() {
    sweep("raa457100", 2);
}

/// Provisions the example, and then stores raw values behind the rules' back.
fn harms_with(name: &str, raws: &[(&str, i32)]) -> Vec<&'static str> {
    let meant = parse(&Draft::of(name)).unwrap();
    let (chip, pack) = (meant.chip, blank_pack(&meant));
    assert!(provision(&pack, meant.clone()).unwrap());
    for (setting, raw) in raws {
        let field = chip
            .settings()
            .find(|field| field.name == *setting)
            .unwrap();
        let origin = match chip.name {
            "mm8118" => 0,
            // The charger compares with the copies that an upload makes.
            "raa457100" if setting.starts_with("thm_th") => 0x100,
            _ => chip.layout().origin,
        };
        pack.poke(origin + field.at, &field.bytes(*raw as u32));
    }
    harms(&pack, &meant)
}

#[test]
fn the_examples_themselves_withstand_every_abuse() {
    for name in EXAMPLES {
        assert_eq!(harms_with(name, &[]), [""; 0], "{name}");
    }
}

#[test]
fn every_abuse_catches_a_pack_with_an_unsafe_setting() {
    type Case = (&'static str, &'static [(&'static str, i32)], &'static str);
    let [pack, _, _, gauge, charger] = EXAMPLES;
    #[rustfmt::skip]
    let cases: [Case; 19] = [
        (pack, &[("charge_protection_voltage", 4400)], "over-voltage"),
        (pack, &[("charge_detection_current", 30_000)], "over-voltage"),
        (pack, &[("cells", 3)], "over-voltage"),
        (pack, &[("discharge_stop_voltage", 2400)], "under-voltage"),
        (pack, &[("sleep_current", 200), ("power_down_voltage", 230)], "under-voltage at rest"),
        (pack, &[("charge_over_current_1", 5000)], "charge current"),
        (pack, &[("discharge_detection_current", 30_000)], "discharge current"),
        (pack, &[("charge_over_temperature_h", 55)], "hot charge"),
        (pack, &[("charge_over_temperature_l", -10)], "cold charge"),
        (pack, &[("discharge_over_temperature_h", 70)], "hot discharge"),
        (pack, &[("discharge_over_temperature_l", -30)], "cold discharge"),
        (gauge, &[("battery_hi_voltage_detection", 4400), ("over_voltage_delay_time", 60)],
            "over-voltage"),
        (gauge, &[("battery_low_voltage_detection", 295), ("under_voltage_detection", 285)],
            "under-voltage"),
        (gauge, &[("over_discharge_current_detection", -9000)], "discharge current"),
        (gauge, &[("charge_current", 10_000)], "hot charge"),
        (gauge, &[("charge_inhibit_low_limit_temperature", -100)], "cold charge"),
        (charger, &[("vcv_thm_m", 2)], "over-voltage"),
        (charger, &[("thm_th_h_he", 45)], "hot charge"),
        (charger, &[("thm_th_l_le", 200)], "cold charge"),
    ];
    for (name, raws, harm) in cases {
        let harms = harms_with(name, raws);
        assert!(harms.contains(&harm), "{name} with {raws:?}: {harms:?}");
    }
}
