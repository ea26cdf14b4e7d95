//! Traces: read, and then played to the drivers.
#![no_main]

use std::sync::Arc;

use packctl::unstable::{Link, Options, Replay, Search, Trace, doctor, text};

fn link(text: &str) -> Option<Link> {
    let replay = Replay::new(Trace::parse(text).ok()?);
    let mut link = Link::new(Box::new(replay.clone()), Arc::new(replay.clone()));
    link.recorder.replay = Some(replay);
    Some(link)
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(text) = text::decode(data) else { return };
    let Some((first, second)) = link(&text).and_then(|first| Some((first, link(&text)?))) else {
        return;
    };
    let _ = doctor::doctor(first, Options::default());
    let Ok(mut pack) = Search::USUAL.open(second, Options::default()) else {
        return;
    };
    let (start, fields) = (pack.link.clock.now(), pack.chip().safe_readings());
    assert_eq!(pack.read(&fields).len(), fields.len());
    assert!(pack.link.clock.now() >= start);
});
