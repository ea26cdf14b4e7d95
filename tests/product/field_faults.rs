//! Faults that people have reported against other tools, each with the right result.

use std::sync::{Arc, Mutex};

use packctl::PecMode;
use packctl::unstable::sim::Simulator;
use packctl::unstable::{Link, Search};
use packctl::{Battery, Bus, Capabilities, Code, Form, Result, Transfer};

use crate::support::*;

/// The simulator behind an adapter with a fault of the test's choosing.
struct Faulty<F>(Simulator, Capabilities, F);

impl<F: FnMut(&mut Simulator, &Transfer) -> Result<Vec<u8>> + Send> Bus for Faulty<F> {
    fn capabilities(&self) -> Capabilities {
        self.1.clone()
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        self.2(&mut self.0, transfer)
    }
}

fn battery(
    adapter: Capabilities,
    fault: impl FnMut(&mut Simulator, &Transfer) -> Result<Vec<u8>> + Send + 'static,
) -> Result<Battery> {
    let pack = simulator("");
    Battery::on_bus(
        Faulty(pack.clone(), adapter, fault),
        pack.clock(),
        Some("raj240080"),
        None,
    )
}

fn plain(pack: &mut Simulator, transfer: &Transfer) -> Result<Vec<u8>> {
    pack.transfer(&Transfer::i2c(
        transfer.address,
        &transfer.write,
        transfer.read,
    ))
}

#[test]
fn a_missing_or_broken_block_read_still_gives_the_name() {
    for forms in [
        vec![Form::I2c],
        vec![Form::Word, Form::I2cBlock],
        vec![Form::Word, Form::Block, Form::I2cBlock],
    ] {
        let mut adapter = Capabilities::default();
        (adapter.reads, adapter.writes) = (forms.clone(), forms);
        let zeros = |pack: &mut Simulator, transfer: &Transfer| {
            if transfer.form == Form::Block {
                Ok(Vec::new())
            } else {
                plain(pack, transfer)
            }
        };
        assert_eq!(
            battery(adapter, zeros)
                .unwrap()
                .read(&["device_name"])
                .unwrap()[0]
                .to_string(),
            "SIM-RAJ240080"
        );
    }
}

#[test]
fn an_impossible_block_count_is_a_clear_error() {
    for count in [0, 34, 255] {
        let wrong_count = move |pack: &mut Simulator, transfer: &Transfer| {
            let mut reply = plain(pack, transfer)?;
            reply[0] = if transfer.write == [0x21] {
                count
            } else {
                reply[0]
            };
            Ok(reply)
        };
        let error = battery(Capabilities::default(), wrong_count)
            .unwrap()
            .read(&["device_name"])
            .unwrap_err();
        assert!(
            error.to_string().contains(&format!("count is {count}")),
            "{error}"
        );
    }
}

#[test]
fn all_ones_say_that_nothing_drives_the_bus() {
    for extra in ["", "--pec off", "--chip mm8118", "--chip raa457100"] {
        let ran = Desk::new()
            .run(&format!("--bus sim:undriven read {extra}"))
            .exits(3)
            .says("nothing drives the bus");
        assert!(!ran.stderr.contains("bad PEC"));
    }
}

#[test]
fn a_stop_in_place_of_a_repeated_start_is_named_and_pec_is_kept() {
    let desk = Desk::new();
    desk.run("--bus sim:split-reads --trace trace read")
        .exits(3)
        .says("STOP where a repeated START belongs");
    assert!(
        desk.transactions("trace")
            .iter()
            .all(|(write, read)| write.len() == 2 && *read > 0)
    );
}

#[test]
fn slipped_bits_are_retried_and_counted_with_pec() {
    let desk = Desk::new();
    for seed in 0..10 {
        assert_eq!(
            desk.run(&format!(
                "--bus sim:flip=0.02,seed={seed} --json read 0x5F 0x10 0x5F 0x10"
            ))
            .exits(0)
            .value("full_charge_capacity"),
            3000
        );
    }
    let findings = desk
        .run("--bus sim:flip=0.003 --json doctor")
        .exits(0)
        .json()["findings"]
        .clone();
    let link = findings
        .as_array()
        .unwrap()
        .iter()
        .find(|finding| finding["code"] == "link")
        .unwrap();
    assert!(
        link["level"] == "warning" && link["message"].as_str().unwrap().contains("bad PEC"),
        "{link}"
    );
}

#[test]
fn without_pec_an_outlier_reaches_no_stored_value() {
    let (profile, clean) = (profile("raj240080", "NORMAL_CC = 1234"), simulator("tail"));
    Desk::new().flash(&clean, &profile).unwrap();
    for seed in 0..30 {
        let (desk, pack) = (Desk::new(), simulator("tail"));
        pack.set_faults(&format!("seed={seed},flip=0.003")).unwrap();
        let mut link = Link::new(Box::new(pack.clone()), pack.clock());
        link.pec_mode = PecMode::Off;
        let mut opened = Search::USUAL.open(link, desk.options(&pack)).unwrap();
        opened.flash(&profile.wanted(false).unwrap()).unwrap();
        assert!(
            pack.peek(0xD800, 1024) == clean.peek(0xD800, 1024),
            "seed {seed}"
        );
    }
}

#[test]
fn a_long_stretch_says_that_the_clock_was_held() {
    Desk::new()
        .run("--bus sim:stuck=1 read")
        .exits(3)
        .says("error[clock-held]")
        .says("held low");
}

