//! The simulated CP2112 against the tables of Silicon Labs' AN495, byte for byte.

use std::time::Duration;

use packctl::unstable::sim::{Cp2112Model, Simulator};

const ONE_ATTEMPT: [u8; 14] = [6, 0, 1, 0x86, 0xA0, 2, 0, 3, 0xE8, 3, 0xE8, 0, 0, 1];
const READ_VERSION: [u8; 6] = [0x11, 0x16, 0x00, 0x02, 0x01, 0x5F];

fn model(options: &str, version: u8) -> (Cp2112Model, Simulator) {
    let pack = Simulator::new(options, None, None).unwrap();
    (Cp2112Model::new(pack.clone(), version), pack)
}

fn ask(chip: &mut Cp2112Model, report: &[u8], length: usize) -> Vec<u8> {
    chip.output(report);
    let reply = chip.input().unwrap();
    assert_eq!(reply.len(), 64);
    reply[..length].to_vec()
}

fn status(chip: &mut Cp2112Model) -> Vec<u8> {
    ask(chip, &[0x15, 0x01], 3)
}

#[test]
fn it_identifies_itself_and_ignores_a_setting_out_of_range() {
    let (mut chip, _) = model("", 3);
    assert_eq!(chip.get_feature(5).unwrap(), [0x05, 0x0C, 0x03]);
    let after_reset = [6, 0, 1, 0x86, 0xA0, 2, 0, 0, 0, 0, 0, 0, 0, 0];
    assert_eq!(chip.get_feature(6).unwrap(), after_reset);
    chip.set_feature(&ONE_ATTEMPT);
    chip.set_feature(&[6, 0, 1, 0x86, 0xA0, 3, 2, 3, 0xE9, 3, 0xE9, 2, 3, 0xE9]);
    assert_eq!(chip.get_feature(6).unwrap(), ONE_ATTEMPT);
}

#[test]
fn a_result_is_given_once_and_the_data_only_when_asked_for() {
    let (mut chip, _) = model("", 3);
    chip.output(&READ_VERSION);
    assert_eq!(chip.input(), None);
    assert_eq!(ask(&mut chip, &[0x15, 1], 7), [0x16, 2, 5, 0, 0, 0, 2]);
    assert_eq!(status(&mut chip)[1], 0);
    assert_eq!(ask(&mut chip, &[0x12, 0, 2], 5), [0x13, 0, 2, 0x20, 0x06]);
    assert_eq!(ask(&mut chip, &[0x12, 0, 2], 3), [0x13, 0, 0]);
}

#[test]
fn a_request_out_of_range_is_dropped_in_silence() {
    let (mut chip, pack) = model("", 3);
    for start in [
        &[0x10, 0x16, 0, 0][..],
        &[0x10, 0x16, 2, 1],
        &[0x10, 0x17, 0, 1],
        &[0x10, 0x00, 0, 1],
        &[0x10, 0xF8, 0, 1],
        &[0x11, 0x16, 0, 1, 0],
        &[0x11, 0x16, 0, 1, 17],
        &[0x14, 0x16, 0],
        &[0x14, 0x16, 62],
    ] {
        chip.output(&[start, &[0; 62]].concat());
        assert_eq!(status(&mut chip)[1], 0, "{start:02X?}");
    }
    assert_eq!(pack.spent().transactions, 0);
}

#[test]
fn after_a_reset_an_absent_address_keeps_it_busy_until_cancelled() {
    let (mut chip, pack) = model("", 3);
    chip.output(&[0x10, 0x18, 0, 1]);
    pack.clock().sleep(Duration::from_secs(60));
    assert_eq!(status(&mut chip), [0x16, 1, 1]);
    chip.output(&[0x17, 0x01]);
    chip.set_feature(&ONE_ATTEMPT);
    chip.output(&[0x10, 0x18, 0, 1]);
    assert_eq!(status(&mut chip), [0x16, 3, 0]);
}

#[test]
fn a_held_clock_keeps_it_busy_until_its_timeout() {
    let (mut chip, pack) = model("stuck=1", 3);
    chip.set_feature(&ONE_ATTEMPT);
    chip.output(&READ_VERSION);
    assert_eq!(status(&mut chip)[1], 1);
    pack.clock().sleep(Duration::from_secs(1));
    assert_eq!(status(&mut chip), [0x16, 3, 1]);
}

#[test]
fn the_errata_of_the_older_parts_show() {
    let (mut f01, pack) = model("", 1);
    f01.output(&READ_VERSION);
    assert_eq!(pack.spent().transactions, 2);

    let (mut f02, _) = model("", 2);
    f02.set_feature(&[6, 0, 1, 0x86, 0xA0, 2, 1, 0, 0, 0, 0, 0, 0, 1]);
    assert_eq!(f02.input().unwrap()[0], 0x16);
    assert_eq!(f02.input().unwrap()[..3], [0x13, 0, 0]);
    assert_eq!(ask(&mut f02, &READ_VERSION, 5), [0x13, 2, 2, 0x5F, 0x06]);
}
