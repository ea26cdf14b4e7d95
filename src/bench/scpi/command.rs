//! One line of a bench file: its placeholders, and the reply that it may expect.

pub const CHANNEL: &str = "{channel}";
pub const VOLTAGE: [&str; 2] = ["{volts}", "{mv}"];
pub const CURRENT: [&str; 2] = ["{amps}", "{ma}"];
/// Stands between a query and the replies that it accepts, as in `OUTP? -> 1|ON`.
pub const EXPECTS: &str = " -> ";
/// A setting may be rounded to a step of 10 mV or 10 mA.
const STEP: f64 = 10.5;

/// What the placeholders stand for.
#[derive(Clone, Copy, Default)]
pub struct Fill<'a> {
    pub channel: &'a str,
    pub mv: f64,
    pub ma: f64,
}

impl<'a> Fill<'a> {
    pub fn channel(channel: &'a str) -> Self {
        Self {
            channel,
            ..Self::default()
        }
    }

    pub fn apply(&self, text: &str) -> String {
        text.replace("{volts}", &(self.mv / 1e3).to_string())
            .replace("{mv}", &self.mv.to_string())
            .replace("{amps}", &(self.ma / 1e3).to_string())
            .replace("{ma}", &self.ma.to_string())
            .replace(CHANNEL, self.channel)
    }

    pub fn accepts(&self, expected: &str, reply: &str) -> bool {
        expected.split('|').any(|choice| {
            let window = match choice {
                _ if mentions(choice, &["{volts}", "{amps}"]) => STEP / 1e3,
                _ if has_level(choice) => STEP,
                _ => 0.0,
            };
            let choice = self.apply(choice.trim());
            match (choice.parse::<f64>(), leading_number(reply)) {
                (Ok(wanted), Some(found)) => (wanted - found).abs() <= window,
                _ => choice.eq_ignore_ascii_case(reply.trim_matches('"')),
            }
        })
    }
}

/// What is sent, and what the reply must be.
pub fn split(line: &str) -> (&str, Option<&str>) {
    match line.split_once(EXPECTS) {
        Some((query, expected)) => (query.trim_end(), Some(expected)),
        None => (line, None),
    }
}

pub fn is_query(line: &str) -> bool {
    split(line).0.contains('?')
}

pub fn mentions(line: &str, placeholders: &[&str]) -> bool {
    placeholders.iter().any(|name| line.contains(name))
}

pub fn uses(lines: &[String], placeholders: &[&str]) -> bool {
    lines.iter().any(|line| mentions(line, placeholders))
}

pub fn has_level(line: &str) -> bool {
    mentions(line, &VOLTAGE) || mentions(line, &CURRENT)
}

/// The number that starts `+0,"No error"`, `0 No Error` or `3.700V`.
pub fn leading_number(reply: &str) -> Option<f64> {
    let first = reply.split([',', ' ', ';']).next()?;
    let digits = first.trim_end_matches(['V', 'A', 'v', 'a']);
    digits
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
}

/// SCPI takes any letter case, so people write `{VOLTS}` too.
pub fn lower_placeholders(command: String) -> String {
    let lower = |part: &str| {
        if part.ends_with('}') {
            part.to_lowercase()
        } else {
            part.into()
        }
    };
    command.split_inclusive(['{', '}']).map(lower).collect()
}

pub fn check(line: &str, may_have_levels: bool) -> Result<(), &'static str> {
    if Fill::default().apply(line).contains(['{', '}', '\n', '\r']) {
        Err("a command is one line, and can hold only {channel}, {volts}, {mv}, {amps} and {ma}")
    } else if has_level(line) && !may_have_levels {
        Err("only {channel} can be filled here; a level belongs in `set`")
    } else if split(line).1.is_some() && !is_query(line) {
        Err("only a query has a reply to expect")
    } else {
        Ok(())
    }
}