#[test]
fn an_8_bit_address_gets_a_suggestion_and_no_conversion() {
    let desk = Desk::new();
    desk.run("--bus sim --address 0x16 --trace trace read")
        .exits(3)
        .says("--address 0x0B");
    assert!(!desk.read("trace").contains("\"address\":\"0B\""));
    desk.run("--bus sim --chip mm8118 --address 0xAA read")
        .exits(2)
        .says("--address 0x55");
}

#[test]
fn a_bus_that_fails_halfway_gives_errors_and_never_values() {
    let json = Desk::new()
        .run("--bus sim:cut=14 --json read")
        .exits(3)
        .json();
    let (good, bad): (Vec<_>, Vec<_>) = json["readings"]
        .as_array()
        .unwrap()
        .iter()
        .partition(|reading| reading["error"].is_null());
    assert!(json["ok"] == false && good.len() > 2 && bad.len() > 2);
    assert!(
        bad.iter()
            .all(|reading| reading["raw"].is_null() && reading["value"].is_null())
    );
}

#[test]
fn a_discharge_is_negative_in_table_json_and_csv() {
    let bytes_0e_fc = |pack: &mut Simulator, transfer: &Transfer| match transfer.write[..] {
        [0x0A] => Ok(vec![
            0x0E,
            0xFC,
            crc::Crc::<u8>::new(&crc::CRC_8_SMBUS).checksum(&[0x16, 0x0A, 0x17, 0x0E, 0xFC]),
        ]),
        _ => plain(pack, transfer),
    };
    let reading = battery(Capabilities::default(), bytes_0e_fc)
        .unwrap()
        .read(&["current"])
        .unwrap()
        .remove(0);
    assert_eq!(reading.to_string(), "-1010 mA");
    assert_eq!(
        reading.to_json("code").to_string(),
        r#"{"code":10,"name":"current","raw":64526,"value":-1010,"unit":"mA","common_name":"current"}"#
    );
    assert_eq!(reading.to_csv(), "-1010");
}

#[test]
fn a_bus_where_every_address_acks_is_a_fault() {
    for line in [
        "sim:sda-low scan",
        "sim:sda-low scan --all",
        "sim:undriven scan",
        "sim:undriven scan --all",
    ] {
        let ran = Desk::new()
            .run(&format!("--bus {line}"))
            .exits(3)
            .says("every address ACKs");
        assert!(ran.stdout.is_empty());
    }
}

/// The kernel's side of this is in the rig.
#[test]
fn a_bound_driver_ends_the_search_at_once() {
    let calls = Arc::new(Mutex::new(0));
    let counted = calls.clone();
    let bound = move |_: &mut Simulator, _: &Transfer| {
        *counted.lock().unwrap() += 1;
        Err(Code::DriverBound.error("sbs-battery owns the address"))
    };
    assert_eq!(
        battery(Capabilities::default(), bound)
            .err()
            .unwrap()
            .code(),
        Code::DriverBound
    );
    assert_eq!(*calls.lock().unwrap(), 1);
}

#[test]
fn a_write_that_fails_after_the_erase_stays_in_boot_mode_and_a_rerun_finishes() {
    let (desk, file) = (Desk::new(), example("raj240080-4s.toml"));
    desk.run(&format!(
        "--bus sim:write-fails,state=pack --yes flash {file}"
    ))
    .exits(3)
    .says("writing flash at 0xD804: not acknowledged")
    .says("still in boot mode");
    desk.run("--bus sim:state=pack doctor")
        .exits(1)
        .says("boot mode");
    desk.run(&format!("--bus sim:state=pack --yes flash {file}"))
        .exits(0)
        .says("resuming");
}

#[test]
fn other_firmware_and_other_layouts_block_writes() {
    let (desk, file) = (Desk::new(), example("raj240080-4s.toml"));
    for (bus, command) in [
        ("commercial", "reset"),
        ("commercial", "erase calibration"),
        ("commercial", &format!("flash {file}")),
        ("firmware=0x0700", &format!("flash {file}")),
    ] {
        desk.run(&format!("--bus sim:{bus} --yes --trace trace {command}"))
            .exits(4);
        assert!(
            desk.transactions("trace").iter().all(|(_, read)| *read > 0),
            "{bus}: {command} wrote"
        );
    }
    // The application runs on what it loaded at start-up, and the block now says otherwise.
    let moved = simulator("");
    let code = moved.peek(0x2000, 1024);
    moved.poke(0xD800, &code);
    assert_eq!(
        desk.flash(&moved, &load(&file))
            .unwrap_err()
            .code()
            .exit_code(),
        4
    );
    assert!(moved.peek(0xD800, 1024) == code);
}

#[test]
fn no_option_waives_a_wrong_part() {
    let desk = Desk::new();
    desk.run("--bus sim:chip=raj240100 --chip raj240080 --yes --allow-unconfirmed-boot reset")
        .exits(4)
        .says("10 cells");
    desk.run("--bus sim:chip=raj240090,cells=4 --chip raj240080 --yes reset")
        .exits(4)
        .says("chip temperature");
    desk.run("--bus sim:chip=raj240080 --chip raj240100 --yes reset")
        .exits(4)
        .says("0x25");
    desk.run(&format!(
        "--bus sim --chip raj240075 --yes flash {}",
        example("raj240080-4s.toml")
    ))
    .exits(4)
    .says("error[wrong-chip]");
}
