//! Separate steps for a source whose table has only `set` and `off`: what switches it on, and the
//! queries that SCPI would have for its settings.

use super::command::{self, CHANNEL, EXPECTS};

/// The first letters of the nodes that a switch's header is made of.
const SWITCHES: [&str; 4] = ["OUT", "INP", "LOAD", "ONOFF"];
const BESIDE_SWITCHES: [&str; 6] = ["SOUR", "STAT", "CHAN", "ENAB", "IMM", "ALL"];

fn parts(lines: &[String]) -> impl Iterator<Item = &str> {
    lines.iter().flat_map(|line| line.split(';')).map(str::trim)
}

fn header_and_arguments(part: &str) -> (&str, Vec<&str>) {
    let (header, arguments) = part.split_once(' ').unwrap_or((part, ""));
    (header, arguments.split(',').map(str::trim).collect())
}

/// By its header, or by being one of the `off` commands with the opposite value.
fn switches_on(part: &str, off: &[String]) -> bool {
    let plain = |text: &str| text.trim_start_matches(':').to_uppercase();
    if command::has_level(part) || command::is_query(part) {
        return false;
    }
    let part = plain(part);
    let is_opposite = |off: String| {
        [("OFF", "ON"), ("0", "1")].into_iter().any(|(from, to)| {
            let swapped = |at: usize| format!("{}{to}{}", &off[..at], &off[at + from.len()..]);
            off.match_indices(from).any(|(at, _)| swapped(at) == part)
        })
    };
    let (header, arguments) = header_and_arguments(&part);
    let is = |node: &str, names: &[&str]| names.iter().any(|name| node.starts_with(name));
    let mut nodes = header.split(':');
    let is_switch = nodes.clone().any(|node| is(node, &SWITCHES))
        && nodes.all(|node| is(node, &SWITCHES) || is(node, &BESIDE_SWITCHES));
    let has = |values: [&str; 2]| arguments.iter().any(|value| values.contains(value));
    (is_switch && has(["ON", "1"]) && !has(["OFF", "0"])) || parts(off).map(plain).any(is_opposite)
}

fn is_usual_selection(part: &str) -> bool {
    let header = header_and_arguments(part).0.to_uppercase();
    let last = header.rsplit(':').next().unwrap_or_default();
    let names = ["INST", "NSEL", "SEL", "CHAN"];
    names.iter().any(|name| last.starts_with(name)) && !command::is_query(part)
}

/// The commands that choose the channel for the levels after them.
fn selection(set: &[String]) -> Vec<String> {
    let names_only_channel = |part: &str| part.ends_with(CHANNEL) && !part.contains([',', '?']);
    let before = parts(set).take_while(|part| !command::has_level(part));
    let selects = |part: &&str| is_usual_selection(part) || names_only_channel(part);
    before.filter(selects).map(String::from).collect()
}

/// Takes whatever switches the output on out of `lines`, and gives it as a step of its own.
pub fn hold_back_on(lines: &mut Vec<String>, off: &[String]) -> Vec<String> {
    let is_on = |part: &&str| switches_on(part.trim(), off);
    let on: Vec<_> = parts(lines).filter(is_on).map(String::from).collect();
    if on.is_empty() {
        return on;
    }
    let others = |line: &String| {
        let kept: Vec<_> = line.split(';').filter(|part| !is_on(part)).collect();
        (!kept.is_empty()).then(|| kept.join(";"))
    };
    *lines = lines.iter().filter_map(others).collect();
    [selection(lines), on].concat()
}

/// Where no switch is recognised, it is most likely among the commands after the last level.
pub fn hold_back_tail(set: &mut Vec<String>) -> Vec<String> {
    match set.iter().rposition(|line| command::has_level(line)) {
        Some(last) if last + 1 < set.len() => [selection(set), set.split_off(last + 1)].concat(),
        _ => Vec::new(),
    }
}

/// `VOLT {volts},(@1)` gives `VOLT? (@1)`, if its one value is among `values`.
fn query_for<'a>(part: &'a str, values: &[&str]) -> Option<(String, &'a str)> {
    let (header, arguments) = header_and_arguments(part);
    let is_value = |argument: &&str| values.iter().any(|own| own.eq_ignore_ascii_case(argument));
    let (found, rest): (Vec<_>, Vec<_>) = arguments.into_iter().partition(is_value);
    let is_channel = |argument: &&str| argument.contains(['@', 'C', 'c']);
    let query = format!("{header}? {}", rest.join(","));
    (found.len() == 1 && rest.iter().all(is_channel) && !command::is_query(part))
        .then(|| (query.trim_end().into(), found[0]))
}

/// A list for each level of `set`, which ends in its query.
pub fn likely_read_backs(set: &[String]) -> Vec<Vec<String>> {
    let queries = parts(set).filter_map(|part| query_for(part, &["{volts}", "{amps}"]));
    let list = |(query, level)| [selection(set), vec![format!("{query}{EXPECTS}{level}")]].concat();
    queries.map(list).collect()
}

pub fn likely_state(off: &[String]) -> Vec<String> {
    let is_switch = |part: &&str| {
        let upper = part.to_uppercase();
        SWITCHES.iter().any(|name| upper.contains(name))
    };
    let mut switches = parts(off).filter(is_switch);
    let Some((query, _)) = switches.find_map(|part| query_for(part, &["OFF", "0"])) else {
        return Vec::new();
    };
    let selects = |part: &&str| is_usual_selection(part) && !part.to_uppercase().contains("OFF");
    parts(off)
        .filter(selects)
        .map(String::from)
        .chain([query])
        .collect()
}
