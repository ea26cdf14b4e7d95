//! A draft as TOML, with its comments.

use super::{Template, WHOSE_VALUES, listed, wrap};
use crate::chip::Chip;
use crate::chip::capabilities::draft::{Draft, Group, Line, Value};
use crate::chip::cell::Cell;
use crate::chip::protection_test::Test;
use crate::field::Unit::{self, Celsius, Milliamp, MilliampHour, Millisecond, Millivolt, Second};
use crate::field::{Board, Field, Input, Meaning, Role};

/// Of a comment's text, so that a line has at most 100 columns.
const WIDTH: usize = 98;
const INDENT: &str = "    ";

pub fn profile(chip: Chip, template: &Template, draft: &Draft) -> String {
    let mut page = Page {
        chip,
        lines: Vec::new(),
    };
    page.head(template);
    page.table("cell", &cell(&draft.cell));
    if let Some(board) = &draft.board {
        page.suggested_table("board", board);
    }
    page.blank();
    page.lines.push("[settings]".into());
    for group in &draft.settings {
        page.settings(group);
    }
    page.table("calibration", &draft.calibration);
    if chip.descriptor().protection_test.is_some() {
        page.suggested_table("protection_test", &protection_test());
    }
    let remark = "What a pack must read at the end of the line, to pass.";
    page.table("limits", &Group::new(remark, draft.limits.clone()));
    page.table("provision", &provision(draft));
    page.lines.join("\n") + "\n"
}

fn cell(cell: &Cell) -> Group {
    let line = |key, value: Option<f64>, unit| {
        value.map(|value| Line::new(key, Value::Quantity(value, unit), ""))
    };
    let window = |key, [min, max]: [Option<f64>; 2]| {
        Some(Line::new(key, Value::between([min?, max?], Celsius), ""))
    };
    let name = cell.chemistry.map(|chemistry| chemistry.typical().name);
    let lines = [
        name.map(|name| Line::new("chemistry", Value::text(name), "")),
        line("max_voltage", cell.max_mv, Millivolt),
        line("min_voltage", cell.min_mv, Millivolt),
        line("capacity", cell.capacity_mah, MilliampHour),
        line("max_charge_current", cell.max_charge_ma, Milliamp),
        line("max_discharge_current", cell.max_discharge_ma, Milliamp),
        window("charge_temperature", cell.charge_c),
        window("discharge_temperature", cell.discharge_c),
    ];
    let remark = "One cell, or one group in parallel. Replace these guesses from its datasheet: \
                  `settings check` holds every setting against them.";
    Group::new(remark, Vec::from_iter(lines.into_iter().flatten()))
}

fn protection_test() -> Group {
    let tests = Test::ALL.map(|test| Value::text(test.name()));
    let remark = "Uncomment this to see each protection stop a real current. It needs a cell \
                  simulator, a load and a charger. It drives the pack just past each threshold, \
                  which can fire a board's second protector or blow its fuse: check their levels \
                  first.";
    Group::new(remark, [Line::new("tests", Value::List(tests.into()), "")])
}

fn provision(draft: &Draft) -> Group {
    let comment = "Refuses a serial number that does not match this regular expression.";
    let pattern = Line::new("serial_pattern", Value::text("SN-[0-9]{6}"), comment);
    let lines = [&draft.provision[..], &[pattern.commented_out()]].concat();
    Group::new("What else `packctl provision` does with each pack.", lines)
}

struct Page {
    chip: Chip,
    lines: Vec<String>,
}

impl Page {
    fn blank(&mut self) {
        self.lines.push(String::new());
    }

    fn comment(&mut self, indent: &str, text: &str) {
        let wrapped = text
            .lines()
            .flat_map(|line| wrap(line, WIDTH - indent.len()));
        self.lines
            .extend(wrapped.map(|line| format!("{indent}# {line}")));
    }

    fn head(&mut self, template: &Template) {
        let title = format!(
            "Made by `packctl profile new` for the {}.",
            template.subject
        );
        let paragraphs = [
            wrap(&title, WIDTH),
            wrap(WHOSE_VALUES, WIDTH),
            listed("Beware:", &template.cautions, WIDTH),
            listed("Assumed:", &template.assumptions, WIDTH),
            listed("Next:", &template.next_steps("FILE"), WIDTH),
        ];
        for paragraph in paragraphs.iter().filter(|lines| !lines.is_empty()) {
            self.lines
                .extend(paragraph.iter().map(|line| format!("# {line}")));
            self.lines.push("#".into());
        }
        self.lines.pop();
        self.lines.push("format = 1".into());
        self.lines.push(format!("chip = \"{}\"", self.chip));
    }

