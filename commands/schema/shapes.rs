//! The shapes that several commands' outputs share.

use super::types::Type::*;
use super::types::*;

pub const SUBJECT: Keys = &[
    key("format", Format, ""),
    key("simulated", Bool, "True for the simulator, and for a replay of it."),
    key("chip", TEXT_OR_NULL, "As far as it is known. `raj240` where the part does not show."),
];

pub const VERDICT: Keys = &[
    key("ok", Bool, "Whether the exit code is 0. If not, any key of the result may be absent."),
    maybe("dry_run", Bool, "There, and true, under --dry-run."),
    maybe("warnings", TEXTS, "Those that went to stderr, if any did. Not in a stream of lines."),
    maybe("error", ERROR, "There unless `ok`."),
];

pub const BLAME: Type = Words(&["pack", "input", "station", "refusal", "interrupt"]);

pub const ERROR: Type = Named("error", &Object(&[&[
    key("code", ErrorCode, "A stable word."),
    key("message", Text, ""),
    key("pack", TEXT_OR_NULL, "The prose of `state`."),
    key("next", Text, "What to do."),
    key("blame", BLAME, "For exit 1, 2, 3, 4 and 130, in that order."),
    key("state", Nullable(&STATE), ""),
]]));

pub const STATE: Type = Named("state", &Object(&[&[
    maybe("overall", Words(&["untouched", "unchanged", "unknown"]), "Where no other key applies."),
    maybe("settings",
        Words(&["unchanged", "verified", "partial", "partial_until_power_off", "corrupt"]),
        "Do not charge a pack whose settings are corrupt."),
    maybe("boot", Words(&["left", "active", "unfinished", "locked", "unknown"]), "Boot mode."),
    maybe("backup", Text, "The file with the earlier settings."),
    maybe("calibration",
        Words(&["unchanged", "missing", "skipped", "unfinished", "unverified", "verified", "kept",
            "erased", "rejected"]),
        "With missing, unfinished and erased, the pack is unprotected. Kept reads true on a pack \
         with another fault. Rejected has failed, and could not be erased."),
    maybe("readings", Words(&["verified", "not_compared"]), "For a chip with no calibration."),
    maybe("protection", Words(&["proved", "unproved", "failed"]), "Failed is unprotected."),
    maybe("fet_test", Words(&["ended", "may_be_on"]), ""),
    maybe("access", Words(&["sealed", "unsealed", "full_access", "may_be_open"]), ""),
    maybe("restored", Words(&["access"]), "That is as it was found."),
    maybe("power", Words(&["asleep", "powered_down"]), ""),
    maybe("bench", Words(&["may_be_on"]), ""),
    maybe("record", Words(&["missing"]), ""),
]]));

const VALUE: Keys = &[
    key("name", Text, "The datasheet's name, in snake_case."),
    key("raw", INTEGER_OR_NULL, "The unsigned number from the bus."),
    key("value", Either(&[Number, Text, Null]), "In `unit`. Text for names and states."),
    key("unit", TEXT_OR_NULL, "mV, mA or °C where one applies, else the datasheet's."),
    maybe("field_raw", INTEGER_OR_NULL, "For part of a register, its own bits."),
    maybe("quantity", NUMBER_OR_NULL, "Where `unit` is a multiple, the value multiplied out."),
    maybe("quantity_unit", Text, ""),
    maybe("flags", TEXTS, "The names of the bits that are set."),
    maybe("unavailable", Text, "Why the chip has no such value at present."),
    maybe("note", Text, ""),
    maybe("error", Text, "Why the read failed."),
];

pub const READINGS: Type = List(&Named("reading", &Object(&[VALUE, &[
    key("code", INTEGER_OR_NULL, "The command or register; the lower one of a pair."),
    maybe("common_name", Words(&["soc", "voltage", "current", "temperature"]),
        "Where it is one of the four that mean the same on every chip."),
    maybe("request", Integer, "The MM8118 Control request that gives it."),
]])));

const STORED: Keys = &[
    key("offset", Integer, "From the start of the settings. On an MM8118, class × 32 + offset."),
    maybe("bit", Integer, "Its lowest bit, if it is part of a register and stands alone."),
];

pub const FIELDS: Type = List(&Named("setting", &Object(&[VALUE, STORED, &[
    maybe("bits", List(&Object(&[VALUE, STORED])), "A register's named parts."),
]])));

pub const MEASUREMENTS: Type = List(&Named("measurement", &Object(&[&[
    maybe("id", Text, "The same in every command, and absent only from records of 0.1.0. A \
        reading, gain or offset. With _error added, a reading's difference from the bench. With \
        _level or _time added, a protection test's."),
    key("name", Text, "As `id`, but `verify` and `calibrate` leave out the _error."),
    key("value", NUMBER_OR_NULL, "What `low` and `high` bound. Null for states and flags, and \
        where it is missing, which fails."),
    key("unit", Text, ""),
    key("low", NUMBER_OR_NULL, ""),
    key("high", NUMBER_OR_NULL, ""),
    key("pass", Bool, ""),
    maybe("reference", Number, "What the bench measured, or a protection's threshold."),
    maybe("reading", NUMBER_OR_NULL, "What the pack read."),
    maybe("error", NUMBER_OR_NULL, "For a comparison with the bench, the same as `value`."),
    maybe("limit", Number, "For a comparison with the bench, the same as `high`."),
    maybe("expected", Text, "For states, flags and versions."),
    maybe("found", Text, ""),
]])));

pub const CHANGES: Type = List(&Named("change", &Object(&[&[
    key("name", Text, ""),
    key("offset", Integer, ""),
    key("from", Text, ""),
    key("to", Text, ""),
    key("from_value", NUMBER_OR_NULL, "In `unit`. Null for text, keys and blank flash."),
    key("to_value", NUMBER_OR_NULL, ""),
    key("unit", TEXT_OR_NULL, ""),
]])));

pub const PROTECTION_TESTS: Type = List(&Named("protection_test", &Object(&[&[
    key("test", Text, ""),
    key("pass", Bool, ""),
    key("unit", Text, ""),
    key("threshold", NUMBER_OR_NULL, "Null for a FET."),
    key("held", NUMBER_OR_NULL, "The level at which nothing tripped."),
    key("level", NUMBER_OR_NULL, "The level at which it had to trip."),
    key("time_s", NUMBER_OR_NULL, "Until the meter saw no current. Null if it never did."),
    key("time_limit_s", Number, ""),
    key("released_by", TEXT_OR_NULL, ""),
]])));

pub const EVENT: Keys = &[
    key("event", Words(&["step", "progress", "warning", "note", "scan"]),
        "No result has this key."),
    maybe("step", Text, "The step that begins, or what is in progress."),
    maybe("number", INTEGER_OR_NULL, "Of a step on the bench, counted from 1."),
    maybe("done", Integer, "Of progress."),
    maybe("total", INTEGER_OR_NULL, "What `number` or `done` is out of."),
    maybe("message", Text, "Of a warning or a note."),
    maybe("serial", Text, "In `provision`, the pack that it is about."),
    maybe("slot", TEXT_OR_NULL, "That pack's slot, or the one whose label was scanned."),
    maybe("ok", Bool, "Of a scan."),
];
