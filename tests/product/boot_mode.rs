//! Boot mode is entered knowingly and left quickly, and only over an adapter that suits it.

use std::sync::{Arc, Mutex};

use packctl::unstable::sim::Simulator;
use packctl::unstable::{Connection, Consent, Event, Host, Link, Options, Search};
use packctl::{Bus, Capabilities, Code, Rate, Result, Transfer};

use crate::support::*;

#[test]
fn while_current_flows_it_needs_yes() {
    let desk = Desk::new();
    let flash = format!("flash {} --dry-run", example("raj240080-4s.toml"));
    for command in ["settings show", "raj calibration", "raj history", &flash] {
        for current in [-2000, 500] {
            let line = format!("--bus sim:current-ma={current} --trace t {command}");
            desk.run(&line).exits(4).says("where nothing protects");
            assert!(desk.transactions("t").iter().all(|(_, read)| *read > 0));
            desk.run(&format!("{line} --yes"))
                .exits(0)
                .says("nothing protects");
        }
    }
}

/// Agrees once `at_prompt` has run, and keeps the warnings.
struct Operator<F> {
    at_prompt: F,
    warnings: Mutex<Vec<String>>,
}

impl<F: Fn() + Send + Sync> Host for Operator<F> {
    fn event(&self, event: Event) {
        if let Event::Warning(text) = event {
            self.warnings.lock().unwrap().push(text.into());
        }
    }

    fn consent(&self) -> Consent {
        Consent::Ask
    }

    fn ask(&self, _: &str) -> Result<Option<String>> {
        (self.at_prompt)();
        Ok(Some("y".into()))
    }
}

/// Gives whether the block was written, and the warnings.
fn flash(
    pack: &Simulator,
    link: Link,
    at_prompt: impl Fn() + Send + Sync + 'static,
) -> Result<(bool, Vec<String>)> {
    let (desk, host) = (
        Desk::new(),
        Arc::new(Operator {
            at_prompt,
            warnings: Mutex::default(),
        }),
    );
    let options = Options {
        host: host.clone(),
        ..desk.options(pack)
    };
    let wanted = profile("raj240080", "device_name = 'NEW'").wanted(false)?;
    let written = Search::USUAL.open(link, options)?.flash(&wanted)?.written;
    Ok((written, host.warnings.lock().unwrap().clone()))
}

#[test]
fn the_pack_runs_while_the_user_reads_the_plan() {
    let (pack, modes) = (simulator(""), Arc::new(Mutex::new(Vec::new())));
    let (watched, seen) = (pack.clone(), modes.clone());
    let look = move || seen.lock().unwrap().push(word(&watched, 0x0B, 0x41));
    assert!(
        flash(&pack, Connection::simulated(pack.clone()).link, look)
            .unwrap()
            .0
    );
    assert_eq!(*modes.lock().unwrap(), [Some(0x02)]);
}

#[test]
fn a_pack_that_is_swapped_at_the_prompt_is_not_erased() {
    let pack = simulator("");
    let (swapped, block) = (pack.clone(), pack.peek(0xD800, 1024));
    let swap = move || swapped.poke(0xF1800, &[0x12, 0x28]);
    let error = flash(&pack, Connection::simulated(pack.clone()).link, swap).unwrap_err();
    assert_eq!(
        (error.code(), pack.peek(0xD800, 1024)),
        (Code::Refused, block)
    );
}

struct Adapter(Simulator, u32);

impl Bus for Adapter {
    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::default();
        capabilities.rates = vec![Rate::new(self.1, true)];
        capabilities
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        self.0.transfer(transfer)
    }

    fn cautions(&self) -> Vec<String> {
        vec!["it corrupts bits".into()]
    }
}

#[test]
fn an_adapter_that_is_too_fast_is_refused_and_a_doubtful_one_is_warned_of() {
    let pack = simulator("");
    let over = |khz| Link::new(Box::new(Adapter(pack.clone(), khz)), pack.clock());
    assert_eq!(
        flash(&pack, over(400), || ()).unwrap_err().code(),
        Code::UnsuitableAdapter
    );
    assert_eq!(
        flash(&pack, over(100), || ()).unwrap().1,
        ["it corrupts bits"]
    );
}