    fn table(&mut self, name: &str, group: &Group) {
        self.blank();
        self.comment("", &group.remark);
        self.lines.push(format!("[{name}]"));
        group.lines.iter().for_each(|line| self.line(line));
    }

    /// Its prose stays above it, so that the whole table can be uncommented at once.
    fn suggested_table(&mut self, name: &str, group: &Group) {
        self.blank();
        self.comment("", &group.remark);
        self.lines.push(format!("# [{name}]"));
        for line in &group.lines {
            self.line(&line.clone().commented_out());
        }
    }

    fn settings(&mut self, group: &Group) {
        self.blank();
        let rule = format!("# {}", "-".repeat(WIDTH));
        self.lines.push(rule);
        self.comment("", &group.remark);
        for line in &group.lines {
            self.blank();
            self.line(line);
        }
    }

    fn line(&mut self, line: &Line) {
        self.comment("", &line.comment);
        let key = line.key;
        match line.value {
            Value::Raw(word, raw) if matches!(word.meaning, Meaning::Flags(_)) => {
                return self.flags(word, raw);
            }
            Value::Raw(register, raw) => self.explain_bits(register, raw),
            _ => {}
        }
        let one_line = format!("{key} = {}", toml(&line.value));
        let assignment = match &line.value {
            Value::List(items) if one_line.chars().count() > WIDTH => {
                let items = items
                    .iter()
                    .map(|item| format!("{INDENT}{},\n", toml(item)));
                format!("{key} = [\n{}]", String::from_iter(items))
            }
            _ => one_line,
        };
        let mark = if line.is_active { "" } else { "# " };
        self.lines
            .extend(assignment.lines().map(|line| format!("{mark}{line}")));
    }

    fn bits_of(&self, whole: &Field) -> Vec<&'static Field> {
        let is_part = |field: &&Field| field.role == Role::Bits && field.at == whole.at;
        self.chip.settings().filter(is_part).collect()
    }

    /// The whole word is given, since a blank pack would keep a 1 in each bit that is left out.
    fn flags(&mut self, word: &Field, raw: u32) {
        self.comment("", "A switch that is commented out is off.");
        self.lines.push(format!("{} = [", word.name));
        for flag in self.bits_of(word) {
            let bit = 1 << flag.shift;
            let mark = if raw & bit == 0 { "# " } else { "" };
            let name = word.flag_names(bit).unwrap_or_default().concat();
            self.comment(INDENT, &format!("{}: {}", flag.name, flag.description));
            self.lines.push(format!("{INDENT}{mark}\"{name}\","));
        }
        self.lines.push("]".into());
    }

    fn explain_bits(&mut self, register: &Field, raw: u32) {
        let explain = |bits: &&Field| {
            let place = match bits.width {
                1 => format!("bit {}", bits.shift),
                width => format!("bits {}:{}", bits.shift + width - 1, bits.shift),
            };
            let value = bits.decode(&register.bytes(raw), Board::NONE);
            format!(
                "{} ({place}, here {value}): {}",
                bits.name, bits.description
            )
        };
        let items: Vec<_> = self.bits_of(register).iter().map(explain).collect();
        let lines = listed("It holds:", &items, WIDTH);
        self.lines
            .extend(lines.iter().map(|line| format!("# {line}")));
    }
}

fn toml(value: &Value) -> String {
    let quoted = |text: &str| Input::from(text).to_string();
    match value {
        Value::Quantity(number, Unit::None) => number.to_string(),
        Value::Quantity(ms, Millisecond) => quoted(&Second.show(ms / 1e3)),
        Value::Quantity(number, unit) => quoted(&unit.show(*number)),
        Value::Text(text) => quoted(text),
        Value::Raw(field, raw) => field.show_hex(*raw),
        Value::List(items) => format!("[{}]", Vec::from_iter(items.iter().map(toml)).join(", ")),
        Value::Table(entries) => {
            let entry = |(key, value): &(&str, Value)| format!("{key} = {}", toml(value));
            format!(
                "{{ {} }}",
                Vec::from_iter(entries.iter().map(entry)).join(", ")
            )
        }
    }
}
