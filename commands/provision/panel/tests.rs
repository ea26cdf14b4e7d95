use std::time::{Duration, Instant};

use packctl::Code;
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::buffer::Buffer;
use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::style::Color;

use super::board::{Board, Ending};
use super::keys::{Action, Keys};
use crate::provision::verdict::Verdict::{self, Fail, Pass, Retry};
use crate::terminal::Typed;

fn board(slots: usize) -> Board {
    let names: Vec<_> = (1..=slots).map(|slot| slot.to_string()).collect();
    Board::new("line".into(), names.iter().map(String::as_str))
}

fn end(board: &mut Board, slot: usize, verdict: Verdict, is_unprotected: bool) {
    board.start(slot, &format!("SN-{slot}"));
    let (advice, reason, line) = ("do this".into(), "a reason".into(), "a line".into());
    board.finish(
        slot,
        Ending {
            verdict,
            is_unprotected,
            simulated: true,
            advice,
            reason,
            line,
        },
    );
}

fn buffer(board: &Board, width: u16, height: u16) -> Buffer {
    let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
    terminal.draw(|frame| board.draw(frame)).unwrap();
    terminal.backend().buffer().clone()
}

fn screen(board: &Board, width: u16, height: u16) -> String {
    buffer(board, width, height)
        .content
        .iter()
        .map(|cell| cell.symbol())
        .collect()
}

#[track_caller]
fn shows(screen: &str, parts: &[&str]) {
    for part in parts {
        assert!(screen.contains(part), "no `{part}` in {screen}");
    }
}

#[test]
fn four_slots_fit_80_by_24_with_large_letters() {
    let mut board = board(4);
    end(&mut board, 0, Pass, false);
    end(&mut board, 1, Fail, true);
    end(&mut board, 2, Retry, false);
    board.start(3, "SN-3");
    board.advance(3, "writing flash", 1, 2);
    (board.chosen, board.typed) = (Some(0), "SN-9".into());
    let screen = screen(&board, 80, 24);
    shows(
        &screen,
        &["simulated  1 PASS  1 FAIL  1 RETRY", " 2 SN-1 ", "do this"],
    );
    shows(
        &screen,
        &["writing flash", "██░░", "serial in slot 1: SN-9"],
    );
    shows(&screen, &["│▀██▀▀█▄ ▀██▀▀▀█ █▀██▀█  ▀██▀▀█▄ ██  ██│"]);
    assert_eq!(screen.matches("UNPROTECTED").count(), 1);
}

#[test]
fn colour_is_used_only_where_it_is_wanted() {
    let mut board = board(1);
    end(&mut board, 0, Fail, false);
    assert_eq!(buffer(&board, 80, 24)[(2, 2)].bg, Color::Reset);
    board.has_colour = true;
    assert_eq!(buffer(&board, 80, 24)[(2, 2)].bg, Color::Red);
}

#[test]
fn sixty_four_slots_get_a_row_each_and_a_small_window_shows_the_worst() {
    let mut board = board(64);
    (0..63).for_each(|slot| end(&mut board, slot, Pass, false));
    end(&mut board, 63, Retry, true);
    let whole = screen(&board, 80, 24);
    assert_eq!(whole.matches("PASS SN-").count(), 63);
    shows(&whole, &["64 RETRY UNPROT."]);
    shows(
        &screen(&board, 30, 6),
        &["64 RETRY UNPROTECTED", "+61 more"],
    );
}

#[test]
fn a_window_of_any_size_keeps_an_unprotected_pack_in_sight() {
    for slots in [1, 4, 64] {
        let mut board = board(slots);
        board.start(0, "SN-0");
        end(&mut board, slots - 1, Retry, true);
        for width in [0, 1, 2, 15, 19, 20, 22, 40, 79, 200] {
            for height in [0, 1, 2, 3, 5, 8, 12, 24, 60] {
                let is_shown = screen(&board, width, height).contains("UNPROT");
                assert!(
                    is_shown || width < 19 || height < 5,
                    "{slots} at {width} x {height}"
                );
            }
        }
    }
}

#[test]
fn text_from_a_scan_stays_text() {
    let mut board = board(1);
    board.typed = "\x1b[2J".into();
    board.refuse(Some(0), &Code::Usage.error("\x07\u{202E}"));
    shows(&screen(&board, 80, 24), &["\\u{1b}[2J", "\\u{7}\\u{202e}"]);
}

#[test]
fn a_refused_scan_takes_down_a_pass_and_leaves_a_warning_up() {
    let mut board = board(2);
    end(&mut board, 0, Pass, false);
    end(&mut board, 1, Fail, true);
    (0..2).for_each(|slot| board.refuse(Some(slot), &Code::Usage.error("no")));
    shows(&screen(&board, 30, 6), &["1 RETRY", "2 FAIL UNPROTECTED"]);
}

#[test]
fn the_bell_rings_once_and_not_for_a_pass() {
    let mut board = board(1);
    for (verdict, rings) in [(Pass, false), (Fail, true), (Retry, true)] {
        end(&mut board, 0, verdict, false);
        assert_eq!((board.view().rings, board.view().rings), (rings, false));
    }
}

/// As a terminal in raw mode delivers it.
fn typing(keys: &mut Keys, text: &str, is_busy: bool, now: Instant) -> Vec<Action> {
    let key = |byte: u8| match byte {
        b'\r' => KeyCode::Enter.into(),
        b'\t' => KeyCode::Tab.into(),
        1..=26 => KeyEvent::new(KeyCode::Char((byte + 96).into()), KeyModifiers::CONTROL),
        _ => KeyCode::Char(byte.into()).into(),
    };
    text.bytes()
        .filter_map(|byte| keys.press(key(byte), is_busy, now))
        .collect()
}

fn scan(text: &str, is_early: bool) -> Action {
    Action::Scan {
        typed: Typed::Text(text.into()),
        is_early,
    }
}

#[test]
fn a_scan_that_began_while_the_pack_ran_is_early() {
    let (keys, now) = (&mut Keys::default(), Instant::now());
    assert_eq!(typing(keys, "a\tb", true, now), [scan("a", true)]);
    assert_eq!(
        typing(keys, "c\rd\n", false, now),
        [scan("bc", true), scan("d", false)]
    );
}

#[test]
fn a_scanners_etx_is_no_ctrl_c() {
    let (keys, now) = (&mut Keys::default(), Instant::now());
    assert_eq!(
        typing(keys, "\x02a\x03\x03", false, now),
        [scan("\x02a", false), Action::Abort]
    );
    assert_eq!(typing(keys, "\x02a\r", false, now), [scan("\x02a", false)]);
    let later = now + Duration::from_secs(1);
    assert_eq!(
        typing(keys, "\x03\x04", false, later),
        [Action::Abort, Action::End]
    );
}

#[test]
fn an_endless_scan_is_refused_whole() {
    let typed = typing(
        &mut Keys::default(),
        &("7".repeat(70_000) + "\r1\r"),
        false,
        Instant::now(),
    );
    let too_long = Action::Scan {
        typed: Typed::TooLong,
        is_early: false,
    };
    assert_eq!(typed, [too_long, scan("1", false)]);
}
