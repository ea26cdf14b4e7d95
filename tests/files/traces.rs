//! Traces that were cut short or edited.

use packctl::unstable::{Replay, Trace};
use packctl::{Bus, Clock, Transfer};

use crate::support::*;

const HEADER: &str = r#"{"format":1,"packctl":"0.1.0","simulated_part":null,"adapter":{}}"#;

fn read_at(us: u64) -> String {
    format!(
        r#"{{"n":1,"us":{us},"name":"","address":"0b","form":"i2c","write":"0a","read":2,"reply":"0e fc"}}"#
    )
}

#[test]
fn a_bad_line_is_named_with_its_cause() {
    for (line, cause) in [
        (&read_at(1)[..30], "the line is cut short"),
        ("# a note", "column 1 is not JSON"),
        (
            "{\"n\":1}",
            "a key is missing, or has the wrong kind of value",
        ),
        (&read_at(u64::MAX), "its time is years away"),
    ] {
        assert_eq!(
            refusal(Trace::parse(format!("{HEADER}\n\n{line}\n{}", read_at(2)))),
            format!("line 3: not part of a trace: {cause}")
        );
    }
    has(&refusal(Trace::parse("\n")), "the file is empty");
    has(
        &refusal(Trace::parse(HEADER.replacen('1', "2", 1))),
        "it has format 2",
    );
}

#[test]
fn time_never_runs_backwards() {
    let mut replay =
        Replay::new(Trace::parse([HEADER, &read_at(900), &read_at(100)].join("\n")).unwrap());
    for _ in 0..2 {
        assert_eq!(
            replay.transfer(&Transfer::i2c(0x0B, &[0x0A], 2)).unwrap(),
            [0x0E, 0xFC]
        );
        assert_eq!(replay.now().as_micros(), 900);
    }
    has(
        &refusal(replay.transfer(&Transfer::i2c(0x0B, &[0x0A], 2))),
        "the trace ends here",
    );
}
