use super::*;

#[test]
fn blocks_hold_the_defaults_with_their_checksums() {
    let host = Host::new("unsealed");
    for (class, offset, bytes) in [
        (0x00, 0x00, "4730 0008 0001 0000"),
        (0x01, 0x00, "0000 000000000000 740E 7409 0CFE 0000"),
        (0x01, 0x18, "FE10 3200 6400 3C 0A"),
        (0x02, 0x00, "480D BE0A"),
        (0x02, 0x11, "3C 14"),
        (0x02, 0x1C, "9209"),
        (0x03, 0x00, "F500 6F01 4A00 B800 62 5F CEFF F401 32"),
        (0x03, 0x10, "0000 860B 1C0C 02 02 3011 CC10 F6FF 0A00"),
        (
            0x04,
            0x00,
            "5802 2602 02 02 2602 F401 48F4 30F8 02 02 B80B D007 38FF 6AFF 02 02 5802 2602",
        ),
        (
            0x05,
            0x00,
            "6009 C409 08 4B 220B B80B 05 05 9411 FE10 540B 6211 14 32 0000 0000 9600 5E01 32 14",
        ),
        (0xF1, 0x04, "FFFF FFFF FFFF FFFF FFFF"),
    ] {
        let (block, bytes) = (
            host.block(class),
            hex::decode(bytes.replace(' ', "")).unwrap(),
        );
        assert_eq!(
            block[offset..offset + bytes.len()],
            bytes,
            "class {class:#04X}"
        );
        assert_eq!(host.read(0x60, 1), [checksum(&block)]);
        assert_eq!(host.stored(class.into()), block);
    }
}

#[test]
fn unnamed_bytes_depend_on_the_seed() {
    let unnamed = |options| Host::new(options).stored(0x1D);
    assert_eq!(unnamed("seed=1"), unnamed("seed=1"));
    assert_ne!(unnamed("seed=1"), unnamed("seed=2"));
    let bytes = unnamed("seed=1");
    assert_eq!(bytes.len(), 32);
    assert!(!bytes.contains(&0x00) && !bytes.contains(&0xFF));
}

#[test]
fn a_block_is_stale_at_first_under_its_new_checksum() {
    for (options, still_stale, then) in [("unsealed", 2, 0), ("unsealed,stale-ms=50", 45, 5)] {
        let host = Host::new(options);
        let old = host.block(0x01);
        host.select(0x03);
        host.wait(still_stale);
        assert_eq!(
            host.read(0x40, 33),
            [&old[..], &[checksum(&host.stored(0x03))]].concat()
        );
        host.wait(then);
        assert_eq!(host.read(0x40, 32), host.stored(0x03));
    }
}

#[test]
fn only_the_right_checksum_stores_a_block() {
    let host = Host::new("unsealed");
    let before = host.block(0x01);
    host.write(&[0x4A, 0xB8, 0x0B]);
    host.write(&[0x60, checksum(&before)]);
    host.sit_out_nacks();
    assert_eq!(host.stored(0x01), before);
    host.change(0x01, 0x0A, &[0xB8, 0x0B]);
    assert_eq!(
        host.block(0x01),
        [&before[..0x0A], &[0xB8, 0x0B], &before[0x0C..]].concat()
    );
    assert_eq!(host.word(0x3C), 3000);
}

#[test]
fn flash_mode_must_be_asked_for() {
    let host = Host::new("unsealed");
    host.write(&[0x3E, 0x01, 0x00]);
    host.wait(5);
    assert_eq!(host.read(0x40, 32), [0; 32]);
}

#[test]
fn a_sealed_gauge_shows_only_the_manufacturer_blocks() {
    let host = Host::new("unsealed");
    host.change(0xF3, 0x00, b"lot 7");
    host.block(0x01);
    host.send(&[0x0020]);
    host.sit_out_nacks();
    assert_eq!(host.block(0x01), [0; 32]);
    host.write(&[0x3F, 0x02]);
    host.wait(5);
    host.write(&[0x40, b'x']);
    host.write(&[0x60, checksum(&[b"xot 7", &[0xFF; 27][..]].concat())]);
    assert_eq!(host.read(0x40, 6), b"lot 7\xFF");
    assert_eq!(host.read(0x60, 1), [0]);
    host.wait(100);
    assert_eq!(host.stored(0xF3)[0], b'l');
}

#[test]
fn the_keys_need_full_access() {
    let host = Host::new("unsealed");
    assert_eq!(host.block(0x0F), [0; 32]);
    host.change(0x0F, 0x00, &[0x11, 0x11]);
    host.send(&[0xABCD, 0xEF01]);
    assert_eq!(
        host.block(0x0F)[..10],
        [0x34, 0x12, 0x78, 0x56, 0xCD, 0xAB, 0x01, 0xEF, 0x01, 0x23]
    );
    host.change(0x0F, 0x00, &[0x11, 0x11]);
    host.send(&[0x0020]);
    host.sit_out_nacks();
    host.send(&[0x1111, 0x5678]);
    assert_eq!(host.level(), 1);
}

#[test]
fn latched_settings_wait_for_a_reset() {
    let host = Host::new("unsealed,latch-settings");
    host.change(0x01, 0x0A, &[0xB8, 0x0B]);
    assert_eq!(host.word(0x3C), 2420);
    host.send(&[0x0041]);
    host.sit_out_nacks();
    assert_eq!(host.word(0x3C), 3000);
}

#[test]
fn the_other_layout_swaps_words_in_flash_alone() {
    let host = Host::new("big-endian");
    host.send(&[0x1234, 0x5678]);
    assert_eq!(host.block(0x01)[0x0A..0x0C], [0x09, 0x74]);
    assert_eq!(host.read(0x3C, 2), [0x74, 0x09]);
}

#[test]
fn a_bad_byte_is_stored_with_one_wrong_bit() {
    let host = Host::new("unsealed,bad-byte=0x1E41");
    host.change(0xF2, 0x00, &[0x10, 0x20, 0x30]);
    assert_eq!(host.block(0xF2)[..3], [0x10, 0x24, 0x30]);
}

#[test]
fn a_power_cut_tears_the_block_being_written() {
    let host = Host::new("unsealed");
    host.begin_change(0xF2, 0x00, &[0x00; 32]);
    host.wait(50);
    host.0.power_cycle();
    host.wait(200);
    assert_eq!(host.stored(0xF2), [[0x00; 16], [0xFF; 16]].concat());
}

#[test]
fn the_state_file_keeps_flash_ram_and_variant_but_no_fault() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pack.json");
    let state = format!("state={}", path.display());
    let host = Host::new(&format!(
        "{state},unsealed,celsius,cell-mv=3800,drift-mv=100"
    ));
    host.write(&[0x02, 0x0C, 0xFE]);
    host.begin_change(0x01, 0x0A, &[0xB8, 0x0B]);
    drop(host);

    let host = Host::new(&format!("{state},ti,shutdown"));
    assert_eq!(
        (
            host.ask(0x0001),
            host.status(),
            host.word(0x3C),
            host.signed(0x02)
        ),
        (0x8118, 0x4003, 3000, -500)
    );
    assert!(host.word(0x06) < 300 && host.word(0x08).abs_diff(3800) <= 3);
    drop(host);

    let text = std::fs::read_to_string(&path).unwrap();
    std::fs::write(&path, text.replace("\"stored\":\"4730", "\"stored\":\"")).unwrap();
    let error = Simulator::new(&state, None, None).err().unwrap();
    assert!(
        error.to_string().contains("1118 bytes of data flash"),
        "{error}"
    );
}
