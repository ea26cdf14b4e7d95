//! The ways to reach an instrument.

use packctl::unstable::sim::{Instruments, Model, Probe};

use crate::support::*;

/// Verifies against a voltmeter on a pseudo-terminal. Also gives how the run left that.
fn verify_with(address: fn(&str) -> String) -> (Ran, String) {
    let (desk, pack) = (Desk::new(), simulator("chip=raa457100,cell-mv=3750"));
    let meter = Instruments::new(pack)
        .serve_pty(Model::Dmm34461a(Probe::Cell(1)))
        .unwrap();
    let path = meter.address().trim_start_matches("serial:").to_string();
    desk.write(
        "b.toml",
        &format!(
            "[cell_meter]\npreset = 'keysight-34461a'\n{}",
            address(&path)
        ),
    );
    let ran = desk.run("--bus sim:chip=raa457100,cell-mv=3750 verify --bench b.toml");
    let line = desk
        .program("stty")
        .args(["-a", "-F", &path])
        .spawn()
        .unwrap();
    (ran, Ran::of(line).stdout)
}

#[test]
fn a_usb_instrument_is_a_plain_file() {
    verify_with(|path| format!("address = 'usbtmc:{path}'"))
        .0
        .exits(0)
        .says("verified");
    verify_with(|_| "address = 'usbtmc:b.toml'".into())
        .0
        .exits(3)
        .says("no instrument");
}

/// A pseudo-terminal keeps no parity or width, so only these can be seen on one.
#[test]
fn a_serial_port_takes_its_framing() {
    let (ran, line) = verify_with(|path| {
        format!("address = 'ASRL{path}::INSTR'\nframing = '8-n-2'\nflow_control = 'RTS/CTS'")
    });
    ran.exits(0);
    assert!(
        line.contains(" cstopb") && line.contains(" crtscts"),
        "{line}"
    );
    let (_, line) = verify_with(|path| format!("address = 'serial:{path}'"));
    assert!(
        line.contains("-cstopb") && line.contains("-crtscts"),
        "{line}"
    );
    verify_with(|path| format!("address = 'serial:{path}'\nframing = '9X1'"))
        .0
        .exits(2)
        .says("7E1");
}

#[test]
fn any_other_visa_name_is_told_what_to_use() {
    let desk = Desk::new();
    for (name, advice) in [
        (
            "TCPIP0::meter.invalid::inst0::INSTR",
            "tcp:meter.invalid:5025",
        ),
        ("TCPIP::meter.invalid::hislip0", "tcp:meter.invalid:5025"),
        ("USB0::0x2A8D::0x1301::MY1::INSTR", "usbtmc:/dev/usbtmc0"),
        ("ASRL3::INSTR", "serial:PATH"),
        ("GPIB0::22::INSTR", "exec: bench"),
    ] {
        desk.write(
            "b.toml",
            &format!("[cell_meter]\npreset = 'keysight-34461a'\naddress = '{name}'"),
        );
        desk.run("--bus sim verify --bench b.toml")
            .exits(2)
            .says(advice);
    }
}
