use super::*;

const HOUR: u64 = 3_600_000;

/// Flags, with Safety Status above it.
fn alarms(host: &Host) -> u32 {
    u32::from(host.word(0x0A)) | u32::from(host.word(0x1A)) << 16
}

#[test]
fn every_unit_reads_within_its_limits() {
    let mut voltages = std::collections::BTreeSet::new();
    for seed in 0..40 {
        let host = Host::new(&format!(
            "seed={seed},cell-mv=4300,current-ma=-1010,temperature-c=31"
        ));
        voltages.insert(host.word(0x08));
        assert!(host.signed(0x72).abs_diff(-1010) <= 7 && host.signed(0x14).abs_diff(-1010) <= 7);
        for code in [0x06, 0x28] {
            assert!((f64::from(host.word(code)) / 10.0 - 273.15 - 31.0).abs() <= 0.5);
        }
    }
    assert!(
        voltages.len() > 1 && voltages.iter().all(|voltage| voltage.abs_diff(4300) <= 3),
        "{voltages:?}"
    );
}

#[test]
fn options_change_the_unit_and_the_error() {
    let host = Host::new("celsius,temperature-c=-10,cell-mv=3800,drift-mv=-40.5");
    assert!(host.signed(0x06).abs_diff(-100) <= 5);
    assert!(host.word(0x08).abs_diff(3760) <= 3);
}

#[test]
fn an_open_thermistor_shows_once_it_is_enabled() {
    let host = Host::new("unsealed,celsius,open-thermistor");
    assert!(host.signed(0x06) > 200);
    host.change(0x01, 0x00, &[0x01, 0x00]);
    host.wait(1000);
    assert_eq!((host.word(0x3A), host.signed(0x06)), (0x0001, -400));
    assert!(host.signed(0x28) > 200);
}

#[test]
fn one_read_gives_a_resting_cell_in_full() {
    let bytes = Host::new("cell-mv=3835").read(0x00, 0x3E);
    let word = |code: usize| u16::from_le_bytes([bytes[code], bytes[code + 1]]);
    let exact = [
        0x0A, 0x0E, 0x14, 0x1A, 0x1E, 0x24, 0x26, 0x2A, 0x2E, 0x30, 0x32, 0x34, 0x38, 0x3A, 0x3C,
    ];
    assert_eq!(
        exact.map(word),
        [
            0x0180, 2450, 0, 0, 0xFE0C, 245, 367, 0, 100, 4350, 1210, 0, 0, 0, 2420
        ]
    );
    for (codes, expected) in [
        (&[0x04, 0x2C][..], 50),
        (&[0x0C], 1225),
        (&[0x10, 0x20, 0x22], 1200),
        (&[0x12, 0x18, 0x1C], 2425),
        (&[0x16], 147),
        (&[0x36], 8192),
    ] {
        let worst = codes
            .iter()
            .map(|code| word(*code).abs_diff(expected))
            .max();
        assert!(worst.unwrap() <= expected / 50, "{codes:02X?}");
    }
}

#[test]
fn it_counts_coulombs_both_ways() {
    let host = Host::new("cell-mv=4050,current-ma=-1000");
    let start = host.word(0x0C);
    host.wait(HOUR);
    assert!((start - host.word(0x0C)).abs_diff(1000) <= 5);
    assert_eq!(host.word(0x0A) & 0x0081, 0x0001);
    assert!(host.signed(0x1E).abs_diff(-1000) <= 7 && host.word(0x16).abs_diff(47) <= 2);
    host.set_world(4050.0, 500.0, 25.0);
    host.wait(HOUR);
    assert!((start - host.word(0x0C)).abs_diff(500) <= 8 && host.word(0x34).abs_diff(500) <= 3);
    assert_eq!((host.word(0x16), host.word(0x2A)), (65535, 0));
    host.wait(4 * HOUR);
    assert_eq!(
        (host.word(0x2C), host.word(0x2A), host.status() & 0x0200),
        (100, 1, 0x0200)
    );
}

#[test]
fn calibration_holds_the_count() {
    let host = Host::new("unsealed,current-ma=-1000");
    let start = host.word(0x0C);
    host.send(&[0x002D, 0x0081]);
    host.wait(60_000);
    assert_eq!(host.word(0x0C), start);
    host.send(&[0x0080]);
    host.wait(60_000);
    assert!((start - host.word(0x0C)).abs_diff(17) <= 1);
}

#[test]
fn the_voltage_corrects_the_count_on_request_or_after_a_rest() {
    for request in [
        &[0x00, 0x1F, 0x00][..],
        &[0x6E, 0x20, 0x00],
        &[0x6E, 0x21, 0x00],
        &[],
    ] {
        let host = Host::new("cell-mv=3835");
        host.set_world(4220.0, 0.0, 25.0);
        host.wait(2000);
        assert!(host.word(0x2C) <= 50);
        host.write(request);
        host.wait(if request.is_empty() { HOUR } else { 0 });
        assert_eq!(host.word(0x2C), 90);
    }
}

/// Millivolts, milliamps and °C.
type Conditions = (f64, f64, f64);

