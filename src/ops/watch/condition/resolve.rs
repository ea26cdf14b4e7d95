//! Finds what a clause means on one chip.

use super::syntax::{Clause, EXAMPLES, Relation};
use super::{Direction, Subject, Test, limit};
use crate::chip::{Chip, Vitals};
use crate::error::{Code, Result, fail};
use crate::field::{Field, Meaning, Unit, names, quantity};
use crate::ops::watch::cell_number;

/// What `watch` works out itself.
#[derive(Clone, Copy)]
enum Own {
    Any,
    Each,
    Lowest,
    Highest,
    /// Any or each?
    Unsaid,
    Spread,
    Total(Direction),
}

#[rustfmt::skip]
const OWN_NAMES: &[(&str, Own)] = &[
    ("any_cell a_cell", Own::Any),
    ("each_cell every_cell all_cells", Own::Each),
    ("lowest_cell min_cell minimum_cell cell_min", Own::Lowest),
    ("highest_cell max_cell maximum_cell cell_max", Own::Highest),
    ("cell cells", Own::Unsaid),
    ("spread cell_spread imbalance", Own::Spread),
    ("charge energy charge_mah energy_wh mah wh", Own::Total(Direction::Net)),
    ("charged charged_mah charged_wh", Own::Total(Direction::In)),
    ("discharged discharged_mah discharged_wh", Own::Total(Direction::Out)),
];

pub fn test(clause: &Clause, chip: Chip, vitals: &Vitals) -> Result<Test> {
    let name = clause.name.strip_prefix("the ").unwrap_or(&clause.name);
    let Some((relation, value)) = &clause.comparison else {
        return alone(name, chip, vitals);
    };
    let relation = *relation;
    if let Some(own) = own_named(name) {
        return of_own(own, relation, value, vitals);
    }
    let unknown = match one_field(name, chip, vitals) {
        Ok(field) => return of_field(field, relation, value),
        Err(error) => error,
    };
    match (flag_named(name, chip)?, truth(value)) {
        (Some((field, flag)), Some(is_set)) if !relation.is_order() => Ok(Test::Flag(
            field,
            flag,
            is_set == (relation == Relation::Equal),
        )),
        (Some((_, flag)), _) => {
            fail!(BadValue, "{flag} is a flag"; next "write \"{flag} set\" or \"{flag} clear\"")
        }
        (None, _) => Err(unknown),
    }
}

fn own_named(name: &str) -> Option<Own> {
    let name = name.to_lowercase().replace("cell voltage", "cell");
    let mut rows = OWN_NAMES.iter();
    rows.find(|(known, _)| names::is_among(&name, known))
        .map(|row| row.1)
}

fn one_field(name: &str, chip: Chip, vitals: &Vitals) -> Result<&'static Field> {
    match chip.find_readable(&[name])?[..] {
        // A spare input may read 0, which is below any limit.
        [field] if cell_number(field.name).is_some() && !vitals.cells.contains(&field) => {
            fail!(UnknownName, "this pack reports {} cells, and {name} is not one",
                vitals.cells.len();
                next "name another cell, or write `any cell`")
        }
        [field] => Ok(field),
        ref several => {
            let names = Vec::from_iter(several.iter().map(|field| field.name)).join(", ");
            fail!(Usage, "{name} holds several values"; next "name one of them: {names}")
        }
    }
}

fn truth(word: &str) -> Option<bool> {
    [
        (true, "set on true yes 1"),
        (false, "clear cleared unset off false no 0"),
    ]
    .into_iter()
    .find_map(|(truth, words)| names::is_among(word, words).then_some(truth))
}

/// The names of a field's flags or states.
fn labels(field: &Field) -> impl Iterator<Item = &'static str> + use<> {
    let table = match field.meaning {
        Meaning::Flags(table) | Meaning::States(table) => table,
        _ => &[],
    };
    table.iter().map(|(_, label)| *label)
}

