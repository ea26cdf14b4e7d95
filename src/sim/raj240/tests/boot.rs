use super::*;

const ERASE_FIXED_DATA: [u8; 4] = [0x20, 0x02, 0x36, 0x36];
const WRITE_FIRST_WORD: [u8; 10] = [0xFD, 0x00, 0xD8, 0x00, 0x04, 0x00, 1, 2, 3, 4];
const READ_FIRST_WORD: [u8; 6] = [0xFC, 0x00, 0xD8, 0x00, 0x04, 0x00];

fn status(pack: &Pack) -> u8 {
    pack.ask(&[0x70], 2)[1]
}

fn send_id(pack: &Pack, id: &[u8; 10]) {
    pack.send(&[&[0x00, 10], &id[..]].concat());
}

#[test]
fn entering_and_leaving_take_their_time() {
    let pack = Pack::new("current-ma=-500");
    pack.send(&[0x5A, 0x45, 0x23, 0x43]);
    assert!(!pack.wait(790).acks(&[]));
    assert_eq!(status(pack.wait(20)), 0x00);
    assert!(!pack.acks(&[0x41]));
    assert_near(pack.0.meters().discharge_ma.unwrap(), 0.0, 0.1);
    pack.write(0x00, 0xD001);
    assert!(!pack.wait(1190).acks(&[]));
    assert_eq!(pack.wait(270).mode(), 0x02);
    assert_eq!(pack.0.spent().chip, ms(800 + 1200 + 250));
}

#[test]
fn both_kinds_of_read_give_the_flash() {
    let pack = Pack::new("boot,address=0x0C");
    assert_eq!(
        pack.ask(&READ_FIRST_WORD, 5),
        [0x68, 0x10, 0xDC, 0x05, 0xFF]
    );
    assert_eq!(
        pack.ask(&[0xFC, 0x00, 0x18, 0x0F, 0x40, 0x00], 64),
        pack.0.peek(0xF1800, 64)
    );
    pack.send(&[0xFA, 0x04, 0x00, 0xD8, 0x00, 0x02]);
    assert_eq!(
        pack.ask(&[0xF0], 4),
        [2, 0x68, 0x10, pec(&[0x16, 0xF0, 0x17, 2, 0x68, 0x10])]
    );
}

#[test]
fn rewritten_fixed_data_takes_effect() {
    let pack = Pack::new("boot,chip=raj240100");
    let mut image = pack.0.peek(0x1C400, 272);
    image[2..4].copy_from_slice(&[0xD0, 0x07]);
    pack.send(&[0x20, 0x02, 0x71, 0x71]);
    pack.wait(20);
    for (address, word) in (0xC400u16..).step_by(4).zip(image.chunks(4)) {
        pack.send(
            &[
                &[0xFD, address as u8, (address >> 8) as u8, 0x01, 0x04, 0x00],
                word,
            ]
            .concat(),
        );
    }
    pack.write(0x00, 0xD001);
    assert_eq!(pack.0.spent().chip, ms(20 + 68 * 11));
    assert_eq!(pack.wait(1500).word(0x14), 2000);
}

#[test]
fn an_erase_is_busy_and_then_blank() {
    let pack = Pack::new("boot,tail");
    let blank_check = || {
        pack.send(&[0x25, 0x01, 0x36]);
        pack.ask(&[0x26], 2)
    };
    assert!(!pack.acks(&[0x20, 0x02, 0x36, 0x36, 0x00]));
    assert_eq!(blank_check(), [1, 0x00]);
    pack.send(&[0x20, 0x02, 0x36, 0x36, pec(&[0x16, 0x20, 0x02, 0x36, 0x36])]);
    assert!(!pack.acks(&WRITE_FIRST_WORD));
    assert_eq!((status(pack.wait(18)), status(pack.wait(2))), (0xFF, 0x00));
    assert_eq!(
        (blank_check(), pack.0.peek(0xD800, 1024)),
        (vec![1, 0xFF], vec![0xFF; 1024])
    );
}

#[test]
fn only_one_aligned_blank_word_is_written() {
    let pack = Pack::new("boot,blank");
    pack.send(&WRITE_FIRST_WORD);
    assert_eq!((status(pack.wait(10)), status(pack.wait(1))), (0xFF, 0x00));
    pack.send(&[0xFD, 0x00, 0xD8, 0x00, 0x04, 0x00, 0, 0, 0, 0]);
    assert_eq!(status(&pack), 0x1B);
    pack.send(&[0xFD, 0x06, 0xD8, 0x00, 0x04, 0x00, 0, 0, 0, 0]);
    assert_eq!(status(&pack), 0x05);
    pack.send(&[0xFD, 0x04, 0xD8, 0x00, 0x08, 0x00, 0, 0, 0, 0, 0, 0, 0, 0]);
    assert_eq!(status(&pack), 0x05);
    assert!(!pack.acks(&[0xFD, 0x04, 0xD8, 0x00, 0x04, 0x00, 0, 0, 0, 0, 0]));
    pack.send(&[0xFB, 0x07, 0x04, 0xD8, 0x00, 5, 6, 7, 8]);
    assert_eq!(
        pack.wait(11).0.peek(0xD800, 9),
        [1, 2, 3, 4, 5, 6, 7, 8, 0xFF]
    );
}

