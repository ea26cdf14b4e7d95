//! For each command, the examples that open its help and the global options that matter to it.

/// Global options, by their names with underscores.
pub type Options = &'static [&'static str];

pub struct Page {
    /// The words after `packctl`.
    pub command: &'static str,
    pub options: &'static [Options],
    /// Each without its `packctl`. Those on the simulator work as they stand.
    pub examples: &'static [&'static str],
}

const JSON: Options = &["json"];
const BUS: Options = &["bus", "address", "trace", "json"];
const CHIP: Options = &["chip"];
const PEC: Options = &["pec"];
const PROFILE: Options = &["profile"];
const YES: Options = &["yes"];
const DRY_RUN: Options = &["dry_run"];
const AGREE: Options = &["yes", "dry_run"];
const BACKUPS: Options = &["backup_dir"];
const EVENTS: Options = &["events"];
const VERBOSE: Options = &["verbose"];
const BOOT: Options = &["allow_unconfirmed_boot", "boot_id", "key_file"];
const UNSAVED: Options = &["unsaved"];
const UNSEAL: Options = &["unseal_key", "key_file"];
const FULL_ACCESS: Options = &["full_access_key"];
const AUTHENTICATE: Options = &["auth_key", "key_file"];
const BOARD: Options = &["r_ichg", "thermistor"];

const READS_SETTINGS: &[Options] = &[BUS, CHIP, PROFILE, YES, BOOT, UNSEAL, BOARD];
const WRITES_SETTINGS: &[Options] = &[
    BUS,
    CHIP,
    PROFILE,
    AGREE,
    BACKUPS,
    EVENTS,
    BOOT,
    UNSEAL,
    FULL_ACCESS,
    BOARD,
];

const fn page(
    command: &'static str,
    options: &'static [Options],
    examples: &'static [&'static str],
) -> Page {
    Page {
        command,
        options,
        examples,
    }
}

