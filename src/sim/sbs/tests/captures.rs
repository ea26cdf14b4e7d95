use super::{Pack, pec};

#[test]
fn the_thinkpad_sends_the_pecs_that_the_real_one_did() {
    let pack = Pack::new("pack=thinkpad");
    assert_eq!(pack.read(0x08, 3).unwrap(), [0xA4, 0x0B, 0x00]);
    assert_eq!(pack.read(0x09, 3).unwrap(), [0x6B, 0x2C, 0xCD]);
    assert_eq!(pack.read(0x18, 3).unwrap(), [0x90, 0x12, 0x85]);
    assert_eq!(pack.read(0x20, 10).unwrap(), b"\x08SANYO\x0002\x83");
    assert_eq!(pec(&[0x16, 0x09, 0x17, 0x6B, 0x2C]), 0xCD);
}

#[test]
fn each_pack_answers_as_many_commands_as_were_captured() {
    for (name, captured) in [
        ("thinkpad", 25),
        ("sony", 30),
        ("macbook", 31),
        ("bq3050", 32),
    ] {
        let pack = Pack::new(&format!("pack={name},lacking=nack"));
        let answered = (0..=0xFF).filter_map(|code| pack.read(code, 2));
        assert_eq!(answered.count(), captured, "{name}");
    }
}

#[test]
fn the_sony_has_no_pec_and_ignores_the_world() {
    let pack = Pack::new("pack=sony,current-ma=-500,temperature-c=50");
    assert_eq!(pack.read(0x08, 3).unwrap(), [0x95, 0x0B, 0xFF]);
    assert_eq!(
        pack.words([0x0A, 0x10, 0x18, 0x3D]),
        [0, 3863, 4218, 0x8000]
    );
    assert_eq!(pack.block(0x21), b"VGP-BPS22");
    assert_eq!(pack.block(0x23), [0x0A, 0x0B, 0x23]);
}

#[test]
fn the_macbook_looks_locked_out_and_reports_errors() {
    let pack = Pack::new("pack=macbook");
    assert_eq!(pack.words([0x14, 0x15, 0x16]), [0, 0, 0x4AE0]);
    assert_eq!(pack.read(0x23, 2), None);
    assert_eq!(pack.word(0x16), 0x4AE3);
}

#[test]
fn the_bq3050_repeats_itself_on_reserved_codes() {
    let pack = Pack::new("pack=bq3050");
    assert_eq!(
        pack.words([0x10, 0x1D, 0x1C, 0x1E]),
        [0xFF38, 0xFF38, 0x1234, 0x1234]
    );
    assert_eq!(pack.word(0x40), 0x1717);
    assert_eq!(pack.read(0x20, 2), None);
}

#[test]
fn a_real_pack_follows_a_change_of_capacity_mode() {
    let thinkpad = Pack::new("pack=thinkpad");
    thinkpad.write(0x03, 0x0000);
    assert_eq!(thinkpad.word(0x18), 4400);
    thinkpad.write(0x03, 0x8000);
    assert_eq!(thinkpad.word(0x18), 4752);
    let macbook = Pack::new("pack=macbook");
    macbook.write(0x03, 0xE000);
    assert_eq!(macbook.words([0x03, 0x18]), [0xE001, 5025]);
}
