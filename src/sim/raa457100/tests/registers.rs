use super::*;

const RESET: &str = "00 00 54 10 0F 99 B1 56 8C D4 12 00 00 00 00 00  00 30 90 0A 20 00 20 40 20 30 00 0B 17 2E 5B 0B \
                     00 00 00 00 00 00 00 7D 20 0B 14 00 00 00 00 00  00 08 30 30 00 00 00 00 00 00 00 00 00 00 00 00 00";
const WRITABLE: &str = "01 01 FF FF DF FF FF FF FF FF 9F 03 7F FF FF 00  01 FF FF FF FF 07 FF FF FF 00 0F FF FF FF FF FF \
                        01 FF FF FF 00 00 00 FF FF FF FF 00 00 00 00 0F  00 00 00 00 04 01 00 00 00 00 00 00 00 00 00 00";

fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

#[test]
fn every_register_starts_at_its_reset_value_and_returns_to_it() {
    let host = Host::new("blank,uncalibrated");
    let dump = || {
        (0x00..=0x40)
            .map(|register| host.read(register))
            .collect::<Vec<_>>()
    };
    assert_eq!(dump(), bytes(RESET));
    host.write_protected(0x02, 0x00);
    host.write(0x11, 0x01);
    host.0.power_cycle();
    assert_eq!(host.read(0x31), 0x04);
    host.wait(50);
    assert_eq!(dump(), bytes(RESET));
}

#[test]
fn only_writable_bits_change() {
    for (register, writable) in (0..).zip(bytes(WRITABLE)) {
        let host = Host::new("");
        host.write(0x40, 0x01);
        let [low, high] = [0x00, 0xFF].map(|byte| {
            host.write(register, byte);
            host.read(register)
        });
        // The rectifier's monitor bits follow its manual setting.
        let monitor = if register == 0x1A { 0x70 } else { 0x00 };
        assert_eq!(low ^ high, writable | monitor, "{register:#04X}");
    }
}

#[test]
fn the_first_sixteen_are_protected() {
    let host = Host::new("");
    host.write(0x0E, 0x5A);
    host.write(0x10, 0x01);
    assert_eq!((host.read(0x0E), host.read(0x10)), (0x00, 0x01));
    host.write_protected(0x0E, 0x5A);
    assert_eq!(host.read(0x0E), 0x5A);
}

#[test]
fn a_transfer_stays_on_one_register_of_one_address() {
    let host = Host::new("");
    assert_eq!(host.transfer(&[0x02], 3).unwrap(), [0x54; 3]);
    host.transfer(&[0x11, 0x01, 0x02], 0).unwrap();
    assert_eq!((host.read(0x11), host.read(0x12)), (0x02, 144));
    assert!(host.0.exchange(0x0B, &[0x02], 1).is_err());
}

#[test]
fn thermistor_thresholds_wait_for_their_upload() {
    let host = Host::new("temperature-c=35");
    host.write_protected(0x06, 220);
    host.wait(100);
    assert_eq!((host.read(0x32), host.0.peek(0x106, 1)[0]), (0x30, 177));
    host.write_protected(0x0A, 0x80 | 10);
    host.wait(5);
    assert_eq!((host.read(0x0A), host.read(0x32)), (10, 0x40));
    assert_eq!(host.0.peek(0x105, 6), [153, 220, 86, 140, 212, 10]);
}

#[test]
fn rectifier_thresholds_wait_for_their_upload() {
    let host = Host::new("current-ma=-25");
    host.write(0x1E, 50);
    host.wait(100);
    assert_eq!((host.read(0x1A), host.0.peek(0x11E, 1)[0]), (0x50, 91));
    host.write(0x1F, 0x80 | 11);
    host.wait(5);
    assert_eq!((host.read(0x1F), host.read(0x1A)), (11, 0x40));
    assert_eq!(host.0.peek(0x11B, 5), [11, 23, 46, 50, 11]);
}

