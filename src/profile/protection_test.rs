//! A profile's `[protection_test]`.

use crate::chip::Chip;
use crate::chip::protection_test::Test;
use crate::field::document::{Document, Entry};
use crate::field::names;

/// The listed tests, in the order that they run.
pub fn parse(document: &Document, table: &Entry, chip: Chip) -> Vec<Test> {
    let mut section = document.section(table);
    let entries = section.list("tests");
    section.finish();
    if chip.descriptor().protection_test.is_none() {
        document.problem(table, format!("the {chip} has no protection test"));
    } else if entries.is_none() {
        document.problem(table, "`tests` is missing");
    }
    let listed: Vec<_> = entries
        .unwrap_or_default()
        .iter()
        .filter_map(|entry| test(document, entry))
        .collect();
    Test::ALL
        .into_iter()
        .filter(|test| listed.contains(test))
        .collect()
}

fn test(document: &Document, entry: &Entry) -> Option<Test> {
    let name = document.text(entry)?;
    let found = Test::ALL
        .into_iter()
        .find(|test| names::same(test.name(), &name));
    let unknown = || names::unknown("test", &name, Test::ALL.map(Test::name));
    document.checked(entry, found.ok_or_else(unknown))
}
