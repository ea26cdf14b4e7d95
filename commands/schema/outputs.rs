//! What each command prints under `--json`.

use super::production;
use super::shapes::*;
use super::types::Type::*;
use super::types::*;

pub struct Output {
    pub command: &'static str,
    /// A result that is `ok` has the required keys of one of these.
    pub forms: &'static [&'static [Keys]],
}

const fn output(command: &'static str, forms: &'static [&'static [Keys]]) -> Output {
    Output { command, forms }
}

const ADDRESS: Keys = &[key("address", Integer, "Where the chip answered, in 7 bits.")];
const READ: Keys = &[key("readings", READINGS, "")];
const STORED: Keys = &[key("fields", FIELDS, "")];
const FILE: Keys = &[key("text", Text, "What it prints without --json.")];
const IS_DRY: Keys = &[key("dry_run", Bool, "There, and true, under --dry-run.")];

const DEVICE: Type = Object(&[ADDRESS, &[
    key("address_8bit", Integer, ""),
    key("chip", TEXT_OR_NULL, "Null for a device that packctl does not know."),
    key("cells", INTEGER_OR_NULL, "Null where the chip does not tell."),
    key("in_boot_mode", Bool, ""),
    key("remark", Text, ""),
]]);

const FINDING: Type = Object(&[&[
    key("level", Words(&["ok", "note", "warning", "fault"]), "A fault fails the command."),
    key("code", Text, "A stable word."),
    key("message", Text, ""),
    key("next", TEXT_OR_NULL, ""),
    key("cause", TEXT_OR_NULL, "A stable word for why the pack does not charge or discharge."),
    key("fets_off", List(&Words(&["discharge", "charge"])), "Those that are off for that cause."),
    key("settings", TEXTS, "Those that hold its thresholds."),
]]);

const TOTALS: Type = Named("totals", &Object(&[&[
    key("charge_mah", NUMBER_OR_NULL, "In less out. Each amount is null until it has had a value."),
    key("energy_wh", NUMBER_OR_NULL, "In less out."),
    key("charged_mah", NUMBER_OR_NULL, ""),
    key("discharged_mah", NUMBER_OR_NULL, ""),
    key("charged_wh", NUMBER_OR_NULL, ""),
    key("discharged_wh", NUMBER_OR_NULL, ""),
    key("uncovered_s", Number, "The time that they leave out."),
]]));

const ENDING: Type = Object(&[&[
    key("reason", Words(&["until", "duration", "count", "interrupted", "error"]), ""),
    key("condition", TEXT_OR_NULL, "The one that was met, as it was typed."),
    key("found", TEXT_OR_NULL, "What met it."),
]]);

const DESCRIBED: Type = List(&Named("description", &Object(&[&[
    key("chip", Text, ""),
    maybe("code", INTEGER_OR_NULL, "Of a reading."),
    maybe("offset", Integer, "Of a setting."),
    key("request", INTEGER_OR_NULL, ""),
    key("name", Text, ""),
    key("symbols", TEXTS, "The vendor's names for it."),
    key("access", Words(&["read", "read/write", "write", "read clears"]), ""),
    key("size", Integer, "In bytes."),
    key("shift", Integer, ""),
    key("width", Integer, "In bits."),
    key("signed", Bool, ""),
    key("unit", Text, ""),
    key("min", NUMBER_OR_NULL, "In `range_unit`."),
    key("max", NUMBER_OR_NULL, ""),
    key("range_unit", Text, ""),
    key("default", INTEGER_OR_NULL, "Raw."),
    key("parts", TEXTS, "Those of the family that have it."),
    key("note", Text, ""),
    key("description", TEXT_OR_NULL, "What a setting does."),
    maybe("flags", List(&Object(&[&[key("bit", Integer, ""), key("name", Text, "")]])), ""),
    maybe("states", List(&Object(&[&[key("raw", Integer, ""), key("name", Text, "")]])), ""),
    maybe("steps", List(&Number), "What each raw value stands for."),
]])));

const PROBLEM: Type = Object(&[&[
    key("level", Words(&["error", "warning"]), "An error blocks a flash."),
    key("name", Text, "The setting."),
    key("line", INTEGER_OR_NULL, ""),
    key("message", Text, ""),
]]);

const TRACE_ENTRY: Type = Object(&[&[
    key("line", Integer, ""),
    key("n", INTEGER_OR_NULL, "Counts the transactions. Null for an answer from the bench."),
    key("time_ms", NUMBER_OR_NULL, ""),
    key("address", TEXT_OR_NULL, ""),
    key("name", Text, ""),
    key("write", TEXT_OR_NULL, ""),
    key("reply", TEXT_OR_NULL, ""),
    key("value", TEXT_OR_NULL, "What the reply means, where one transaction is enough to tell."),
    key("error", TEXT_OR_NULL, ""),
]]);

const RAW: &[&[Keys]] = &[&[ADDRESS, &[
    key("bytes", BYTES, "What was read."),
    key("raw", INTEGER_OR_NULL, "The same as a number, for a byte or a word."),
]], &[IS_DRY]];

const FLASHED: Keys = &[
    key("changes", CHANGES, ""),
    key("written", Bool, "False in a dry run, and where the pack already matched."),
    key("compared_bytes", Integer, ""),
    key("backup", TEXT_OR_NULL, "The file with the earlier settings."),
    key("remark", TEXT_OR_NULL, ""),
    key("mode", TEXT_OR_NULL, "The mode that a RAJ240 runs in afterwards."),
];
const FLASH: &[&[Keys]] = &[&[FLASHED, ADDRESS, &[
    key("notes", TEXTS, "How values were rounded or left out."),
]]];
const BLOCK: &[&[Keys]] = &[&[&[key("class", Integer, ""), key("bytes", BYTES, "")]], &[FLASHED]];

const VERIFIED: Keys = &[
    key("measurements", MEASUREMENTS, "Each reading against the bench."),
    key("constants", MEASUREMENTS, "The gains and offsets, as far as they can be seen."),
    key("not_tested", TEXTS, ""),
    key("cells_as_found", Bool, "With no cell simulator, the cells were measured as they are."),
];
const CALIBRATED: Keys = &[
    key("calibrated", Bool, "A new calibration was made, and is kept."),
    key("points", Integer, ""),
];
const REPLACED: Keys = &[
    maybe("as_found", MEASUREMENTS, "The errors of the calibration that was erased."),
    maybe("saved_calibration", TEXT_OR_NULL, "The file with that calibration."),
];

const PLANNED_TEST: Type = Object(&[&[
    key("test", Text, ""),
    key("unit", Text, ""),
    key("hold_at", NUMBER_OR_NULL, "Where nothing may trip. Null for a FET."),
    key("trip_at", NUMBER_OR_NULL, ""),
]]);

/// Of a command that does one thing.
const DONE: Keys = &[
    key("result", Text, "In words."),
    key("confirmed", Bool, "The chip showed that it took. False where it has no status for it, \
        and in a dry run."),
];
const MODE: Keys = &[maybe("mode", Text, "The mode that the chip is in afterwards.")];
const ACCESS: Keys = &[maybe("access", Words(&["sealed", "unsealed", "full_access"]), "")];
const VALUE: Keys = &[
    maybe("value", Either(&[Number, Text, Bool, Null]), "The answer, or what was read back. For \
        a request that sets a status bit, that bit."),
    maybe("raw", INTEGER_OR_NULL, ""),
    maybe("readings", READINGS, "The same with its name, unit and flags."),
];
const RESTORED: Keys = &[maybe("changes", CHANGES, "What an RAA457100 had put back.")];
const CHARGING: Keys = &[maybe("charge_state", Text, "")];
const ANYTHING_DONE: &[&[Keys]] = &[&[DONE, VALUE, MODE, ACCESS, RESTORED, CHARGING, REPLACED]];

pub const OUTPUTS: &[Output] = &[
    output("scan", &[
        &[&[key("adapters", List(&Object(&[&[key("path", Text, "To give to --bus."),
            key("name", Text, "")]])), "With no bus.")]],
        &[&[key("devices", List(&DEVICE), "With a bus.")]],
    ]),
    output("doctor", &[&[&[key("findings", List(&FINDING), "")]]]),
    output("read", &[&[READ, &[
        maybe("address", Integer, "In the summary."),
        maybe("cell_spread", NUMBER_OR_NULL, "In the summary, in mV."),
    ]]]),
    output("watch", &[&[READ, &[
        key("time", Time, "A line is printed for each sample."),
        key("elapsed_s", Number, ""),
        key("totals", Nullable(&TOTALS), "Null if the current is not followed."),
        key("balancing", Nullable(&List(&Integer)), "The cells that a RAJ240 is balancing."),
        maybe("ended", ENDING, "In the last line only."),
    ]]]),
    output("plot", &[&[&[
        key("page", TEXT_OR_NULL, "Null in a dry run."),
        key("samples", Integer, ""),
        key("failed_samples", Integer, ""),
        key("runs", Integer, ""),
        key("skipped_lines", Integer, ""),
        key("duration_s", Number, "The length of the time axis."),
        key("totals", Nullable(&TOTALS), ""),
        key("state_changes", Integer, ""),
        key("warnings", TEXTS, "What was skipped, or is doubtful."),
    ]]]),
    output("describe", &[&[&[
        key("commands", DESCRIBED, ""),
        key("derived", DESCRIBED, "What packctl works out from several commands."),
        key("settings", DESCRIBED, ""),
    ]]]),
    output("write", ANYTHING_DONE),
    output("raw read-byte", RAW),
    output("raw read-word", RAW),
    output("raw read-block", RAW),
    output("raw write-byte", RAW),
    output("raw write-word", RAW),
    output("raw write-block", RAW),
    output("raw transfer", RAW),
    output("calibrate", &[&[VERIFIED, CALIBRATED, REPLACED], &[CALIBRATED, IS_DRY]]),
    output("verify", &[&[VERIFIED]]),
    output("protect", &[
        &[&[
            key("protection_tests", PROTECTION_TESTS, "Up to the first that did not pass."),
            key("measurements", MEASUREMENTS, "Their levels and times."),
            key("not_tested", TEXTS, ""),
        ]],
        &[&[
            key("plan", TEXTS, "In a dry run, in words."),
            key("planned_tests", List(&PLANNED_TEST), "The same as values."),
        ]],
    ]),
    output("settings show", &[&[STORED]]),
    output("settings get", &[&[STORED]]),
    output("settings set", FLASH),
    output("settings check", &[&[&[
        key("problems", List(&PROBLEM), ""),
        key("left_out", Integer, "How many settings are not given."),
        key("missing", TEXTS, "Their names."),
    ]]]),
    output("settings diff", &[&[&[key("changes", CHANGES, ""), key("compared", Integer, "")]]]),
    output("settings save", &[&[&[key("file", Text, ""), key("saved", Integer, "How many.")]]]),
    output("profile new", &[&[&[
        key("file", Text, ""),
        key("cells", Integer, "In series."),
        key("chemistry", Words(&["nmc", "lihv", "lfp", "lto"]), ""),
        key("capacity_mah", Integer, "Of one cell, or of one group in parallel."),
        key("assumptions", TEXTS, ""),
        key("cautions", TEXTS, ""),
        key("next_steps", TEXTS, ""),
        key("text", Text, "The whole profile, also in a dry run."),
    ]]]),
    output("flash", FLASH),
    output("erase", &[&[DONE, MODE, REPLACED]]),
    output("reset", &[&[DONE, MODE, ACCESS, RESTORED]]),
    output("raj power-down", &[&[DONE, MODE]]),
    output("raj sleep", &[&[DONE, MODE]]),
    output("raj fet-test", &[&[DONE, &[maybe("fets",
        List(&Object(&[&[key("discharge", Bool, ""), key("charge", Bool, "")]])),
        "Each setting that the pack reported.")]]]),
    output("raj ad-conversion", &[&[READ]]),
    output("raj skip-calibration", &[&[DONE]]),
    output("raj save-history", &[&[DONE]]),
    output("raj afe-read", &[&[READ, &[key("register", Integer, ""), key("raw", Integer, "")]]]),
    output("raj afe-write", &[&[DONE, VALUE]]),
    output("raj calibration", &[&[STORED]]),
    output("raj history", &[&[&[key("records", List(&Object(&[STORED, &[
        key("address", Integer, ""),
        key("state", Words(&["correct", "write_error", "wrong"]), ""),
    ]])), "Oldest first.")]]]),
    output("raj leave-boot", &[&[DONE, MODE, &[maybe("address", Integer, "")]]]),
    output("mm seal", &[&[DONE, ACCESS]]),
    output("mm unseal", &[&[DONE, ACCESS]]),
    output("mm full-access", &[&[DONE, ACCESS]]),
    output("mm control", &[&[DONE, VALUE, ACCESS]]),
    output("mm power", &[&[DONE, MODE]]),
    output("mm ocv", &[&[DONE, VALUE]]),
    output("mm calibration-mode", &[&[DONE, VALUE]]),
    output("mm lock-level", &[&[DONE, VALUE]]),
    output("mm block", BLOCK),
    output("mm manufacturer", BLOCK),
    output("mm lifetime", &[&[STORED]]),
    output("mm authenticate", &[&[DONE, &[
        key("authentic", Bool, ""),
        key("byte_order", Words(&["reversed", "hash"]), "Of the digest on the bus."),
    ]]]),
    output("raa start-charging", &[&[DONE, VALUE, MODE, CHARGING]]),
    output("raa stop-charging", &[&[DONE, VALUE, MODE, CHARGING]]),
    output("raa interrupts", &[&[READ]]),
    output("raa send", &[&[DONE, &[maybe("header", Integer, ""), maybe("message", BYTES, "")]]]),
    output("raa wait", &[&[&[key("header", Integer, ""), key("message", BYTES, "")]]]),
    output("provision", &[production::ONE_PACK, production::STATION]),
    output("report", &[production::REPORT, production::UNIT]),
    output("trace show", &[&[&[
        key("recorded_by", Text, "The version."),
        key("adapter", Text, ""),
        key("entries", List(&TRACE_ENTRY), ""),
    ]]]),
    output("sim serve", &[&[&[key("bus", Text, "To give to --bus."), key("port", Text, "")]]]),
    output("example", &[&[&[key("examples", TEXTS, "With no name.")]], &[FILE]]),
    output("schema", &[&[FILE]]),
    output("completions", &[&[FILE]]),
    output("man", &[&[FILE]]),
];