#[test]
fn results_change_only_when_latched() {
    let host = Host::new("cell-mv=3385");
    host.write(0x35, 0x01);
    assert_eq!((host.read(0x35), host.read(0x3B)), (0x01, 0x00));
    host.wait(4);
    host.set_cell(4000.0);
    host.wait(100);
    assert_eq!((host.read(0x35), host.read(0x3B)), (0x00, 0xA0));
    assert!(host.0.spent().chip > ms(3) && host.0.spent().chip <= ms(4));
}

#[test]
fn the_converter_is_off_in_discharge_mode() {
    let host = Host::new("off-charger");
    host.write(0x35, 0x01);
    host.wait(1000);
    assert_eq!(
        [0x31, 0x32, 0x35, 0x3B].map(|register| host.read(register)),
        [0x09, 0x00, 0x01, 0x00]
    );
}

#[test]
fn every_unit_converts_within_its_limits() {
    let mut thermistor_codes = std::collections::BTreeSet::new();
    for seed in 0..30 {
        let host = Host::new(&format!(
            "seed={seed},auto-charge,cell-mv=4100,temperature-c=30,current-ma=-10"
        ));
        assert!((host.convert(0x36) * 2.637 - 4606.0).abs() < 6.0);
        assert!((host.convert(0x38) * 0.04394 - 18.57).abs() < 0.15);
        assert!((host.convert(0x3A) * 1.318 - 4100.0).abs() < 3.0);
        assert!((host.convert(0x3C) * 0.6592 * 80.0 / 5600.0 - 8.571).abs() < 0.05);
        thermistor_codes.insert(host.convert(0x3E) as u16);
    }
    // 79.22 kΩ under 100 kΩ, where half a degree is 23 codes.
    assert!(
        thermistor_codes.len() > 1 && thermistor_codes.iter().all(|code| code.abs_diff(1811) < 23)
    );
    assert!((Host::new("cell-mv=3800,drift-mv=25.5").convert(0x3A) * 1.318 - 3825.5).abs() < 3.0);
}

#[test]
fn a_bus_read_clears_the_events_and_a_peek_does_not() {
    let host = Host::new("current-ma=-90");
    host.0.poke(0x30, &[0x03]);
    assert_eq!(
        (host.0.peek(0x30, 1)[0], host.0.peek(0x100, 1)[0]),
        (0x0B, 0)
    );
    assert_eq!(
        [host.read(0x30), host.read(0x30), host.0.peek(0x100, 1)[0]],
        [0x0B, 0x08, 2]
    );
}

#[test]
fn a_forbidden_access_is_counted_and_spoils_the_chip_until_power_goes() {
    for (write, read) in [
        (&[0x41][..], 1),
        (&[0x6F, 0x00], 0),
        (&[0x40, 0x40], 0),
        (&[0x40, 0x81], 0),
    ] {
        let host = Host::new("auto-charge,cell-mv=3800");
        let is_sound = || {
            [0; 2]
                .iter()
                .all(|_| (host.convert(0x3A) * 1.318 - 3800.0).abs() < 3.0)
        };
        host.write(0x40, 0x3F);
        host.transfer(write, read).unwrap();
        assert!(!is_sound() && host.0.meters().discharge_ma.unwrap().abs() < 0.1);
        host.0.power_cycle();
        assert!(is_sound());
        assert_eq!(host.0.peek(0x101, 1), [1]);
    }
}

#[test]
fn the_state_file_keeps_registers_and_pins_but_not_circumstances() {
    let folder = tempfile::tempdir().unwrap();
    let state = format!("state={}", folder.path().join("pack.json").display());
    Host::new(&format!("{state},auto-charge,off-charger")).write_protected(0x02, 0x04);
    let host = Host::new(&format!("{state},packet-ms=100"));
    host.wait(530);
    assert_eq!(
        [0x02, 0x31, 0x32, 0x24].map(|register| host.read(register)),
        [0x04, 0x08, 0x33, 0x00]
    );
    host.wait(10);
    assert_eq!(host.read(0x24), 0x42);
}
