//! The boot program's transactions. R01AN3919 7.29 gives only the way in; the rest was reported
//! from a RAJ240080.

use crate::desk::{Desk, Run, Transaction};
use crate::non_empty::NonEmpty;
use crate::smbus::{with_pec, write_word};
use crate::tables::little_endian;

const READ: u8 = 0xFC;
const WRITE: u8 = 0xFD;
const OWN_DATA: std::ops::Range<u64> = 0xF1800..0xF1C00;

/// Part, simulator options, start of the fixed data, and its block.
const PLACES: [(&str, &str, u64, u8); 4] = [
    ("raj240080", "tail", 0xD800, 0x36),
    ("raj240045", "tail", 0xD800, 0x36),
    ("raj240090", "tail", 0x1C400, 0x71),
    ("raj240100", "tail", 0x1C400, 0x71),
];

fn flash(chip: &str, options: &str) -> Run {
    let pack = Desk::new(chip, options);
    pack.write_profile("NORMAL_CC = 1234");
    pack.ok("--allow-unconfirmed-boot flash profile.toml")
}

fn with_command(wire: &[Transaction], command: u8) -> impl Iterator<Item = &Transaction> {
    wire.iter()
        .filter(move |sent| sent.write.first() == Some(&command))
}

fn span(sent: &Transaction) -> std::ops::Range<u64> {
    let start = little_endian(&sent.write[1..4]);
    start..start + little_endian(&sent.write[4..6])
}

/// A 1 KB block as these transactions read it. Each byte must have been read at least `times`
/// times.
fn block_read(wire: &[Transaction], start: u64, times: usize) -> Vec<u8> {
    let mut seen = vec![Vec::new(); 1024];
    for sent in
        with_command(wire, READ).filter(|sent| (start..start + 1024).contains(&span(sent).start))
    {
        span(sent)
            .zip(&sent.reply)
            .for_each(|(address, byte)| seen[(address - start) as usize].push(*byte));
    }
    assert!(seen.iter().all(|reads| reads.len() >= times));
    seen.iter().map(|reads| *reads.last().unwrap()).collect()
}

#[test]
fn reading_settings_jumps_reads_and_leaves() {
    for (chip, options, start, _) in PLACES {
        let run = Desk::new(chip, options).ok("--allow-unconfirmed-boot settings show");
        let writes = run.writes();
        assert_eq!(writes.len(), 2, "{chip}: {writes:02X?}");
        assert_eq!(writes[0], [0x5A, 0x45, 0x23, 0x43]);
        assert!(
            [vec![0x00, 0x01, 0xD0], write_word(0x00, 0xD001)].contains(&writes[1]),
            "{chip}: {writes:02X?}"
        );
        let first = with_command(&run.wire, READ).next().unwrap();
        let address = if start == 0xD800 {
            [0x00, 0xD8, 0x00]
        } else {
            [0x00, 0xC4, 0x01]
        };
        assert_eq!(
            first.write,
            [&[READ][..], &address, &[0x40, 0x00]].concat(),
            "{chip}"
        );
    }
}

#[test]
fn flashing_erases_and_checks_the_one_block_and_stays_inside_it() {
    for (chip, options, start, block) in PLACES {
        let run = flash(chip, options);
        let mut steps = run.writes();
        steps.dedup_by(|next, first| next[0] == WRITE && first[0] == WRITE);
        assert_eq!(
            steps.iter().map(|step| step[0]).collect::<Vec<_>>(),
            [0x5A, 0x20, 0x25, WRITE, 0x00],
            "{chip}"
        );
        let erase = [0x20, 0x02, block, block];
        assert!(
            [erase.to_vec(), with_pec(&erase)].contains(&steps[1]),
            "{chip}: {:02X?}",
            steps[1]
        );
        assert_eq!(steps[2], [0x25, 0x01, block], "{chip}");

        let first_word = run
            .wire
            .iter()
            .position(|sent| sent.write.first() == Some(&WRITE))
            .unwrap();
        assert!(
            run.wire[..first_word]
                .iter()
                .any(|sent| sent.reads(0x26) && sent.reply.starts_with(&[0x01, 0xFF]))
        );
        assert!(run.wire.iter().all(|sent| sent.address == 0x0B));
        let is_inside =
            |sent: &Transaction| span(sent).start >= start && span(sent).end <= start + 1024;
        for sent in with_command(&run.wire, WRITE) {
            assert!(
                is_inside(sent) && span(sent).start.is_multiple_of(4),
                "{chip}: {sent:02X?}"
            );
            assert_eq!(
                (&sent.write[4..6], sent.write.len()),
                (&[0x04, 0x00][..], 10),
                "{chip}: one word, no PEC"
            );
        }
        for sent in with_command(&run.wire, READ).non_empty() {
            // The backup also takes the calibration.
            assert!(
                is_inside(sent) || OWN_DATA.contains(&span(sent).start),
                "{chip}: {sent:02X?}"
            );
            assert!(
                sent.write.len() == 6 && sent.read == span(sent).count() && sent.read <= 64,
                "{chip}: {sent:02X?}"
            );
        }
    }
}

