//! The CP2112 driver against the model, with its reports restated from AN495.

use std::time::Duration;

use packctl::unstable::cp2112::{Attached, choose, listing};
use packctl::unstable::{BusSpec, Link, Options, Search, families};
use packctl::{Bus, Code, Result, Transfer};

use crate::cp2112_support::Cable;

const AT_100_KHZ: [u8; 14] = [6, 0, 1, 0x86, 0xA0, 2, 0, 3, 0xE8, 3, 0xE8, 0, 0, 1];
const STATUS: &[u8] = &[0x15, 0x01];
const CANCEL: &[u8] = &[0x17, 0x01];

fn version(bus: &mut impl Bus) -> Result<Vec<u8>> {
    bus.transfer(&Transfer::i2c(0x0B, &[0x5F], 2))
}

#[test]
fn each_kind_of_transfer_has_its_reports_and_the_configuration_is_put_back() {
    let cable = Cable::new("chip=eeprom,address=0x50", 3);
    let found = cable.device().chip.get_feature(6).unwrap();
    let mut bus = cable.open().unwrap();
    assert_eq!(cable.sent(), [CANCEL, STATUS, &AT_100_KHZ]);

    let bytes = bus.transfer(&Transfer::i2c(0x50, &[0x10], 64)).unwrap();
    assert_eq!(bytes, cable.pack.peek(0x10, 64));
    let read = [
        &[0x11, 0xA0, 0, 64, 1, 0x10],
        STATUS,
        &[0x12, 0, 61],
        &[0x12, 0, 3],
    ];
    assert_eq!(cable.sent(), read);

    assert_eq!(bus.transfer(&Transfer::i2c(0x50, &[], 0)).unwrap(), [0; 0]);
    assert_eq!(cable.sent(), [&[0x10, 0xA0, 0, 1], STATUS, &[0x12, 0, 1]]);

    bus.transfer(&Transfer::i2c(0x50, &[0x10, 0xAB], 0))
        .unwrap();
    assert_eq!(cable.sent(), [&[0x14, 0xA0, 2, 0x10, 0xAB], STATUS]);

    drop(bus);
    assert_eq!(cable.sent(), [found]);
    assert!(cable.device().chip.hazards.is_empty());
}

#[test]
fn a_request_beyond_any_limit_is_refused_before_it_is_sent() {
    let cable = Cable::new("chip=acks-all,address=0x50", 3);
    let mut bus = cable.open().unwrap();
    for (write, read) in [(61, 0), (16, 512), (0, 512)] {
        let reply = bus.transfer(&Transfer::i2c(0x50, &vec![0; write], read));
        assert_eq!(reply.unwrap().len(), read);
    }
    cable.sent();
    let lengths = [(0x50, 62, 0), (0x50, 17, 1), (0x50, 1, 513), (0x50, 0, 513)];
    for (address, write, read) in lengths.into_iter().chain([(0, 1, 0), (0x7C, 0, 0)]) {
        let reply = bus.transfer(&Transfer::i2c(address, &vec![0; write], read));
        assert_eq!(reply.unwrap_err().code(), Code::Unsupported);
    }
    assert!(cable.sent().is_empty());
}

#[test]
fn each_chip_gets_its_clock_and_an_f01_is_refused() {
    let open = |chip: &str, version| {
        let cable = Cable::new(&format!("chip={chip}"), version);
        let link = Link::new(Box::new(cable.open()?), cable.pack.clock());
        let options = Options {
            chip: Some(families::chip_named(chip)?),
            ..Options::default()
        };
        let _pack = Search::USUAL.open(link, options)?;
        let configuration = cable.device().chip.get_feature(6).unwrap();
        Result::Ok(u32::from_be_bytes(configuration[1..5].try_into().unwrap()))
    };
    for (chip, hz) in [
        ("raj240080", 100_000),
        ("mm8118", 100_000),
        ("raa457100", 50_000),
    ] {
        for version in [2, 3, 0x77] {
            assert_eq!(open(chip, version).unwrap(), hz);
        }
        assert_eq!(open(chip, 1).unwrap_err().code(), Code::UnsuitableAdapter);
    }
}

#[test]
fn a_nack_is_told_from_a_held_clock_and_the_bus_works_afterwards() {
    let cable = Cable::new("", 3);
    // A killed process left the chip trying an absent address for ever.
    cable.device().chip.output(&[0x10, 0x18, 0, 1]);
    let mut bus = cable.open().unwrap();
    for (fault, code) in [("nack=1", Code::NoAnswer), ("stuck=1", Code::ClockHeld)] {
        cable.pack.set_faults(fault).unwrap();
        assert_eq!(version(&mut bus).unwrap_err().code(), code);
        cable.pack.set_faults("").unwrap();
        assert_eq!(version(&mut bus).unwrap(), [0x20, 0x06]);
    }
    cable.device().is_unplugged = true;
    assert_eq!(version(&mut bus).unwrap_err().code(), Code::Unplugged);
}

