//! S-records: whatever is read is written and read again unchanged.
#![no_main]

use packctl::unstable::{Overrides, settings_file, srecord, text};

/// Records with right counts and checksums, which mutation alone seldom gets past.
fn well_formed(mut data: &[u8]) -> String {
    let mut text = String::new();
    while let [kind, length, rest @ ..] = data {
        let (body, left) = rest.split_at(rest.len().min(usize::from(*length).min(254)));
        let bytes = [&[body.len() as u8 + 1], body].concat();
        let checksum = !bytes.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte));
        text += &format!("S{}{}{checksum:02X}\n", kind % 10, hex::encode(bytes));
        data = left;
    }
    text + "S9030000FC\n"
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    for text in text::decode(data).into_iter().chain([well_formed(data)]) {
        let Ok(mut memory) = srecord::parse(&text) else {
            continue;
        };
        // packctl writes only its own short titles and runs.
        memory.title.truncate(32);
        if memory.runs().iter().all(|run| run.bytes.len() <= 250) {
            let again = srecord::parse(&srecord::write(&memory)).expect("our own file is refused");
            let [before, after] = [&memory, &again]
                .map(|memory| memory.runs().iter().map(|run| (run.address, &run.bytes)));
            assert!(before.eq(after));
        }
        let _ = settings_file::parse(text.as_bytes(), None, &Overrides::default());
    }
});