fn is_flags(field: &Field) -> bool {
    matches!(field.meaning, Meaning::Flags(_))
}

/// `name` is a flag, with or without its word before it.
fn flag_named(name: &str, chip: Chip) -> Result<Option<(&'static Field, &'static str)>> {
    let among = |words: Vec<&'static Field>, name: &str| -> Vec<_> {
        let words = words.into_iter().filter(|field| is_flags(field));
        let flags = words.flat_map(|field| labels(field).map(move |flag| (field, flag)));
        flags.filter(|(_, flag)| names::same(flag, name)).collect()
    };
    let mut found = among(chip.readings().collect(), name);
    for (at, _) in name.match_indices(['.', ':', ' ']) {
        found.extend(among(
            chip.find_readable(&[&name[..at]]).unwrap_or_default(),
            &name[at..],
        ));
    }
    if let [(first, flag), (second, _), ..] = found[..] {
        fail!(Usage, "both {} and {} have a flag {flag}", first.name, second.name;
            next "write {}.{flag} or {}.{flag}", first.name, second.name);
    }
    Ok(found.pop())
}

/// A flag, a switch or a state with no comparison, as in "DFET clear" or "not charging".
fn alone(text: &str, chip: Chip, vitals: &Vitals) -> Result<Test> {
    let negated = ["not ", "NOT ", "no ", "!"]
        .iter()
        .find_map(|word| text.strip_prefix(word));
    let (name, wanted) = negated.map_or((text, true), |name| (name, false));
    let last_word = name.rsplit_once(' ');
    let (name, wanted) = match last_word.and_then(|(name, word)| Some((name, truth(word)?))) {
        Some((name, is_set)) => (name, is_set == wanted),
        None => (name, wanted),
    };
    let field = one_field(name, chip, vitals).ok();
    if let Some(field) = field.filter(|field| field.meaning == Meaning::Switch) {
        return Ok(Test::Number(
            Subject::Value(field, Unit::None),
            Relation::Equal,
            wanted.into(),
        ));
    }
    if let Some((field, flag)) = flag_named(name, chip)? {
        return Ok(Test::Flag(field, flag, wanted));
    }
    let has_it = |field: &&&Field| labels(field).any(|state| names::same(state, name));
    if let [field] = Vec::from_iter(vitals.states.iter().filter(has_it))[..] {
        return Ok(Test::Text(field, name.into(), wanted));
    }
    if field.is_some() || own_named(name).is_some() || text.contains(|c: char| c.is_ascii_digit()) {
        fail!(Usage, "it has no comparison, such as < or >; outside quotes, a shell takes those";
            next "{EXAMPLES}");
    }
    let known = chip
        .readings()
        .filter(|field| is_flags(field))
        .flat_map(labels);
    let known = known.chain(vitals.states.iter().flat_map(|field| labels(field)));
    fail!(UnknownName, "{}", names::unknown("flag or state", name, known); next "{EXAMPLES}")
}

