//! `plot`, given logs as they come back from a long test or a spreadsheet.

use std::io::Read;

use packctl::unstable::Cancel;
use packctl::unstable::html::plots;
use packctl::unstable::watch::log::Log;

use crate::support::*;

const HEADER: &str =
    "time,elapsed_s,voltage,current,temperature,operation_status,simulated,error\n";

fn row(minute: u32, second: u32, elapsed_s: u32) -> String {
    format!(
        "2026-03-01T10:{minute:02}:{second:02}.000Z,{elapsed_s}.000,\
         12000,-3600,23.5,discharging,false,\n"
    )
}

/// A real pack that gives 1 mAh a second, from that minute on.
fn run(minute: u32, seconds: impl IntoIterator<Item = u32>) -> String {
    seconds
        .into_iter()
        .map(|second| row(minute, second, second))
        .collect()
}

fn read(bytes: impl AsRef<[u8]>) -> packctl::Result<Log> {
    Log::from_reader(bytes.as_ref(), &Cancel::default())
}

/// Samples, mAh, mWh and the seconds not covered.
fn facts(log: &Log) -> (u64, f64, f64, f64) {
    let round = |value: f64| (value * 1e3).round() / 1e3;
    let (mah, wh) = (log.totals.mah.net().unwrap(), log.totals.wh.net().unwrap());
    (
        log.samples,
        round(mah),
        round(wh * 1e3),
        round(log.totals.uncovered_s()),
    )
}

#[test]
fn a_released_log_is_drawn_and_marked_as_simulated() {
    let folder = Folder::new();
    folder.write("log.csv", include_str!("../released/fixtures/log.csv"));
    let result = folder.run("--json plot log.csv page.html").json();
    assert!(result["simulated"] == true && result["samples"] == 3);
    let page = folder.text("page.html");
    for part in [
        "Simulated log",
        "<b>Voltage</b>",
        "14980 mV at 1 s",
        "operation_status: discharging",
    ] {
        has(&page, part);
    }
    assert!(!page.contains("<script") && !page.contains("http") && !page.contains("NaN"));
    let real = format!("{HEADER}{}", run(0, 0..3));
    assert!(!plots::render(&read(&real).unwrap(), "").contains("Simulated"));
    let mixed = read(real.replacen("false", "true", 1)).unwrap();
    has(&plots::render(&mixed, ""), "Simulated in part: 1 of 3");
}

#[test]
fn runs_follow_each_other_and_nothing_is_counted_between_them() {
    for again in ["", HEADER] {
        let log = read(format!(
            "{HEADER}{}{again}{}",
            run(0, 0..=10),
            run(2, 0..=5)
        ))
        .unwrap();
        assert_eq!((facts(&log), log.runs), ((17, -15.0, -180.0, 110.0), 2));
        assert_eq!(
            (log.seconds, &log.gaps.list[..]),
            (125.0, &[(10.0, 120.0)][..])
        );
        assert_eq!(log.series[0].curve.lines().len(), 2);
    }
    let one_a_minute: String = (0..4).map(|minute| row(minute, 0, 0)).collect();
    let log = read(format!("{HEADER}{one_a_minute}")).unwrap();
    assert_eq!((log.runs, log.seconds), (4, 180.0));
    let set_back = read(format!("{HEADER}{}{}", run(9, 0..=10), run(2, 0..=5))).unwrap();
    assert_eq!(set_back.seconds, 15.0);
    has(&set_back.warnings[0], "no pause");
}

#[test]
fn gaps_and_failed_reads_break_the_lines_and_are_not_counted() {
    let failed = "2026-03-01T10:00:33.000Z,33.000,,,,,false,\"no, answer\"\n";
    let text = format!(
        "{HEADER}{}{failed}{}",
        run(0, [0, 30, 31, 32]),
        run(0, 34..=40)
    );
    let log = read(text).unwrap();
    assert_eq!((facts(&log), log.failed), ((12, -8.0, -96.0, 32.0), 1));
    assert_eq!(
        (log.series[0].curve.lines().len(), log.states.changes),
        (3, 0)
    );
    let slow = read(format!("{HEADER}{}", run(0, [0, 20, 40]))).unwrap();
    assert_eq!(facts(&slow), (3, -40.0, -480.0, 0.0));
}

#[test]
fn a_row_torn_anywhere_gives_no_wrong_value() {
    let last = row(0, 3, 3).replace(",\n", ",\"no, answer\"");
    for length in 1..last.len() {
        let text = format!(
            "{HEADER}{}{}\n\0\0{}",
            run(0, 0..3),
            &last[..length],
            run(1, 0..3)
        );
        let log = read(text).unwrap();
        assert_eq!(
            (log.samples + log.skipped_lines, log.runs),
            (7, 2),
            "{length}"
        );
        for (series, value) in log.series.iter().zip([12000.0, -3600.0, 23.5]) {
            assert_eq!(
                series.curve.landmarks().unwrap().map(|point| point.value),
                [value; 4]
            );
        }
    }
}

