//! Devices that are none of ours, at our addresses, are never written to.

use std::time::Duration;

use packctl::unstable::sim::Simulator;
use packctl::unstable::{Connection, Options, Search, families};
use packctl::{Code, PecMode};

use crate::support::*;

const BYTES_WRITTEN: u32 = 0x10000;
const CHIPS: [(&str, u8); 3] = [("raj240080", 0x0B), ("mm8118", 0x55), ("raa457100", 0x0A)];
const SEEDED: [&str; 4] = ["random", "text", "small", "sparse"];
#[rustfmt::skip]
const PATTERNS: [&str; 10] =
    ["FF", "00", "01", "04", "0100", "0001", "01FF", "FF01", "0200", "1881"];
#[rustfmt::skip]
const NASTY: [&str; 13] = [
    "content=module",
    "content=module,bytes=0x62:08",
    // A locked boot program, an unlocked one, and a busy one.
    "content=blank,bytes=0x41:01FF",
    "content=zeros,bytes=0x41:01FF+0x55:0100+0x70:0100",
    "content=blank,bytes=0x70:0100",
    "content=blank,bytes=0x70:01",
    // A mode with its right PEC, and the locked answer where the firmware NACKs.
    "content=zeros,bytes=0x41:0200PP+0x5F:2006+0x52:04+0x18:01FF01FF+0x20:01FF",
    "content=blank,bytes=0x41:9900+0x18:01FF01FF+0x20:01FF",
    // A gauge's answer, name or voltage alone.
    "content=zeros,bytes=0x00:1881",
    "content=random,bytes=0x62:074D4D383131384700",
    "content=zeros,bytes=0x08:740E",
    // A receiver's reserved bits and mode.
    "content=zeros,bytes=0x05:99",
    "content=zeros,bytes=0x02:54100F99B1+0x31:08",
];
#[rustfmt::skip]
const COMMANDS: [&str; 18] = [
    "scan", "scan --all", "doctor", "read", "read --all", "watch --count 1", "calibrate", "verify",
    "settings show", "settings check", "settings save out.toml", "settings diff p.toml",
    "flash p.toml", "provision p.toml --serial 1", "reset", "erase calibration", "erase history",
    "--boot-id 0123456789 settings show",
];
#[rustfmt::skip]
const OWN_COMMANDS: [&[&str]; 3] = [
    &[
        "write extra_function 0x1236", "raj power-down", "raj sleep", "raj fet-test",
        "raj ad-conversion", "raj skip-calibration", "raj save-history", "raj afe-read 2",
        "raj afe-write 2 0", "raj calibration", "raj history", "raj leave-boot",
    ],
    &[
        "write at_rate 1mA", "mm seal", "mm unseal", "mm full-access", "mm control reset",
        "mm power sleep", "mm ocv", "mm calibration-mode on", "mm lock-level 1",
        "mm block 2 --write 00", "mm manufacturer A", "mm lifetime", "mm authenticate",
    ],
    &[
        "write chg_en 1", "raa start-charging", "raa stop-charging", "raa interrupts",
        "raa send 0x10 1 2", "raa wait",
    ],
];

fn devices(seeds: u64) -> Vec<String> {
    let pec = crc::Crc::<u8>::new(&crc::CRC_8_SMBUS).checksum(&[0x16, 0x41, 0x17, 2, 0]);
    let mut contents = Vec::from(NASTY.map(|nasty| nasty.replace("PP", &format!("{pec:02X}"))));
    contents.extend(PATTERNS.map(|pattern| format!("pattern={pattern}")));
    for seed in 0..seeds {
        contents.extend(SEEDED.map(|content| format!("content={content},seed={seed}")));
    }
    let eeproms = contents.iter().flat_map(|content| {
        [1, 2].map(|bytes| format!("chip=eeprom,address-bytes={bytes},{content}"))
    });
    // 01 FF to everything is a locked boot program, as far as anything is known of one.
    let replies = PATTERNS.iter().filter(|reply| **reply != "01FF");
    eeproms
        .chain(replies.map(|reply| format!("chip=acks-all,pattern={reply}")))
        .collect()
}

fn search(device: &Simulator, options: Options, pec: PecMode) -> packctl::Result<&'static str> {
    let mut link = Connection::simulated(device.clone()).link;
    link.pec_mode = pec;
    let identity = Search::USUAL.run(&mut link, &options)?;
    Ok(identity.chip.name)
}

fn named(chip: &str, address: u8) -> Options {
    Options {
        chip: families::chip_named(chip).ok(),
        address: Some(address),
        ..Options::default()
    }
}

#[test]
fn no_foreign_device_is_written_to_or_taken_for_a_chip_that_can_be() {
    let mut searches = 0;
    for device in devices(50) {
        for (_, address) in CHIPS {
            let foreign = simulator(&format!("{device},address={address}"));
            for chip in ["none", "raj240080", "mm8118", "raa457100"] {
                for pec in [PecMode::Auto, PecMode::Off] {
                    let found = search(&foreign, named(chip, address), pec).ok();
                    let case = format!("{device} at {address:#04X} as {chip}, {pec:?}");
                    assert!(matches!(found, None | Some("sbs")), "{case}: {found:?}");
                    assert_eq!(foreign.peek(BYTES_WRITTEN, 1), [0], "{case}");
                    searches += 1;
                }
            }
        }
    }
    assert_eq!(searches, 455 * 24);
}