fn of_field(field: &'static Field, relation: Relation, value: &str) -> Result<Test> {
    let (name, wanted) = (field.name, relation == Relation::Equal);
    let number = |limit| {
        Ok(Test::Number(
            Subject::Value(field, Unit::None),
            relation,
            limit,
        ))
    };
    let label = labels(field).find(|label| names::same(label, value));
    let unknown = |what| {
        let known = Vec::from_iter(labels(field)).join(", ");
        let error = Code::BadValue.error(names::unknown(what, value, labels(field)));
        Err(error.next(format!("{name} has {known}")))
    };
    match field.meaning {
        Meaning::Number { .. } | Meaning::Steps(..) | Meaning::Divider { .. } | Meaning::Hex => {
            let mut unit = field.quantity_unit();
            // Such a pack may count its capacity in energy.
            if field.scale_varies && unit == Unit::MilliampHour && is_energy(value) {
                unit = Unit::MilliwattHour;
            }
            let limit = limit::parse(value, unit, relation)?;
            limit::check_reach(field, relation, limit)?;
            if cell_number(name).is_some() {
                limit::check_for_cell(limit)?;
            }
            Ok(Test::Number(Subject::Value(field, unit), relation, limit))
        }
        _ if relation.is_order() => {
            fail!(Usage, "{name} is not a quantity"; next "compare it with = or !=")
        }
        Meaning::Switch => match truth(value) {
            Some(is_on) => number(is_on.into()),
            None => fail!(BadValue, "{name} is on or off"; next "write \"{name} = on\""),
        },
        Meaning::Flags(_) => match (label, quantity::integer(value)) {
            (Some(flag), _) => Ok(Test::Flag(field, flag, wanted)),
            (_, Some(word)) => number(word as f64),
            _ if names::same(value, "none") => number(0.0),
            _ => unknown("flag"),
        },
        Meaning::States(states) => {
            let code = quantity::integer(value);
            let coded = states.iter().find(|state| Some(state.0.into()) == code);
            match label.or(coded.map(|state| state.1)) {
                Some(state) => Ok(Test::Text(field, state.into(), wanted)),
                None => unknown("state"),
            }
        }
        _ => Ok(Test::Text(field, value.into(), wanted)),
    }
}

fn is_energy(value: &str) -> bool {
    value.to_lowercase().contains('w')
}

fn of_own(own: Own, relation: Relation, value: &str, vitals: &Vitals) -> Result<Test> {
    if !relation.is_order() {
        fail!(Usage, "a measurement may pass {value} without ever being equal to it";
            next "compare with <= or >=");
    }
    let cells = vitals.cells.clone();
    let subject = match (own, relation.is_downward()) {
        (Own::Total(direction), _) => return of_total(direction, relation, value, vitals),
        _ if cells.is_empty() => {
            fail!(UnknownName, "this pack does not report its cells"; next "go by its voltage")
        }
        (Own::Spread, _) if cells.len() == 1 => {
            fail!(UnknownName, "a single cell has no spread"; next "go by its voltage")
        }
        (Own::Unsaid, _) if cells.len() > 1 => {
            fail!(Usage, "it does not say which cell";
                next "write `any cell` to stop at the first, or `each cell` to wait for the last")
        }
        (Own::Spread, _) => Subject::Spread(cells),
        (Own::Any, _) | (Own::Lowest, true) | (Own::Highest, false) => Subject::AnyCell(cells),
        _ => Subject::EachCell(cells),
    };
    let limit = limit::parse(value, Unit::Millivolt, relation)?;
    limit::check_for_cell(limit)?;
    Ok(Test::Number(subject, relation, limit))
}

/// The unit tells charge from energy.
fn of_total(
    direction: Direction,
    relation: Relation,
    value: &str,
    vitals: &Vitals,
) -> Result<Test> {
    let is_bare = |limit: quantity::Quantity| limit.value() != 0.0;
    if quantity::parse(value, Unit::None).is_ok_and(is_bare) {
        fail!(BadValue, "{value} has no unit"; next "add mAh, Ah, mWh or Wh");
    }
    let (subject, limit) = match is_energy(value) {
        true => (
            Subject::Energy(direction),
            limit::parse(value, Unit::MilliwattHour, relation)? / 1e3,
        ),
        false => (
            Subject::Charge(direction),
            limit::parse(value, Unit::MilliampHour, relation)?,
        ),
    };
    if direction != Direction::Net && limit < 0.0 {
        fail!(BadValue, "what is charged or discharged counts up from 0";
            next "leave out the minus sign, and compare with >=");
    }
    if !vitals.current.signed && (direction == Direction::Out || limit < 0.0) {
        fail!(Usage, "this chip measures only the charging current"; next "go by its voltage");
    }
    Ok(Test::Number(subject, relation, limit))
}