#[test]
fn a_spreadsheets_copy_reads_the_same() {
    let text = format!("{HEADER}{}", run(0, 0..=10));
    let german = text
        .replace(',', ";")
        .replace(".000;", ";")
        .replace("23.5", "23,5")
        .replace("false", "FALSCH");
    let utf16 = |text: String| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    for copy in [
        format!(
            "\u{FEFF}{}",
            text.replace('\n', "\r\n").replace("false", "FALSE")
        )
        .into_bytes(),
        text.replace(",\n", "\r").into(),
        format!("Pack 7,,\n\n{text},,,,,,,\n").into(),
        text.replace("12000", "\"12,000\"")
            .replace("-3600", "\"(3,600)\"")
            .into(),
        text.replace("2026-03-01T", "01/03/2026 ")
            .replacen("discharging", "Discharging", 1)
            .into(),
        format!("sep=;\n{german}").into(),
        german.replace("12000", "12.000").into(),
        utf16(format!("\u{FEFF}{}", text.replace(',', "\t"))),
        utf16(text.clone()),
    ] {
        let log = read(&copy).unwrap();
        let shown = String::from_utf8_lossy(&copy);
        assert_eq!(facts(&log), (11, -10.0, -120.0, 0.0), "{shown}");
        assert_eq!(
            log.series[2].curve.landmarks().unwrap()[0].value,
            23.5,
            "{shown}"
        );
        assert_eq!((log.warnings.len(), log.states.changes), (0, 0), "{shown}");
    }
}

#[test]
fn what_cannot_be_read_for_sure_is_refused_with_its_cause() {
    let text = format!("{HEADER}{}", run(0, 0..=3));
    for (copy, why) in [
        (
            format!("{HEADER}{}", run(0, [3, 2, 1])),
            "line 3: the rows are out of order",
        ),
        (text.replace(".000,", "000,"), "decimal points are lost"),
        (
            "elapsed_s;voltage\n0;14.979\n".into(),
            "line 2: `14.979` may have decimals or thousands",
        ),
        (text.replace("12000", "12 V"), "more than a number"),
        (HEADER.into(), "no samples"),
        ("serial,slot\n1,A\n".into(), "not a log"),
        ("PK\x03\x04".into(), "workbook"),
    ] {
        has(&refusal(read(copy)), why);
    }
}

#[test]
fn text_from_a_log_stays_text() {
    let text = format!("{HEADER}{}", run(0, 0..3)).replacen("discharging", "<script>\x1b", 1);
    let page = plots::render(
        &read(text.replace(",error", ",error,<img>")).unwrap(),
        "<i>",
    );
    has(&page, "&lt;script&gt;\\u{1b} -&gt; discharging");
    assert!(
        ["<script", "<img", "<i>", "\x1b"]
            .iter()
            .all(|raw| !page.contains(raw))
    );
}

#[test]
fn the_log_is_never_lost_to_its_page() {
    let folder = Folder::new();
    let text = format!("{HEADER}{}", run(0, 0..3));
    folder.write("log.csv", &text);
    folder.write("other.csv", &text);
    folder
        .run("plot log.csv ./log.csv --yes")
        .exits(2, "would replace the log");
    folder.run("plot log.csv other.csv --yes").exits(2, ".html");
    folder.write("own.html", "<p>mine</p>");
    folder.run("plot log.csv own.html").exits(4, "--yes");
    folder
        .run("plot log.csv page.html --dry-run")
        .exits(0, "dry run");
    assert!(!folder.root().join("page.html").exists());
    folder.run("plot log.csv page.html").ok();
    folder.run("plot log.csv page.html").ok();
    folder
        .run("plot page.html log.csv --yes")
        .exits(2, "not a log");
    assert_eq!(
        [folder.text("log.csv"), folder.text("other.csv")],
        [text.as_str(); 2]
    );
}

/// Makes its rows as they are read.
struct LongLog {
    rows: std::ops::Range<u32>,
    pending: std::collections::VecDeque<u8>,
}

impl Read for LongLog {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        if self.pending.is_empty()
            && let Some(second) = self.rows.next()
        {
            let (mv, flags) = match second {
                123_457 => (9001, "OVER_TEMP_ALARM"),
                171_717 => (15999, ""),
                180_000 => (11000, ""),
                _ => (12000 + second % 7, ["DISCHARGING", ""][second as usize % 2]),
            };
            self.pending
                .extend(format!("{second},{mv},{flags}\n").bytes());
        }
        self.pending.read(buffer)
    }
}

#[test]
fn a_long_log_is_thinned_and_keeps_each_peak_and_alarm() {
    let pending = b"elapsed_s,voltage,battery_status\n".to_vec().into();
    let log = Log::from_reader(
        LongLog {
            rows: 0..200_000,
            pending,
        },
        &Cancel::default(),
    )
    .unwrap();
    let points = log.series[0].curve.lines().concat();
    assert!(points.len() < 8200);
    for peak in [
        (123_457.0, 9001.0),
        (171_717.0, 15999.0),
        (180_000.0, 11000.0),
    ] {
        assert!(
            points
                .iter()
                .any(|point| (point.seconds, point.value) == peak),
            "{peak:?}"
        );
    }
    assert_eq!(log.states.lanes[1].spans.list, [(123_457.0, 123_458.0)]);
    let page = plots::render(&log, "");
    has(&page, "lowest 9001 mV at 34 h 17 min 37 s");
    assert!(page.len() < 200_000);
}
