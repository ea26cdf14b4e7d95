//! Mitsumi's parameter files: what is said of them, and their two CRC bytes.

use crate::support::*;

const GAUGE: &str = "--bus sim:state=gauge --full-access-key ABCDEF01 --yes";

/// Polynomial 0x07, starting from 0.
fn crc8(bytes: &[u8]) -> u8 {
    let shift = |crc: u8, _| crc << 1 ^ if crc & 0x80 == 0 { 0 } else { 0x07 };
    bytes
        .iter()
        .fold(0, |crc, byte| (0..8).fold(crc ^ byte, shift))
}

pub fn put_crcs(classes: &mut [u8]) {
    classes[0x1FF] = crc8(&classes[..0x1FF]);
    if classes[0x200..0x3BF].iter().any(|byte| *byte != 0xFF) {
        classes[0x3BF] = crc8(&classes[0x200..0x3BF]);
    }
}

/// Writes `cell.hex`, with keys and a cell's model. `spoil` comes after its CRCs.
fn vendor_file(folder: &Folder, spoil: impl Fn(&mut [u8])) -> Vec<u8> {
    folder
        .run("--bus sim --chip mm8118 settings save own.bin")
        .ok();
    let mut classes = folder.read("own.bin");
    classes[0x02..0x04].copy_from_slice(&[0x34, 0x07]);
    classes[0x1E0..0x3C0].copy_from_slice(&random_bytes(5, 0x1E0));
    put_crcs(&mut classes);
    spoil(&mut classes);
    folder.write("cell.hex", intel_hex(&[(0x14000, &classes)]));
    classes
}

#[test]
fn a_flash_says_what_it_leaves_out_and_that_the_keys_are_public() {
    let folder = Folder::new();
    vendor_file(&folder, |_| {});
    let ran = folder.run(&format!("{GAUGE} flash cell.hex")).ok();
    has(&ran.stderr, "of the file's 960 bytes are left out");
    has(&ran.stderr, "keeps its own rank_code, fw_version");
    assert!(!ran.stderr.contains("CRC") && !ran.stderr.contains("publicly"));
    let version = folder.run(&format!("{GAUGE} read fw_version")).ok();
    has(&version.stdout, "0x0800");
    folder
        .run(&format!("{GAUGE} flash cell.hex --change-keys"))
        .exits(0, "has its keys, so take them as publicly known");
}

#[test]
fn a_file_of_another_rank_is_refused() {
    let folder = Folder::new();
    vendor_file(&folder, |classes| classes[..2].copy_from_slice(b"C1"));
    for command in ["settings check", "flash"] {
        folder
            .run(&format!("{GAUGE} {command} cell.hex"))
            .exits(4, "`C1` is not the MM8118's rank");
    }
}

#[test]
fn a_wrong_crc_is_warned_of_and_saved_right() {
    assert_eq!(crc8(b"123456789"), 0xF4);
    for at in [0x1FF, 0x3BF] {
        let folder = Folder::new();
        let mut classes = vendor_file(&folder, |classes| classes[at] ^= 1);
        let warning = format!("warning: the CRC-8 at offset 0x{at:03X}");
        for command in [
            "settings check",
            "flash",
            "settings save a.hex --include-keys --from",
        ] {
            folder
                .run(&format!("{GAUGE} {command} cell.hex"))
                .exits(0, &warning);
        }
        put_crcs(&mut classes);
        assert_eq!(folder.text("a.hex"), intel_hex(&[(0x14000, &classes)]));
    }
}
