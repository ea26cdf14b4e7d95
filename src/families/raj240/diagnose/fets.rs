//! Accounts for each FET that is off: by a FET test, by the mode, by the SYS input, or not at all.

use std::time::Duration;

use super::modes;
use super::state::State;
use crate::chip::Chip;
use crate::chip::findings::Findings;
use crate::chip::findings::Level::{Fault, Note, Warning};
use crate::chip::pack::Pack;
use crate::chip::reason::{self, Cause, Fet, Reason};
use crate::clock::ms;
use crate::error::Result;
use crate::families::raj240::application::{current_mode, fet_test_is_on, mode_name};
use crate::families::raj240::commands::*;
use crate::families::raj240::leftovers::{self, Leftover};
use crate::families::raj240::{fixed_data, is_large};

const CYCLE: Duration = ms(250);
/// An impedance measurement holds the charge FET off for four cycles (chapter 9).
const MOST_LOOKS: usize = 6;

/// The FETs that are off, by what accounts for them.
#[derive(Default)]
struct Account {
    by_test: Vec<Fet>,
    by_mode: Vec<Fet>,
    by_host: Vec<Fet>,
    unexplained: Vec<Fet>,
    /// On, in a mode that exists to turn them off.
    wrongly_on: Vec<Fet>,
}

impl Account {
    fn of(state: &State) -> Self {
        let (mut account, off) = (Self::default(), state.fets_off());
        for fet in &off {
            let list = if state.leftover == Leftover::FetTest {
                &mut account.by_test
            } else if modes::may_be_off(state).contains(fet) {
                &mut account.by_mode
            } else if state.lacks_host() {
                &mut account.by_host
            } else {
                &mut account.unexplained
            };
            list.push(*fet);
        }
        let must_be_off = modes::must_be_off(state.mode).iter();
        account.wrongly_on = must_be_off
            .filter(|fet| !off.contains(fet))
            .copied()
            .collect();
        account
    }
}

/// Whether a later look may show something else. The mode and the FETs are read one after the
/// other, and so may be of different cycles.
fn may_be_passing(state: &State) -> bool {
    let account = Account::of(state);
    let is_at_odds = !account.unexplained.is_empty() || !account.wrongly_on.is_empty();
    match state.mode {
        _ if state.leftover == Leftover::FetTest => false,
        mode::INIT | mode::WAKE_UP => true,
        mode::SLEEP => !modes::sleeps_until_reset(state) && !state.fets_off().is_empty(),
        _ => is_at_odds,
    }
}

/// Looks again until the FETs are as they will stay, and notes any that came back on meanwhile.
pub fn settle(pack: &mut Pack, first: State, findings: &mut Findings) -> Result<State> {
    if !may_be_passing(&first) || pack.link.replays_from_before(leftovers::SINCE) {
        return Ok(first);
    }
    let mut look = || {
        pack.link.wait(CYCLE)?;
        let mode = current_mode(pack)?;
        State::read(pack, mode, first.leftover)
    };
    let mut last = look()?;
    for _ in 1..MOST_LOOKS {
        if !may_be_passing(&last) {
            break;
        }
        last = look()?;
    }
    let mut back_on = first.fets_off();
    back_on.retain(|fet| !last.fets_off().contains(fet));
    if !back_on.is_empty() {
        findings.explain("fets", was_off(&first, &back_on, pack.chip()));
    }
    Ok(last)
}

fn was_off(then: &State, fets: &[Fet], chip: Chip) -> Reason {
    let measures_impedance =
        is_large(chip) && then.control_flags & IMPEDANCE_FLAG != 0 && fets == [Fet::Charge];
    let (cause, why) = match then.mode {
        mode::SLEEP => (Cause::Asleep, "the pack was asleep, and being read woke it"),
        mode::WAKE_UP => (Cause::Starting, "the firmware was starting"),
        mode::CHARGING if measures_impedance => (
            Cause::ImpedanceMeasurement,
            "the pack is set to pause a charge for 1 s, to measure its impedance",
        ),
        _ => (
            Cause::Unexplained,
            "nothing that the pack reported explains it",
        ),
    };
    let subject = reason::subject(fets, "was", "were");
    let why = format!("{subject} off at first, and came back on: {why}");
    let next = "nothing to do now; `packctl watch mode fets` shows whether it happens again";
    Reason::new(Note, cause, why, next)
}

/// Gives whether the mode's own cause has been told.
pub fn examine(state: &State, chip: Chip, findings: &mut Findings) -> bool {
    let account = Account::of(state);
    let name = mode_name(state.mode).unwrap_or("unknown");
    let of_mode = modes::reason(state, chip).map(|reason| Reason {
        why: format!("{} (mode {name})", reason.why),
        ..reason
    });
    for (fets, reason) in [
        (&account.by_test, Some(fet_test())),
        (&account.by_mode, of_mode),
        (&account.by_host, Some(no_host())),
        (&account.unexplained, Some(unexplained(name))),
    ] {
        if let Some(reason) = reason.filter(|_| !fets.is_empty()) {
            findings.explain("fets", reason.for_fets(fets));
        }
    }
    if !account.wrongly_on.is_empty() {
        let subject = reason::subject(&account.wrongly_on, "is", "are");
        findings.add(
            Fault,
            "fets",
            format!("the FETs do not suit mode {name}: {subject} on, and should be off"),
            "disconnect the charger and the load, and run `packctl reset`",
        );
    }
    !account.by_mode.is_empty()
}

/// Whether both FETs are on, and may be.
pub fn are_well(state: &State) -> bool {
    state.fets_off().is_empty() && modes::must_be_off(state.mode).is_empty()
}

pub fn fet_test() -> Reason {
    let error = fet_test_is_on();
    Reason::new(Fault, Cause::FetTest, error.to_string(), error.next_step())
}

fn no_host() -> Reason {
    Reason::new(
        Warning,
        Cause::NoHost,
        "the pack is set to wait for a host, and its system-present pin (SYS) shows none",
        "put the pack in its host, or connect that pin",
    )
    .set_by(&[fixed_data::SYS_CONNECT])
}

fn unexplained(mode: &str) -> Reason {
    Reason::new(
        Fault,
        Cause::Unexplained,
        format!("nothing that the pack reports explains it (mode {mode})"),
        "run `packctl reset` and then `packctl doctor`; if it is the same, set the pack aside",
    )
}
