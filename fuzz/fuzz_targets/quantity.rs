//! Quantities, alone and as the value of any field: none is cut to fit.
#![no_main]

use std::sync::LazyLock;

use packctl::unstable::{Board, Field, Meaning, families, names, quantity};

static FIELDS: LazyLock<Vec<&Field>> = LazyLock::new(|| {
    families::chips()
        .flat_map(|chip| chip.settings().chain(chip.readings()))
        .collect()
});

// The first two bytes pick the field.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [low, high, text @ ..] = data else { return };
    let Ok(text) = std::str::from_utf8(text) else {
        return;
    };
    let field = FIELDS[usize::from(u16::from_le_bytes([*low, *high])) % FIELDS.len()];
    let parsed = quantity::parse(text, field.quantity_unit());
    assert!(parsed.iter().all(|parsed| parsed.value().is_finite()));
    let Ok(encoded) = field.encode(field.name, &text.into(), Board::NONE) else {
        return;
    };
    assert_eq!(encoded.bytes.len(), field.size);
    // Under a vendor's symbol, a bare number is raw.
    let is_raw = matches!(parsed, Ok(quantity::Quantity::Bare(_)))
        && names::is_among(field.name, field.symbols);
    if let (false, Ok(wanted), Meaning::Number { scale, .. }) = (is_raw, parsed, field.meaning) {
        let stored = field
            .quantity(field.raw(&encoded.bytes), Board::NONE)
            .unwrap();
        let allowed = if encoded.rounding.is_some() {
            scale.abs() / 2.0
        } else {
            0.0
        } + 2e-3;
        assert!(
            (stored - wanted.value()).abs() <= allowed,
            "{}: {text} became {stored}",
            field.name
        );
    }
});
