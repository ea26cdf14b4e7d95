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
        "localhost",
    ] {
        has(
            &refusal(address(text)),
            "line 3: address: write tcp:HOST:PORT, serial:PATH or usbtmc:PATH",
        );
    }
    has(
        &refusal(address("TCPIP0::localhost::INSTR")),
        "line 3: address: VXI-11 and HiSLIP are not spoken; write tcp:localhost:5025",
    );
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

/// A file with `top`, and a table for each role. Each is at an address of its own.
fn bench(top: &str, tables: &[(&str, &str)]) -> packctl::Result<BenchSpec> {
    let folder = Folder::new();
    let table =
        |(role, keys): &(&str, &str)| format!("[{role}]\naddress = 'serial:{role}'\n{keys}\n");
    let meter = "[pack_meter]\naddress = 'serial:meter'\nread = 'READ?'";
    let tables: String = tables.iter().map(table).collect();
    folder.write("bench.toml", format!("{top}\n{tables}{meter}"));
    BenchSpec::parse("bench.toml", folder.root())
}

const E36312A: (&str, &str) = (
    "cell_source",
    "preset = 'keysight-e36312a'\nchannels = [1, 2]",
);
const ABS: (&str, &str) = ("cell_source", "preset = 'bloomy-abs'\nchannels = [1, 2]");

#[test]
fn a_file_that_breaks_a_rating_is_refused_with_its_line() {
    let rigol = ("charger", "preset = 'rigol-dp832'");
    let source = |keys| ("cell_source", keys);
    for (top, tables, words) in [
        (
            "max_current = '1.5 A'",
            &[E36312A][..],
            "line 2: cell_source: channel 2 is rated for 1000 mA",
        ),
        (
            "max_current = '6 A'",
            &[ABS],
            "line 2: cell_source: channel 1 is rated for 5000 mA",
        ),
        (
            "max_current = '5 A'",
            &[("current_meter", "preset = 'keysight-34461a'")],
            "line 2: current_meter: its input is rated for 3000 mA, and max_current is 5000 mA",
        ),
        (
            "max_current = '35 A'",
            &[("load", "preset = 'siglent-sdl1020x'")],
            "line 2: load: its input",
        ),
        (
            "",
            &[source("preset = 'rigol-dp832'\nchannels = [1, 2, 3]")],
            "2 and 3 share a ground",
        ),
        (
            "",
            &[source("preset = 'rigol-dp832'\nchannels = [4]")],
            "has no channel 4",
        ),
        ("", &[E36312A, rigol], "line 2: cell_source: it cannot sink"),
        (
            "max_charge_current = '4 A'",
            &[ABS, rigol],
            "line 6: charger: channel 1 is rated for 3000",
        ),
        (
            "",
            &[ABS, ("charger", "preset = 'keysight-e36312a'")],
            "rated for 6000 mV, and the stack",
        ),
    ] {
        has(&refusal(bench(top, tables)), words);
    }
}

#[test]
fn a_ceiling_that_is_left_out_stays_within_the_ratings() {
    let Ok(BenchSpec::Scpi(file, _)) = bench("", &[E36312A]) else {
        panic!("refused")
    };
    assert_eq!(file.max_current_ma, 1000.0);
}

#[test]
fn a_meter_on_another_input_is_not_held_to_its_presets() {
    let shunt = "preset = 'keysight-34461a'\nsetup = 'CONF:VOLT:DC 0.1'\nscale = 100";
    assert!(bench("max_current = '20 A'", &[("current_meter", shunt)]).is_ok());
}

#[test]
fn what_cannot_be_filled_or_judged_is_refused_with_its_line() {
    for (role, keys, words) in [
        (
            "load",
            "setup = 'RANG {amps}'",
            "line 5: setup: only {channel}",
        ),
        ("load", "off = 'CURR {ma}'", "line 5: off: only {channel}"),
        ("load", "on = 'VOLT {volts}'", "line 5: on: only {channel}"),
        ("load", "read_back = 'CURR?'", "needs its reply"),
        ("load", "state = 'INP'", "must be a query"),
        ("load", "terminator = 'NUL'", "line 5: terminator"),
        (
            "current_meter",
            "read = 'MEAS? {amps}'",
            "line 5: read: only {channel}",
        ),
        (
            "current_meter",
            "accuracy = '0.05'",
            "line 5: accuracy: write it as in",
        ),
    ] {
        let keys = format!("preset = 'rigol-dl3021'\n{keys}");
        has(&refusal(bench("", &[(role, &keys)])), words);
    }
}
