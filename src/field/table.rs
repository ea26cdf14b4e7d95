//! Tables of fields, and constants for their rows that the compiler checks.

use super::Field;

/// Gives each element of a table row a field of its own. Call it once per table: the names leak.
pub fn expand(rows: &[Field]) -> Vec<Field> {
    let element = |row: &Field, index: usize| {
        let symbols: Vec<_> = row
            .symbols
            .split_whitespace()
            .map(|symbol| format!("{symbol}[{index}]"))
            .collect();
        Field {
            name: format!("{}_{index}", row.name).leak(),
            symbols: symbols.join(" ").leak(),
            at: row.at + (index * row.size) as u32,
            count: 1,
            table: Some((row.name, row.symbols)),
            ..*row
        }
    };
    let elements = |row: &Field| match row.count {
        1 => vec![*row],
        count => (0..count).map(|index| element(row, index)).collect(),
    };
    rows.iter().flat_map(elements).collect()
}

/// The fields that [`expand`] made of `row`.
pub fn elements(fields: &'static [Field], row: &Field) -> Vec<&'static Field> {
    let is_element = |field: &&Field| field.table.is_some_and(|(table, _)| table == row.name);
    fields.iter().filter(is_element).collect()
}

/// The row of that name. It is for constants, where a wrong name stops the build.
pub const fn row(rows: &'static [Field], name: &str) -> &'static Field {
    let mut index = 0;
    while index < rows.len() {
        if rows[index].name.eq_ignore_ascii_case(name) {
            return &rows[index];
        }
        index += 1;
    }
    panic!("the table has no row of this name")
}

/// Declares a constant for each row named: `VOLTAGE`, or `SECOND = "2nd"` where the names differ.
macro_rules! field_constants {
    ($rows:path: $($constant:ident $(= $name:literal)?),* $(,)?) => {$(
        pub const $constant: &$crate::field::Field =
            $crate::field::table::row($rows, [$($name,)? stringify!($constant)][0]);
    )*};
}
pub(crate) use field_constants;