#[test]
fn flashing_rewrites_the_whole_block_with_its_first_word_last() {
    for (chip, options, start, _) in PLACES {
        let wire = flash(chip, options).wire;
        let erase = wire
            .iter()
            .position(|sent| sent.is_write() && sent.write[0] == 0x20)
            .unwrap();
        // A boot read has no PEC, so bytes that will be written back must come from two reads.
        let mut expected = block_read(&wire[..erase], start, 2);
        assert!(
            expected[272..].iter().any(|byte| *byte != 0xFF),
            "the block has a tail to keep"
        );
        expected[2..4].copy_from_slice(&[0xD2, 0x04]);

        let mut written = vec![0xFF; 1024];
        for sent in with_command(&wire, WRITE) {
            let word = &mut written[(span(sent).start - start) as usize..][..4];
            assert_eq!(word, [0xFF; 4], "{chip}: a word is written once");
            word.copy_from_slice(&sent.write[6..]);
        }
        assert_eq!(written, expected, "{chip}");

        let last = wire
            .iter()
            .rposition(|sent| sent.write.first() == Some(&WRITE))
            .unwrap();
        assert_eq!(span(&wire[last]).start, start, "{chip}");
        assert_eq!(
            block_read(&wire[erase..], start, 1),
            expected,
            "{chip}: the read-back"
        );
    }
}

#[test]
fn each_erase_and_write_waits_for_status_00() {
    let wire = flash("raj240080", "").wire;
    let mut is_busy = false;
    assert!(with_command(&wire, WRITE).count() > 0);
    for sent in &wire {
        if sent.reads(0x70) {
            is_busy &= !sent.reply.starts_with(&[0x01, 0x00]);
        } else {
            assert!(!is_busy, "{sent:02X?} came while the flash was busy");
            is_busy = sent.is_write() && [0x20, WRITE].contains(&sent.write[0]);
        }
    }
}

#[test]
fn a_large_part_before_6_20_has_its_fixed_data_at_0xd800() {
    let run =
        Desk::new("raj240100", "firmware=0x0610").ok("--allow-unconfirmed-boot settings show");
    assert_eq!(
        with_command(&run.wire, READ).next().unwrap().write[..4],
        [READ, 0x00, 0xD8, 0x00]
    );
}

#[test]
fn boot_mode_is_at_0x0b_whatever_the_fixed_data_says() {
    let run = Desk::new("raj240080", "address=0x0C").ok("--address 0x0C settings show");
    assert_eq!(with_command(&run.wire, 0x5A).next().unwrap().address, 0x0C);
    assert_eq!(
        with_command(&run.wire, READ).map(|sent| sent.address).max(),
        Some(0x0B)
    );
}

#[test]
fn leave_boot_writes_0xd001_to_0x00() {
    let writes = Desk::new("raj240080", "boot").ok("raj leave-boot").writes();
    assert_eq!(
        writes.iter().map(|write| &write[..3]).collect::<Vec<_>>(),
        [[0x00, 0x01, 0xD0]]
    );
}

#[test]
fn the_id_that_wipes_the_application_is_never_sent() {
    let pack = Desk::new("raj240080", "boot,boot-id=0123456789");
    for id in ["_ALL_eRASE".to_string(), hex::encode("_ALL_eRASE")] {
        pack.run(&format!("--yes --boot-id {id} settings show"))
            .assert_refused_with_no_write(&id);
    }
}
