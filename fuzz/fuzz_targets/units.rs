//! Unit lists: each serial is on its own line, and none comes twice.
#![no_main]

use packctl::unstable::{text, units};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(text) = text::decode(data) else { return };
    let Ok(units) = units::parse(&text) else {
        return;
    };
    assert!(!units.is_empty() && units.is_sorted_by(|a, b| a.line < b.line));
    for (index, unit) in units.iter().enumerate() {
        assert!(
            !unit.serial.is_empty()
                && !unit.serial.contains('\n')
                && unit.line <= text.lines().count()
        );
        assert!(
            units[..index]
                .iter()
                .all(|earlier| earlier.serial != unit.serial)
        );
    }
});
