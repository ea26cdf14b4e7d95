//! Both USB bridges, on a pseudo-terminal.

use std::io::{BufRead, BufReader, Write};
use std::process::Child;

use packctl::unstable::sim::{BridgeKind, ServedBridge};

use crate::support::*;

const BRIDGES: [(BridgeKind, &str); 2] = [
    (BridgeKind::I2cDriver, "i2cdriver"),
    (BridgeKind::UsbIss, "usb-iss"),
];

/// `packctl sim serve`, until dropped.
pub struct Server(Child, pub String);

impl Server {
    pub fn start(desk: &Desk, line: &str) -> Self {
        let (mut child, mut bus) = (desk.start(line), String::new());
        BufReader::new(child.stdout.take().unwrap())
            .read_line(&mut bus)
            .unwrap();
        Self(child, format!("--bus {}", bus.trim()))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn read_flash_and_calibrate(bridge: &str) {
    let desk = Desk::new();
    let server = Server::start(
        &desk,
        &format!(
            "--bus sim:blank,ignore-first-write sim serve --bridge {bridge} --bench-file bench.toml"
        ),
    );
    let bus = &server.1;
    desk.run(&format!("{bus} read"))
        .exits(0)
        .says("fixed_data_error");
    desk.run(&format!(
        "{bus} --yes flash {}",
        example("raj240080-4s.toml")
    ))
    .exits(0);
    desk.run(&format!("{bus} calibrate --bench bench.toml"))
        .exits(0)
        .says("calibrated (2-point)");
    let ran = desk.run(&format!("{bus} --json read")).exits(0);
    assert_eq!(
        (ran.value("device_name"), ran.json()["simulated"].clone()),
        ("EXAMPLE-4S".into(), true.into())
    );
}

#[test]
fn read_flash_and_calibrate_over_the_i2cdriver() {
    read_flash_and_calibrate("i2cdriver");
}

#[test]
fn read_flash_and_calibrate_over_the_usb_iss() {
    read_flash_and_calibrate("usb-iss");
}

#[test]
fn a_checked_read_takes_one_round_trip() {
    for (kind, name) in BRIDGES {
        let (desk, bridge) = (
            Desk::new(),
            ServedBridge::start(kind, simulator("realtime")).unwrap(),
        );
        let trips = |count: usize| {
            let before = bridge.round_trips();
            desk.run(&format!(
                "--bus {name}:{} --chip raj240080 read {}",
                bridge.path(),
                "voltage ".repeat(count)
            ))
            .exits(0);
            bridge.round_trips() - before
        };
        assert_eq!(trips(21) - trips(1), 20, "{name}");
    }
}

#[test]
fn the_gauge_is_detected_and_flashed_over_both() {
    for (kind, name) in BRIDGES {
        let (desk, bridge) = (
            Desk::new(),
            ServedBridge::start(kind, simulator("chip=mm8118,realtime")).unwrap(),
        );
        assert_eq!(
            desk.run(&format!("--bus {name}:{} --json read", bridge.path()))
                .exits(0)
                .json()["chip"],
            "mm8118"
        );
        desk.run(&format!(
            "--bus {name}:{} --yes flash {}",
            bridge.path(),
            example("mm8118.toml")
        ))
        .exits(0);
    }
}

#[test]
fn the_receiver_works_over_the_usb_iss_and_the_i2cdriver_is_too_fast() {
    let (desk, file) = (Desk::new(), example("raa457100.toml"));
    let slow =
        ServedBridge::start(BridgeKind::UsbIss, simulator("chip=raa457100,realtime")).unwrap();
    desk.run(&format!("--bus usb-iss:{} read", slow.path()))
        .exits(0)
        .says("charge_mode_2");
    desk.run(&format!(
        "--bus usb-iss:{} --yes write chg_en 1",
        slow.path()
    ))
    .exits(4)
    .says("--chip raa457100");
    desk.run(&format!("--bus usb-iss:{} --yes apply {file}", slow.path()))
        .exits(0);
    let fast =
        ServedBridge::start(BridgeKind::I2cDriver, simulator("chip=raa457100,realtime")).unwrap();
    desk.run(&format!(
        "--bus i2cdriver:{} --chip raa457100 --trace trace read",
        fast.path()
    ))
    .exits(4)
    .says("too fast")
    .says("usb-iss");
    assert!(desk.sent_nothing("trace"));
}

#[test]
fn an_unconfirmed_part_needs_its_flag_on_a_real_bus() {
    let pack = simulator("chip=raj240100,realtime");
    let (desk, bridge) = (
        Desk::new(),
        ServedBridge::start(BridgeKind::UsbIss, pack.clone()).unwrap(),
    );
    let flash = format!(
        "--bus usb-iss:{} --yes flash {}",
        bridge.path(),
        example("raj240100-10s.toml")
    );
    desk.run(&flash)
        .exits(4)
        .says("one RAJ240080 only")
        .says("--allow-unconfirmed-boot");
    assert_eq!(word(&pack, 0x0B, 0x41), Some(0x02));
    desk.run(&format!("{flash} --allow-unconfirmed-boot"))
        .exits(0);
}

#[test]
fn a_half_sent_command_is_resynchronised() {
    let (desk, bridge) = (
        Desk::new(),
        ServedBridge::start(BridgeKind::I2cDriver, simulator("realtime")).unwrap(),
    );
    std::fs::File::options()
        .write(true)
        .open(bridge.path())
        .unwrap()
        .write_all(&[b's', 0x16, 0xFF, 0x09])
        .unwrap();
    desk.run(&format!("--bus i2cdriver:{} read", bridge.path()))
        .exits(0)
        .says("SIM-RAJ240080");
}

#[test]
fn a_second_process_a_held_clock_and_unplugging_each_get_their_own_error() {
    for (kind, name) in BRIDGES {
        let (desk, pack) = (Desk::new(), simulator("realtime"));
        let bridge = ServedBridge::start(kind, pack.clone()).unwrap();
        let bus = format!("--bus {name}:{}", bridge.path());
        let watcher = desk.start(&format!("{bus} watch --interval 20ms --csv log.csv"));
        wait_until(|| desk.path("log.csv").exists());
        desk.run(&format!("{bus} read"))
            .exits(3)
            .says("error[bus-busy]");
        drop(bridge);
        Ran::of(watcher).exits(3).says("error[unplugged]");
    }
    let held = ServedBridge::start(BridgeKind::I2cDriver, simulator("realtime,stuck=1")).unwrap();
    Desk::new()
        .run(&format!("--bus i2cdriver:{} read", held.path()))
        .exits(3)
        .says("clock was held low");
}

#[test]
fn the_wrong_kind_of_bridge_is_said_to_be_so() {
    let bridge = ServedBridge::start(BridgeKind::I2cDriver, simulator("realtime")).unwrap();
    Desk::new()
        .run(&format!("--bus usb-iss:{} read", bridge.path()))
        .exits(3)
        .says("does not answer as a USB-ISS");
}

#[test]
fn an_i2cdriver_tells_a_stuck_sda_from_a_held_clock() {
    for (fault, says) in [
        ("sda-low", "SDA is stuck low"),
        ("stuck=1", "the clock was held low"),
    ] {
        let pack = simulator(&format!("realtime,{fault}"));
        let bridge = ServedBridge::start(BridgeKind::I2cDriver, pack).unwrap();
        Desk::new()
            .run(&format!("--bus i2cdriver:{} --pec off read", bridge.path()))
            .exits(3)
            .says(says);
    }
}