#[test]
fn a_cut_leaves_the_work_half_done() {
    let pack = Pack::new("boot,tail");
    pack.send(&ERASE_FIXED_DATA);
    pack.wait(10).0.power_cycle();
    assert_eq!(
        (pack.stored_word(0xD800), pack.stored_word(0xDBFE)),
        (0xFFFF, 0x7856)
    );
    assert_eq!(pack.wait(110).mode(), 0x99);
    pack.write(0x5A, 0x2345);
    pack.wait(800).send(&WRITE_FIRST_WORD);
    pack.wait(5).0.power_cycle();
    assert_eq!(pack.wait(100).0.peek(0xD800, 4), [1, 2, 0xFF, 0xFF]);
}

#[test]
fn a_locked_chip_does_nothing_until_it_has_its_id() {
    let pack = Pack::new("boot,boot-id=OPEN SESAM");
    pack.send(&ERASE_FIXED_DATA);
    pack.write(0x00, 0xD001);
    assert_eq!(
        (pack.wait(2000).mode(), pack.ask(&[0x55], 2)),
        (0xFF01, vec![1, 0x55])
    );
    assert_eq!(pack.ask(&READ_FIRST_WORD, 2), [0x01, 0xFF]);
    send_id(&pack, b"OPEN SESAM");
    assert_eq!(
        (pack.ask(&[0x55], 2), pack.ask(&READ_FIRST_WORD, 2)),
        (vec![1, 0x00], vec![0x68, 0x10])
    );
}

#[test]
fn a_wrong_id_uses_up_the_try() {
    let pack = Pack::new("boot,boot-id=OPEN SESAM");
    send_id(&pack, b"0123456789");
    send_id(&pack, b"OPEN SESAM");
    assert_eq!(pack.mode(), 0xFF01);
}

#[test]
fn the_wiping_id_leaves_only_the_boot_program() {
    let pack = Pack::new("boot,boot-id=OPEN SESAM");
    send_id(&pack, b"_ALL_eRASE");
    pack.wait(1000).0.power_cycle();
    assert_eq!(
        [0x0000, 0xD800, 0xF1800].map(|address| pack.stored_word(address)),
        [0xFFFF; 3]
    );
    assert_eq!(status(pack.wait(110)), 0x00);
}

#[test]
fn erasing_the_boot_program_ends_it() {
    let pack = Pack::new("boot");
    pack.send(&[0x20, 0x02, 0x36, 0x37]);
    assert!(!pack.wait(50).acks(&[]));
}

#[test]
fn ten_minutes_without_flash_work_reset_the_chip() {
    let pack = Pack::new("boot");
    pack.wait(300_000).ask(&READ_FIRST_WORD, 4);
    assert_eq!(status(pack.wait(599_000)), 0x00);
    assert_eq!(pack.wait(1500).mode(), 0x02);
}

#[test]
fn write_faults_act_as_named() {
    let written = |fault: &str| {
        let pack = Pack::new(&format!("boot,{fault}"));
        pack.send(&ERASE_FIXED_DATA);
        [(); 2].map(|()| {
            (
                pack.wait(20).acks(&WRITE_FIRST_WORD),
                pack.ask(&READ_FIRST_WORD, 4),
            )
        })
    };
    assert_eq!(
        written("ignore-first-write"),
        [(true, vec![0xFF; 4]), (true, vec![1, 2, 3, 4])]
    );
    assert_eq!(
        written("write-fails"),
        [(false, vec![0xFF; 4]), (false, vec![0xFF; 4])]
    );
    assert_eq!(written("bad-byte=0xD802")[0], (true, vec![1, 2, 7, 4]));
}

#[test]
fn junk_reads_come_at_their_rate() {
    let pack = Pack::new("boot,junk-reads=0.25");
    let junk = (0..200)
        .filter(|_| pack.ask(&READ_FIRST_WORD, 4) != [0x68, 0x10, 0xDC, 0x05])
        .count();
    assert_near(junk as f64, 50.0, 20.0);
}