#[test]
fn every_status_has_its_error_and_an_endless_transfer_is_cancelled() {
    for (state, detail, after_ms, code) in [
        (0, 5, 0, Code::Adapter),
        (1, 1, 0, Code::NoAnswer),
        (1, 2, 0, Code::ClockHeld),
        (2, 0, 0, Code::NoAnswer),
        (3, 1, 0, Code::ClockHeld),
        (3, 2, 0, Code::BusFault),
        (3, 3, 0, Code::BusFault),
        (3, 3, 1000, Code::ClockHeld),
        (3, 4, 0, Code::NoAnswer),
        (3, 4, 1000, Code::ClockHeld),
        (3, 5, 0, Code::BadReply),
        // Done, with three bytes for two.
        (2, 5, 0, Code::BadReply),
    ] {
        let cable = Cable::new("", 3);
        let (mut bus, clock) = (cable.open().unwrap(), cable.pack.clock());
        cable.sent();
        cable.device().alter = Box::new(move |_| {
            clock.sleep(Duration::from_millis(after_ms));
            vec![vec![0x16, state, detail, 0, 0, 0, 3]]
        });
        let error = version(&mut bus).unwrap_err();
        assert_eq!(error.code(), code, "{state} {detail}");
        assert!(state != 1 || cable.sent().contains(&CANCEL.to_vec()));
    }
}

#[test]
fn stray_reports_are_skipped_and_bad_replies_are_never_values() {
    type Alter = fn(Vec<u8>) -> Vec<Vec<u8>>;
    let read = |alter: Alter| {
        let cable = Cable::new("", 2);
        let mut bus = cable.open().unwrap();
        cable.device().alter = Box::new(alter);
        version(&mut bus).map_err(|error| error.code())
    };
    let after_strays: Alter = |report| match report[0] {
        0x16 => vec![vec![0x13, 0, 0], vec![0x16, 0, 0xC0, 0, 0, 0, 0], report],
        _ => vec![vec![0x16, 0, 0, 0, 0, 0, 0], report],
    };
    assert_eq!(read(after_strays), Ok(vec![0x20, 0x06]));
    assert_eq!(read(|_| Vec::new()), Err(Code::Adapter));
    assert_eq!(read(|_| vec![vec![0x99]; 5000]), Err(Code::Adapter));
    for data in [&[0, 0][..], &[0, 3, 1, 2, 3], &[0, 2, 1], &[3, 2, 1, 2]] {
        let cable = Cable::new("", 3);
        let (mut bus, bad) = (cable.open().unwrap(), [&[0x13], data].concat());
        cable.device().alter = Box::new(move |report| {
            vec![if report[0] == 0x13 {
                bad.clone()
            } else {
                report
            }]
        });
        assert_eq!(version(&mut bus).unwrap_err().code(), Code::BadReply);
    }
}

#[test]
fn a_configuration_that_does_not_take_is_an_error() {
    let cable = Cable::new("", 3);
    cable.device().ignores_configuration = true;
    assert_eq!(cable.open().err().unwrap().code(), Code::Adapter);
}

#[test]
fn an_adapter_is_chosen_by_serial_or_path_and_never_by_guess() {
    let device = |path: &str, serial: &str, has_usual_ids| Attached {
        path: path.into(),
        serial: serial.into(),
        has_usual_ids,
        i2c_node: None,
    };
    let all = [
        device("hid-0", "0001", false),
        device("hid-1", "00AB", true),
        device("hid-2", "0001", true),
        device("hid-3", "0001", true),
    ];
    assert_eq!(choose(&all[..2], "").unwrap(), all[1]);
    for (choice, index) in [("00ab", 1), ("hid-1", 1), ("hid-3", 3), ("hid-0", 0)] {
        assert_eq!(choose(&all, choice).unwrap(), all[index]);
    }
    let specs: Vec<_> = listing(&all).into_iter().map(|row| row.0).collect();
    assert_eq!(specs, ["cp2112:00AB", "cp2112:hid-2", "cp2112:hid-3"]);
    for choice in ["", "0001"] {
        let error = choose(&all, choice).unwrap_err();
        assert!(error.to_string().contains(&specs.join(", ")), "{error}");
    }
    assert_eq!(choose(&all, "7").unwrap_err().code(), Code::Adapter);
    assert_eq!(choose(&all[..1], "").unwrap_err().code(), Code::Adapter);
    assert_eq!(
        BusSpec::parse("CP2112").unwrap(),
        BusSpec::Cp2112("".into())
    );
}
