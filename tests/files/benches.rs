//! Bench files. They are only parsed: nothing here connects to an address.

use packctl::unstable::BenchSpec;

use crate::support::*;

/// The meter's address, commands and scale.
fn meter(keys: &str) -> packctl::Result<(String, Vec<String>, f64)> {
    let folder = Folder::new();
    folder.write("bench.toml", format!("[cell_meter]\n{keys}"));
    let BenchSpec::Scpi(bench, _) = BenchSpec::parse("bench.toml", folder.root())? else {
        unreachable!()
    };
    let meter = &bench.instruments[0];
    Ok((meter.address.to_string(), meter.work.clone(), meter.scale))
}

#[test]
fn addresses() {
    let address = |text: &str| {
        meter(&format!("preset = 'Keysight 34461A'\naddress = '{text}'")).map(|meter| meter.0)
    };
    for text in [
        "tcp:localhost",
        "TCP://LocalHost:5025",
        " tcp: localhost ",
        "TCPIP0::localhost::5025::SOCKET",
    ] {
        assert_eq!(address(text).unwrap(), "tcp:localhost:5025", "{text}");
    }
    assert_eq!(address("tcp:[::1]").unwrap(), "tcp:[::1]:5025");
    assert_eq!(address("Serial:COM3").unwrap(), "serial:COM3");
    for text in [
        "tcp:",
        "serial:",
        "tcp:localhost:50250000",
        "tcp:localhost:x",
        "TCPIP0::localhost::INSTR",
        "localhost",
    ] {
        has(
            &refusal(address(text)),
            "line 3: address: write tcp:HOST:PORT or serial:PATH",
        );
    }
}

#[test]
fn placeholders_take_any_letter_case() {
    let meter =
        meter("address = 'serial:COM3'\nchannels = [1, 2]\nread = 'MEAS? (@{Channel})'").unwrap();
    assert_eq!(meter.1, ["MEAS? (@{channel})"]);
}

#[test]
fn a_scale_keeps_every_digit() {
    let scale = |text: &str| {
        meter(&format!(
            "address = 'serial:COM3'\nread = 'READ?'\nscale = {text}"
        ))
    };
    for (text, value) in [
        ("'0,00125'", 0.00125),
        ("0.00125", 0.00125),
        ("1.002", 1.002),
    ] {
        assert_eq!(scale(text).unwrap().2, value);
    }
    has(&refusal(scale("0")), "would make every reading 0");
}

#[test]
fn several_channels_in_one_string_are_not_taken_for_one() {
    for channels in ["'101,102'", "'101:104'"] {
        let keys = format!(
            "address = 'serial:COM3'\nread = 'MEAS? (@{{channel}})'\nchannels = {channels}"
        );
        has(&refusal(meter(&keys)), "list the channels one by one");
    }
}
