//! Profiles, Intel HEX and binary images: whatever is read survives being saved as a profile.
#![no_main]

use packctl::unstable::settings_file::{self, Format};
use packctl::unstable::{Overrides, Profile, families, settings};

/// Records with right counts and checksums, which mutation alone seldom gets past.
fn well_formed_hex(mut data: &[u8]) -> String {
    let mut text = String::new();
    while let [length, high, low, kind, rest @ ..] = data {
        let (body, left) = rest.split_at(rest.len().min(usize::from(*length)));
        let bytes = [&[body.len() as u8, *high, *low, kind % 6], body].concat();
        let checksum = bytes.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
        text += &format!(":{}{checksum:02X}\n", hex::encode(bytes));
        data = left;
    }
    text + ":00000001FF\n"
}

// The first byte picks the form and the chip.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, data @ ..] = data else { return };
    let given = Overrides {
        chip: families::chips().nth(usize::from(choice & 7)),
        ..Overrides::default()
    };
    let loaded = match choice >> 6 {
        0 | 1 => settings_file::parse(data, None, &given),
        2 => settings_file::parse(data, Some(Format::Binary), &given),
        _ => settings_file::parse(well_formed_hex(data).as_bytes(), None, &given),
    };
    let Ok(profile) = loaded else { return };
    let _ = profile.wanted(true);
    let saved = settings::backup::to_profile(profile.chip, &profile.settings, &profile.board);
    let again = Profile::parse(&saved, &Overrides::default())
        .unwrap_or_else(|error| panic!("{error}\n{saved}"));
    for field in profile.chip.settings() {
        assert_eq!(
            again.settings.raw(field),
            profile.settings.raw(field),
            "{}",
            field.name
        );
    }
});