#[rustfmt::skip]
pub const PAGES: &[Page] = &[
    page("", &[BUS, CHIP, PEC, PROFILE, AGREE, BACKUPS, EVENTS, VERBOSE], &[
        "--bus sim read           # a simulated pack, which needs no hardware",
        "--bus /dev/i2c-1 doctor  # a real one; `packctl scan` lists the adapters",
    ]),
    page("scan", &[BUS], &[
        "scan                   # which adapters are there?",
        "--bus /dev/i2c-1 scan  # which chips are on this one?",
    ]),
    page("doctor", &[BUS, CHIP, PEC, PROFILE, VERBOSE], &[
        "--bus sim:temperature-c=-5 doctor  # why does it not charge?",
        "doctor --station station.toml      # is the line ready for a shift?",
    ]),
    page("read", &[BUS, CHIP, PEC, BOARD], &[
        "--bus sim read",
        "--bus sim --json read soc voltage current temperature",
    ]),
    page("watch", &[BUS, CHIP, PEC, BOARD], &[
        "--bus sim watch --duration 10s --csv log.csv",
        "--bus sim:current-ma=-3000 watch --until 'soc < 44%' --duration 10min",
    ]),
    page("plot", &[JSON, AGREE], &["plot log.csv log.html"]),
    page("describe", &[JSON, CHIP], &[
        "describe --chip mm8118",
        "describe --chip raj240080 mask_current",
    ]),
    page("write", &[BUS, CHIP, PEC, AGREE, BACKUPS, UNSEAL, BOARD], &[
        "--bus sim:chip=mm8118 write at_rate -100mA",
    ]),
    page("raw", &[BUS, CHIP, PEC], &["--bus sim raw read-word 0x09"]),
    page("raw read-byte", &[BUS, CHIP, PEC], &["--bus sim:chip=raa457100 raw read-byte 0x02"]),
    page("raw read-word", &[BUS, CHIP, PEC], &["--bus sim raw read-word 0x09"]),
    page("raw read-block", &[BUS, CHIP, PEC], &["--bus sim raw read-block 0x21"]),
    page("raw write-byte", &[BUS, CHIP, PEC, AGREE], &[
        "--bus sim:chip=raa457100 --yes raw write-byte 0x40 1",
    ]),
    page("raw write-word", &[BUS, CHIP, PEC, AGREE], &[
        "--bus sim --yes raw write-word 0x00 0x1236",
    ]),
    page("raw write-block", &[BUS, CHIP, PEC, AGREE], &[
        "--bus sim:chip=mm8118 --dry-run raw write-block 0x40 '01 02'",
    ]),
    page("raw transfer", &[BUS, CHIP, AGREE], &["--bus sim raw transfer --write 21 --read 8"]),
    page("calibrate", &[BUS, CHIP, PROFILE, AGREE, BACKUPS, EVENTS, BOOT, UNSAVED], &[
        "--bus sim:uncalibrated --profile pack.toml calibrate",
        "--bus /dev/i2c-1 --profile pack.toml calibrate --bench manual",
    ]),
    page("verify", &[BUS, CHIP, PROFILE, EVENTS], &[
        "--bus sim verify",
        "--bus /dev/i2c-1 --profile pack.toml verify --bench manual",
    ]),
    page("protect", &[BUS, PROFILE, AGREE, EVENTS, BOOT], &[
        "--bus sim:state=pack.json flash tested.toml --yes  # first, its thresholds",
        "--bus sim:state=pack.json --profile tested.toml protect --yes",
    ]),
    page("settings", &[BUS, CHIP], &[
        "--bus sim settings get charging_voltage",
        "--bus sim settings set charging_voltage=4.15V --yes",
    ]),
    page("settings show", READS_SETTINGS, &["--bus sim settings show", "settings show pack.toml"]),
    page("settings get", READS_SETTINGS, &[
        "--bus sim settings get charging_voltage charging_current",
        "settings get cells --from pack.toml",
    ]),
    page("settings set", WRITES_SETTINGS, &[
        "--bus sim --profile pack.toml settings set charging_voltage=4.15V --yes",
        "--bus sim settings set cell_balancing=off mask_current=8mA --dry-run",
    ]),
    page("settings check", READS_SETTINGS, &[
        "settings check pack.toml",
        "--bus sim --profile pack.toml settings check  # the pack's own",
    ]),
    page("settings diff", READS_SETTINGS, &[
        "--bus /dev/i2c-1 settings diff pack.toml  # is the pack as it should be?",
        "settings diff pack.toml pack.mot",
    ]),
    page("settings save", &[BUS, CHIP, PROFILE, AGREE, BOOT, UNSEAL, FULL_ACCESS, BOARD], &[
        "--bus sim settings save golden.toml",
        "settings save pack.mot --from pack.toml",
    ]),
    page("profile", &[JSON], &[
        "profile new lfp.toml --chip raj240090 --cells 8 --chemistry lfp --capacity 6Ah",
    ]),
    page("profile new", &[JSON, CHIP, AGREE], &[
        "profile new lfp.toml --chip raj240090 --cells 8 --chemistry lfp --capacity 6Ah",
        "profile new gauge.toml --chip mm8118 --cells 1 --chemistry nmc --capacity 3Ah",
    ]),
    page("flash", WRITES_SETTINGS, &[
        "--bus sim flash pack.toml --dry-run  # what would change?",
        "--bus sim flash pack.toml --yes",
    ]),
    page("erase", &[BUS, CHIP, PROFILE, AGREE, BACKUPS, BOOT, UNSAVED], &[
        "--bus sim erase calibration --yes",
    ]),
    page("reset", &[BUS, CHIP, AGREE, UNSEAL], &["--bus sim reset"]),

    page("raj", &[BUS, CHIP], &["--bus sim raj calibration"]),
    page("raj power-down", &[BUS, AGREE], &["--bus sim raj power-down --yes"]),
    page("raj sleep", &[BUS, CHIP, AGREE], &["--bus sim raj sleep"]),
    page("raj fet-test", &[BUS, AGREE], &[
        "--bus sim raj fet-test --yes",
        "--bus sim raj fet-test --discharge on --charge off --hold 5s --yes",
    ]),
    page("raj ad-conversion", &[BUS, CHIP], &["--bus sim:uncalibrated raj ad-conversion"]),
    page("raj skip-calibration", &[BUS, AGREE], &[
        "--bus sim:uncalibrated raj skip-calibration --yes",
    ]),
    page("raj save-history", &[BUS, DRY_RUN], &["--bus sim raj save-history"]),
    page("raj afe-read", &[BUS, CHIP], &["--bus sim raj afe-read ADCON1"]),
    page("raj afe-write", &[BUS, CHIP, AGREE], &["--bus sim raj afe-write ADCON1 2 --yes"]),
    page("raj calibration", &[BUS, CHIP, YES, BOOT], &[
        "--bus sim --chip raj240080 raj calibration",
    ]),
    page("raj history", &[BUS, CHIP, YES, BOOT], &["--bus sim --chip raj240080 raj history"]),
    page("raj leave-boot", &[BUS, CHIP, DRY_RUN, &["boot_id", "key_file"]], &[
        "--bus sim:boot raj leave-boot",
    ]),

    page("mm", &[BUS], &["--bus sim mm lifetime"]),
    page("mm seal", &[BUS, AGREE, UNSEAL], &["--bus sim:unsealed mm seal"]),
    page("mm unseal", &[BUS, DRY_RUN, UNSEAL], &["--bus sim mm unseal"]),
    page("mm full-access", &[BUS, DRY_RUN, UNSEAL, FULL_ACCESS], &[
        "--bus sim mm full-access --full-access-key ABCDEF01",
    ]),
    page("mm control", &[BUS, AGREE, UNSEAL], &["--bus sim mm control fw_version"]),
    page("mm power", &[BUS, AGREE], &["--bus sim mm power sleep"]),
    page("mm ocv", &[BUS, DRY_RUN], &["--bus sim mm ocv"]),
    page("mm calibration-mode", &[BUS, AGREE, UNSEAL], &["--bus sim mm calibration-mode off"]),
    page("mm lock-level", &[BUS, AGREE], &["--bus sim mm lock-level 1 --dry-run"]),
    page("mm block", &[BUS, AGREE, BACKUPS, UNSEAL], &["--bus sim mm block 0x01"]),
    page("mm manufacturer", &[BUS, AGREE, BACKUPS, UNSEAL], &[
        "--bus sim mm manufacturer A",
        "--bus sim mm manufacturer B --text LOT-42 --yes",
    ]),
    page("mm lifetime", &[BUS, UNSEAL], &["--bus sim mm lifetime"]),
    page("mm authenticate", &[BUS, AUTHENTICATE], &[
        "--bus /dev/i2c-1 mm authenticate --key-file keys.toml",
    ]),

    page("raa", &[BUS, CHIP], &["--bus sim --chip raa457100 raa start-charging"]),
    page("raa start-charging", &[BUS, CHIP, DRY_RUN], &[
        "--bus sim --chip raa457100 raa start-charging",
    ]),
    page("raa stop-charging", &[BUS, CHIP, DRY_RUN], &[
        "--bus sim --chip raa457100 raa stop-charging",
    ]),
    page("raa interrupts", &[BUS, CHIP], &["--bus sim --chip raa457100 raa interrupts"]),
    page("raa send", &[BUS, CHIP, DRY_RUN], &["--bus sim --chip raa457100 raa send 0x20 1 2"]),
    page("raa wait", &[BUS, CHIP], &["--bus /dev/i2c-1 --chip raa457100 raa wait --timeout 30s"]),

    page("provision", &[BUS, CHIP, AGREE, BACKUPS, EVENTS, BOOT, UNSEAL, FULL_ACCESS], &[
        "--bus sim:blank provision pack.toml --serial SN-0002 --yes",
        "provision pack.toml --station station.toml --loop --yes  # with a scanner",
    ]),
    page("report", &[JSON, &["bus"], CHIP, AGREE], &[
        "report records --html shift.html",
        "report records --serial SN-0001",
    ]),
    page("trace", &[JSON], &["trace show read.jsonl"]),
    page("trace show", &[JSON], &[
        "--bus sim --trace read.jsonl read  # first, record one",
        "trace show read.jsonl",
    ]),
    page("sim", &[JSON], &["sim serve"]),
    page("sim serve", &[JSON, &["bus"], CHIP, PROFILE, YES], &[
        "sim serve",
        "--bus sim:blank sim serve --bench-file bench.toml",
    ]),
    page("example", &[], &["example", "example station > station.toml"]),
    page("schema", &[], &["schema read", "schema settings get > get.schema.json"]),
    page("completions", &[], &["completions bash > packctl.bash"]),
    page("man", &[], &["man > packctl.1"]),
];
