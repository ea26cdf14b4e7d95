//! `--bench manual` on the simulator, worked by an operator who reads only the screen.

use std::io::{BufReader, Read, Write};
use std::process::Child;

use crate::support::*;

/// Types what the simulated meters last showed, unless `instead` has an answer for that prompt.
/// Gives the exit code and the whole screen.
fn operate(
    mut child: Child,
    screen: impl Read,
    mut instead: impl FnMut(&str, &str) -> Option<String>,
) -> (i32, String) {
    let (mut keyboard, mut seen) = (child.stdin.take().unwrap(), Vec::new());
    for byte in BufReader::new(screen).bytes() {
        seen.push(byte.unwrap());
        if !seen.ends_with(b" ") {
            continue;
        }
        let text = String::from_utf8_lossy(&seen).replace('\r', "");
        let prompt = text.rsplit('\n').next().unwrap();
        let asked = prompt
            .split_once("Measured ")
            .filter(|_| prompt.ends_with(": "));
        let usual = match asked {
            Some((_, name)) => {
                let name = name.split([':', '(']).next().unwrap().trim();
                let meters = text.rsplit("The simulated meters show:").next().unwrap();
                let line = meters.lines().find(|line| line.contains(name)).unwrap();
                line.split_once(name).unwrap().1.trim().to_string()
            }
            None if prompt.ends_with("[y/n] ") || prompt.ends_with("[y/N] ") => "y".into(),
            None if prompt.ends_with("steady. ") || prompt.ends_with("correct it: ") => "".into(),
            None => continue,
        };
        writeln!(keyboard, "{}", instead(prompt, &text).unwrap_or(usual)).unwrap();
    }
    let code = child.wait().unwrap().code().unwrap();
    (code, String::from_utf8_lossy(&seen).into())
}

fn through_pipes(
    desk: &Desk,
    line: &str,
    instead: impl FnMut(&str, &str) -> Option<String>,
) -> (i32, String) {
    let mut child = desk.start(line);
    let screen = child.stderr.take().unwrap();
    operate(child, screen, instead)
}

/// Calibrates the pack in p.json.
#[cfg(unix)]
fn at_a_terminal(desk: &Desk, instead: impl FnMut(&str, &str) -> Option<String>) -> (i32, String) {
    let inner = "packctl --bus sim:uncalibrated,state=p.json calibrate --bench manual";
    let mut terminal = desk.program("script");
    terminal
        .args(["-qec", inner, "/dev/null"])
        .env("TERM", "dumb");
    let mut child = terminal.spawn().unwrap();
    let screen = child.stdout.take().unwrap();
    operate(child, screen, instead)
}

fn steps(screen: &str) -> Vec<&str> {
    let lines = screen.lines().filter(|line| line.contains(", step "));
    lines.map(str::trim).collect()
}

#[test]
fn a_simulated_pack_is_calibrated_for_practice_in_counted_steps() {
    let desk = Desk::new();
    let line = "--bus sim:uncalibrated,state=p.json calibrate --bench manual";
    let (code, screen) = through_pipes(&desk, line, |_, _| None);
    assert_eq!(code, 0, "{screen}");
    let expected = [
        "Calibration, step 1 of 5: low voltage",
        "Calibration, step 2 of 5: high voltage",
        "Calibration, step 3 of 5: current",
        "Calibration, step 4 of 5: check at rest",
        "Calibration, step 5 of 5: check under load",
    ];
    assert_eq!(steps(&screen), expected);
    assert!(
        !screen.contains("You entered"),
        "a program was asked to review"
    );
    desk.run("--bus sim:state=p.json verify").exits(0);
}

#[test]
fn every_job_counts_from_one_to_its_total_with_no_gap() {
    let tested = example("raj240080-4s-tested.toml");
    for (line, totals) in [
        ("--bus sim verify --bench manual".into(), &[1][..]),
        ("--bus sim verify --bench manual:each_cell".into(), &[2]),
        (
            "--bus sim:uncalibrated,one-point calibrate --bench manual".into(),
            &[4],
        ),
        (
            format!("--bus sim:blank provision {tested} --serial 1 --yes --bench manual"),
            &[5, 6],
        ),
    ] {
        let (code, screen) = through_pipes(&Desk::new(), &line, |_, _| None);
        assert_eq!(code, 0, "{screen}");
        let count = |total| (1..=total).map(move |number| format!("step {number} of {total}:"));
        let expected: Vec<_> = totals.iter().copied().flat_map(count).collect();
        let found = steps(&screen);
        assert_eq!(found.len(), expected.len(), "{found:?}");
        assert!(
            found
                .iter()
                .zip(&expected)
                .all(|(line, step)| line.contains(step)),
            "{found:?}"
        );
    }
}

#[test]
fn a_slip_that_makes_the_next_value_unlikely_is_taken_back() {
    let answers = "n\n\n1.75\n3.75\n7.5\nback\nback\n3.75\n3.75\n7.5\n0.506\n25\n";
    let line = "--bus sim:cells=2,cell-mv=3750,temperature-c=25 verify --bench manual";
    let ran = Desk::new().run_with_input(line, answers);
    ran.exits(0).says("if a cell was mistyped, type `back`");
}

#[cfg(unix)]
#[test]
fn at_a_terminal_a_point_is_reviewed_and_corrected_before_it_is_stored() {
    for corrects in [true, false] {
        let desk = Desk::new();
        let (mut has_slipped, mut must_correct) = (false, corrects);
        let (code, screen) = at_a_terminal(&desk, |prompt, screen| {
            if screen.contains("step 2 of 5") && prompt.contains("cell 2") && !has_slipped {
                has_slipped = true;
                return Some("4.12".into());
            }
            let is_due = has_slipped && prompt.ends_with("correct it: ");
            (is_due && std::mem::take(&mut must_correct)).then(|| "2".into())
        });
        assert!(
            screen.contains("4120 mV  -80 mV from its setting: check it"),
            "{screen}"
        );
        assert_eq!(code, i32::from(!corrects), "{screen}");
        desk.run("--bus sim:state=p.json verify").exits(code);
    }
}

#[cfg(unix)]
#[test]
fn a_slip_in_the_last_step_is_asked_again_before_the_pack_is_judged() {
    let desk = Desk::new();
    let mut has_slipped = false;
    let (code, screen) = at_a_terminal(&desk, |prompt, screen| {
        let is_due = screen.contains("step 5 of 5") && prompt.contains("cell 1");
        (is_due && !std::mem::replace(&mut has_slipped, true)).then(|| "3.71".into())
    });
    assert!(
        screen.contains("disagrees on voltage_of_cell_1; measure once more"),
        "{screen}"
    );
    assert_eq!(code, 0, "{screen}");
}