#[test]
fn no_command_writes_a_byte_to_a_foreign_device() {
    let (desk, devices) = (Desk::new(), devices(2));
    let (mut random, mut runs) = (fastrand::Rng::with_seed(11), 0);
    for ((chip, home), own) in CHIPS.into_iter().zip(OWN_COMMANDS) {
        desk.write("p.toml", &format!("chip = '{chip}'\n[settings]\n"));
        for command in COMMANDS.iter().chain(own) {
            let away = CHIPS[random.usize(..3)].1;
            for (address, flags) in [
                (home, String::new()),
                (home, "--yes".into()),
                (home, format!("--chip {chip}")),
                (home, format!("--chip {chip} --yes")),
                (home, format!("--chip {chip} --yes --pec off")),
                (away, format!("--chip {chip} --yes --address {away}")),
            ] {
                let device = &devices[random.usize(..devices.len())];
                let line = format!("--bus sim:{device},address={address} {flags} {command}");
                desk.write("state", "");
                let ran = desk.run(&line.replace("sim:", "sim:state=state,"));
                if desk.read("state").is_empty() {
                    // Some commands are refused before the bus is opened.
                    ran.exits(4);
                    continue;
                }
                let after = simulator(&format!("state={}", desk.path("state").display()));
                assert_eq!(after.peek(BYTES_WRITTEN, 1), [0], "{line}");
                assert_eq!(after.peek(0, 256), simulator(device).peek(0, 256), "{line}");
                runs += 1;
            }
        }
    }
    assert!(runs >= 490, "only {runs} of 510 reached the bus");
}

/// An EEPROM that holds what `chip` reads as.
fn copy_of(chip: &str, address: u8, registers: u8) -> Simulator {
    let original = simulator(&format!("chip={chip}"));
    let copy = simulator(&format!("chip=eeprom,content=zeros,address={address}"));
    for register in 0..registers {
        let byte = original.exchange(address, &[register], 1).unwrap();
        copy.poke(register.into(), &byte);
    }
    copy
}

#[test]
fn a_copy_of_a_gauges_commands_gets_its_bytes_back() {
    let copy = copy_of("mm8118", 0x55, 0x80);
    let before = copy.peek(0, 256);
    let error = search(&copy, named("mm8118", 0x55), PecMode::Auto).unwrap_err();
    assert_eq!(error.code(), Code::WrongChip, "{error}");
    assert!(error.next_step().contains("put back"));
    assert_eq!(copy.peek(0, 256), before);
}

#[test]
fn a_copy_of_a_receivers_registers_gets_its_byte_back() {
    let copy = copy_of("raa457100", 0x0A, 0x41);
    let before = copy.peek(0, 256);
    let mut battery = packctl::Battery::on_bus(copy.clone(), copy.clock(), None, None).unwrap();
    assert!(battery.read(&["battery_voltage"]).is_err());
    assert_eq!(copy.peek(0, 256), before);
}

#[test]
fn a_gauge_is_found_in_any_state_and_under_any_name() {
    let names = [
        "4D4D3831313847",
        "4D4D3830313343",
        "41",
        "00",
        "FF",
        "8118002100",
    ];
    let states = [
        "",
        "blank",
        "blank,cell-mv=0",
        "unsealed,calibration-mode",
        "shutdown",
        "cell-mv=900",
        "cell-mv=5500",
        "celsius,temperature-c=0",
        "celsius,temperature-c=-20",
        "temperature-c=85,current-ma=-3000",
        "big-endian",
    ];
    for name in names {
        for state in states {
            let gauge = simulator(&format!("chip=mm8118,model-name={name},{state}"));
            let assert_found = |moment: &str| {
                let found = search(&gauge, Options::default(), PecMode::Auto);
                assert_eq!(found.ok(), Some("mm8118"), "{name}, {state}, {moment}");
            };
            assert_found("new");
            for (mode, moment) in [(1, "asleep"), (3, "in standby"), (2, "shut down")] {
                gauge.exchange(0x55, &[0x6E, mode, 0], 0).unwrap();
                gauge.clock().sleep(Duration::from_secs(1));
                assert_found(moment);
            }
        }
    }
}

#[test]
fn a_receiver_is_found_with_every_threshold_changed() {
    let receiver = simulator("chip=raa457100");
    for register in [
        0x05..=0x09,
        0x11..=0x14,
        0x16..=0x18,
        0x1B..=0x1E,
        0x28..=0x2A,
    ] {
        register.for_each(|register| receiver.poke(register, &[0x61]));
    }
    assert_eq!(receiver.peek(0x2A, 1), [0x61]);
    let found = search(&receiver, Options::default(), PecMode::Auto);
    assert_eq!(found.ok(), Some("raa457100"));
}
