use super::*;

const CHALLENGE: &str = "546869732069732061207465737420666F722068";
const DIGEST: &str = "5D80AC0CDB62DA0BADB8AD272AF9D6A11223E734";

fn reversed(text: &str) -> Vec<u8> {
    hex::decode(text).unwrap().into_iter().rev().collect()
}

fn authenticate(host: &Host, challenge: &[u8], checksum: u8) -> Vec<u8> {
    host.write(&[&[0x40], challenge].concat());
    host.write(&[0x54, checksum]);
    host.sit_out_nacks();
    host.read(0x40, 20)
}

#[test]
fn it_identifies_itself() {
    let host = Host::new("");
    let answers = [0x01, 0x02, 0x03, 0x04, 0x08, 0x0C, 0x07].map(|request| host.ask(request));
    assert_eq!(
        answers,
        [0x8118, 0x0800, 0x0021, 0x3047, 0x0000, 0x0100, 0x000C]
    );
    assert_eq!(host.read(0x62, 11), b"\x0AMM8118G\0\0\0");
    assert_eq!(Host::new("ti").ask(0x0001), 0x0541);
}

#[test]
fn it_nacks_other_addresses_and_read_only_commands() {
    let host = Host::new("");
    assert!(host.0.exchange(0x0B, &[0x08], 2).is_err());
    assert!(host.transfer(&[0x08, 0x00, 0x00], 0).is_err());
    assert!(host.transfer(&[0x80], 1).is_err());
}

#[test]
fn a_quick_read_goes_on_from_the_last_byte() {
    let host = Host::new("");
    host.write(&[0x02, 0x0C, 0xFE]);
    assert_eq!(host.read(0x02, 1), [0x0C]);
    assert_eq!(host.transfer(&[], 1).unwrap(), [0xFE]);
}

#[test]
fn a_new_gauge_is_sealed_and_gauging_unless_asked_otherwise() {
    for (options, status) in [
        ("", 0x6003),
        ("unsealed", 0x4003),
        ("blank", 0x4002),
        ("uncalibrated", 0x6002),
    ] {
        assert_eq!(Host::new(options).status(), status, "{options}");
    }
}

#[test]
fn keys_climb_one_level_at_a_time() {
    let host = Host::new("");
    host.send(&[0xABCD, 0xEF01]);
    assert_eq!(host.level(), 0);
    host.send(&[0x1234, 0x5678]);
    assert_eq!((host.level(), host.status() & 0x6000), (1, 0x4000));
    host.send(&[0xABCD, 0xEF01]);
    assert_eq!((host.level(), host.status() & 0x6000), (2, 0x0000));
    host.send(&[0x0020]);
    host.sit_out_nacks();
    assert_eq!((host.level(), host.status() & 0x6000), (0, 0x6000));
}

#[test]
fn a_wrong_key_is_acked_and_opens_nothing() {
    let host = Host::new("unseal-key=0xCAFE0042");
    host.send(&[0x1234, 0x5678, 0x0042, 0xCAFE]);
    assert_eq!((host.level(), host.ask(0x0007)), (0, 0));
    host.send(&[0xCAFE, 0x0042]);
    assert_eq!(host.level(), 1);
}

#[test]
fn nothing_may_come_between_the_key_words() {
    for (write, read) in [
        (&[0x08][..], 2),
        (&[], 1),
        (&[], 0),
        (&[0x00, 0x00, 0x00], 0),
        (&[0x02, 0x00, 0x00], 0),
    ] {
        let host = Host::new("");
        host.send(&[0x1234]);
        host.transfer(write, read).unwrap();
        host.send(&[0x5678]);
        assert_eq!(host.level(), 0, "{write:?}");
    }
}

#[test]
fn guarded_requests_need_an_unsealed_gauge() {
    let host = Host::new("uncalibrated");
    host.send(&[0x0021, 0x002D, 0x0081, 0x0041]);
    host.write(&[0x6E, 0x80, 0x00]);
    assert_eq!(host.status(), 0x6002);
    host.send(&[0x1234, 0x5678]);
    assert_eq!(
        [0x0021, 0x002D, 0x002D].map(|request| host.ask(request)),
        [0x4003, 0x5002, 0x4003]
    );
}

#[test]
fn requests_set_and_clear_their_status_bits() {
    let host = Host::new("");
    let bits = [0x0010, 0x0011, 0x0013, 0x0012, 0x0014].map(|request| host.ask(request) & 0x00E0);
    assert_eq!(bits, [0x20, 0x60, 0xE0, 0xA0, 0x20]);
    host.write(&[0x6E, 0x40, 0x02]);
    assert_eq!(host.ask(0x0040), 2);
}

#[test]
fn authentication_gives_the_published_vector_at_either_level() {
    let challenge = reversed(CHALLENGE);
    for (options, select) in [("", [0x3F, 0x00]), ("unsealed", [0x61, 0x01])] {
        let host = Host::new(options);
        host.write(&select);
        assert_eq!(
            authenticate(&host, &challenge, checksum(&challenge)),
            reversed(DIGEST)
        );
        assert_eq!(
            authenticate(&host, &challenge, checksum(&challenge) ^ 1),
            challenge
        );
    }
}

#[test]
fn authentication_follows_the_byte_order_and_the_stored_key() {
    let (host, challenge) = (Host::new("auth-forward"), hex::decode(CHALLENGE).unwrap());
    assert_eq!(
        hex::encode_upper(authenticate(&host, &challenge, checksum(&challenge))),
        DIGEST
    );
    host.0.poke(0x0F * 32 + 0x08, &[0x00]);
    assert_ne!(
        hex::encode_upper(authenticate(&host, &challenge, checksum(&challenge))),
        DIGEST
    );
}