/// The bit, its delay, its lifetime counter, what raises it and what only holds it.
#[rustfmt::skip]
const TIMED_ALARMS: [(u32, u64, Option<usize>, Conditions, Conditions); 11] = [
    (0x0_1000, 2, Some(0x05), (2940.0, 0.0, 25.0), (3090.0, 0.0, 25.0)),
    (0x0_2000, 2, Some(0x04), (4410.0, 0.0, 25.0), (4310.0, 0.0, 25.0)),
    (0x0_4000, 2, None, (3800.0, -100.0, 61.0), (3800.0, 0.0, 56.0)),
    (0x0_8000, 2, None, (3800.0, 100.0, 56.0), (3800.0, 0.0, 51.0)),
    (0x0_0020, 2, Some(0x0B), (3800.0, -3050.0, 25.0), (3800.0, -2050.0, 25.0)),
    (0x0_0040, 2, Some(0x0A), (3800.0, 3050.0, 25.0), (3800.0, 2050.0, 25.0)),
    (0x0_0008, 2, Some(0x11), (3800.0, 0.0, -21.0), (3800.0, 0.0, -16.0)),
    (0x0_0010, 2, Some(0x10), (3800.0, 0.0, 61.0), (3800.0, 0.0, 56.0)),
    (0x0_0800, 1, None, (3800.0, 100.0, -6.0), (3800.0, 100.0, -1.0)),
    (0x1_0000, 5, None, (2840.0, 0.0, 25.0), (2990.0, 0.0, 25.0)),
    (0x2_0000, 5, None, (4510.0, 0.0, 25.0), (4360.0, 0.0, 25.0)),
];

#[test]
fn alarms_keep_their_delay_and_their_recovery_level() {
    for (bit, delay, counter, raises, holds) in TIMED_ALARMS {
        let host = Host::new("");
        let steps = [
            (raises, delay - 1),
            (raises, 1),
            (holds, 10),
            ((3800.0, 0.0, 25.0), 1),
            (holds, 10),
        ];
        let seen = steps.map(|((millivolts, milliamps, celsius), seconds)| {
            host.set_world(millivolts, milliamps, celsius);
            host.wait(seconds * 1000);
            alarms(&host) & bit != 0
        });
        assert_eq!(seen, [false, true, true, false, false], "{bit:#X}");
        assert!(
            counter.is_none_or(|offset: usize| host.stored(0x70)[offset] == 1),
            "{bit:#X}"
        );
    }
}

#[test]
fn a_new_gauge_has_already_raised_its_alarms() {
    assert_eq!(
        alarms(&Host::new("cell-mv=2800,temperature-c=65")),
        0x1_1196
    );
}

#[test]
fn an_alarm_follows_a_new_threshold() {
    let host = Host::new("unsealed,cell-mv=4100");
    host.change(0x03, 0x17, &[30, 0xA0, 0x0F, 0x3C, 0x0F]);
    host.wait(29_000);
    assert_eq!(alarms(&host) & 0x2000, 0);
    host.wait(1000);
    assert_eq!(alarms(&host) & 0x2000, 0x2000);
}

#[test]
fn a_minute_of_taper_means_full() {
    let host = Host::new("");
    host.set_world(4320.0, 60.0, 25.0);
    host.wait(59_000);
    assert_eq!(host.word(0x0A) & 0x0300, 0x0100);
    host.wait(1000);
    assert_eq!((host.word(0x0A) & 0x0300, host.word(0x2C)), (0x0200, 100));
    host.set_world(4200.0, -490.0, 25.0);
    for flags in [0x0000, 0x0100] {
        host.wait(600_000);
        assert_eq!(host.word(0x0A) & 0x0300, flags);
    }
}

#[test]
fn a_trip_point_raises_soc1_until_it_is_written_again() {
    let host = Host::new("cell-mv=3835,current-ma=-400");
    host.write(&[0x24, 0x4C, 0x04]);
    host.wait(HOUR / 10);
    assert_eq!((host.word(0x24), host.word(0x0A) & 0x0004), (1100, 0));
    host.wait(HOUR / 4);
    assert_eq!(host.word(0x0A) & 0x0004, 0x0004);
    host.write(&[0x26, 0xD0, 0x07]);
    assert_eq!((host.word(0x26), host.word(0x0A) & 0x0004), (2000, 0));
}

#[test]
fn lifetime_extremes_move_in_steps_and_outlive_the_power() {
    let host = Host::new("cell-mv=3800,temperature-c=25");
    for (millivolts, milliamps, celsius) in [
        (4100.0, 800.0, 40.0),
        (3500.0, -1500.0, -5.0),
        (4110.0, 830.0, 43.0),
    ] {
        host.set_world(millivolts, milliamps, celsius);
        host.wait(21_000);
    }
    host.0.power_cycle();
    let block = host.stored(0x70);
    for (offset, expected) in [
        (0x00, 4100),
        (0x02, 3500),
        (0x06, 800),
        (0x08, -1500),
        (0x0C, 400),
        (0x0E, -50),
    ] {
        assert!(
            i16::from_le_bytes([block[offset], block[offset + 1]]).abs_diff(expected) <= 6,
            "{offset:#X}"
        );
    }
}

#[test]
fn senseless_settings_do_not_stop_it() {
    for filler in [0x00, 0x80, 0xFF] {
        let host = Host::new("current-ma=2000");
        host.0.poke(0, &[filler; 15 * 32]);
        host.wait(24 * 365 * HOUR);
        assert!(host.word(0x2C) <= 100 && host.word(0x08).abs_diff(3750) < 12);
    }
}
