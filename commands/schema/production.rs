//! A record, and the outputs of `provision` and `report`.

use super::shapes::*;
use super::types::Type::*;
use super::types::*;

const OUTCOME: Type = Words(&["PASS", "FAIL", "ERROR", "ABORTED"]);

const IDENTITY: Type = Object(&[&[
    key("calibration", TEXT_OR_NULL, "A hash of a RAJ240's stored calibration, if that was read."),
    key("serial", TEXT_OR_NULL, "The serial that the pack itself stores."),
    maybe("gains", List(&Number), "Counts per mV of each cell input, at the high point."),
    maybe("stamped", Bool, "This attempt stored the serial."),
    maybe("erased", Text, "The hash of a calibration that this attempt erased."),
]]);

const STEP: Type = Object(&[&[
    key("name", Text, ""),
    key("outcome", Words(&["done", "skipped", "failed"]), ""),
    key("duration_s", Number, ""),
    key("detail", Text, ""),
]]);

const FAILURE: Type = Object(&[&[
    key("code", Text, "A stable word."),
    key("message", Text, ""),
    key("next", Text, ""),
    maybe("blame", BLAME, ""),
]]);

/// What a record and the output of `provision` have alike. 0.1.0 wrote only the required keys.
const ATTEMPT: Keys = &[
    key("id", Text, "Unique across stations; a primary key. Also the file's name without .json."),
    key("serial", Text, "As given, leading zeros included, and without a scanner's framing. \
        Letter case does not count when two are compared."),
    key("simulated", Bool, "True for the simulator and for a replay. Never count these as \
        production."),
    maybe("attempt", Integer, "Counted from 1 for each serial in its folder. Order attempts by \
        this, and only then by the clock. 0 if the folder could not be read."),
    maybe("previous", TEXT_OR_NULL, "The id of the serial's attempt before."),
    maybe("identity", IDENTITY, "What tells the pack from all others, as it was left. Both keys \
        are null where it has nothing."),
    maybe("reassigned", TEXTS, "The ids of the records that --reassign overruled."),
    maybe("rework", Bool, "--recalibrate found a calibration to replace."),
    maybe("operator", TEXT_OR_NULL, ""),
    maybe("lot", TEXT_OR_NULL, ""),
    key("station", Text, "The station file's name, or else the host's."),
    key("slot", TEXT_OR_NULL, "Null with no station file."),
    key("started", Time, ""),
    key("finished", Time, ""),
    key("duration_s", Number, "In simulated time on the simulator."),
    key("tool_version", Text, ""),
    key("bus", Text, ""),
    maybe("adapter", TEXT_OR_NULL, "Null if it never opened."),
    key("chip", TEXT_OR_NULL, ""),
    key("firmware", TEXT_OR_NULL, "Null where the chip reports none, or the attempt ended first."),
    key("profile", Text, "The profile's path as given."),
    key("profile_sha256", Text, "Of the file's bytes. The subfolder profiles has the file under \
        this name, unless it holds keys."),
    maybe("bench_sha256", TEXT_OR_NULL, "Of the bench file's bytes, if there is one."),
    key("instruments", TEXTS, "Each instrument's role and identity."),
    key("steps", List(&STEP), ""),
    key("measurements", MEASUREMENTS, ""),
    maybe("constants", MapOf(&Number), "The calibration's gains and offsets by name. They are \
        among the measurements too, with units and limits."),
    maybe("as_found", MEASUREMENTS, "The errors of a calibration that rework then replaced."),
    maybe("saved_calibration", TEXT_OR_NULL, "The file with that calibration."),
    maybe("protection_tests", PROTECTION_TESTS, "Up to the first that did not pass."),
    maybe("not_tested", TEXTS, "What a PASS does not vouch for."),
    key("backup", TEXT_OR_NULL, "The file with the pack's earlier settings, if any were replaced."),
    key("pack_state", Text, "How the pack was left, in words."),
    maybe("state", STATE, "The same as values."),
];

pub const RECORD: &[Keys] = &[ATTEMPT, &[
    key("format", Format, ""),
    key("outcome", OUTCOME, "FAIL judges the pack. ERROR is the station's failure or a refusal. \
        ABORTED is an interrupt."),
    key("error", Nullable(&FAILURE), ""),
]];

const RESULT: Keys = &[
    key("outcome", Nullable(&OUTCOME), "As in the record. Null in a dry run."),
    key("record", TEXT_OR_NULL, "The record's path. Null where none was written."),
    key("unprotected", Bool, "The pack may not protect its cells: never charge or ship it."),
    maybe("verdict", Words(&["PASS", "FAIL", "RETRY", "DRY RUN"]),
        "With --loop. RETRY is neither shipped nor scrapped."),
];

pub const ONE_PACK: &[Keys] = &[ATTEMPT, RESULT, &[
    key("serial", TEXT_OR_NULL, "Null only for a scan that was too long."),
]];

pub const STATION: &[Keys] = &[&[
    key("attempts", List(&Object(&[ATTEMPT, RESULT, &[maybe("error", FAILURE, "")]])),
        "With --units, one for each slot."),
]];

const STATISTICS: Type = Named("statistics", &Object(&[&[
    key("name", Text, ""),
    key("unit", Text, ""),
    key("count", Integer, ""),
    key("failed", Integer, ""),
    key("mean", NUMBER_OR_NULL, ""),
    key("sigma", NUMBER_OR_NULL, "The sample standard deviation."),
    key("min", NUMBER_OR_NULL, ""),
    key("max", NUMBER_OR_NULL, ""),
    key("low", NUMBER_OR_NULL, ""),
    key("high", NUMBER_OR_NULL, ""),
    key("cpk", NUMBER_OR_NULL, "The distance from the mean to the nearer limit, in 3 sigma."),
    key("product", TEXT_OR_NULL, ""),
]]));

const FIGURES: Keys = &[
    key("records", Integer, ""),
    key("attempts", MapOf(&Integer), "By outcome."),
    key("units", Integer, ""),
    key("first_pass_yield", NUMBER_OR_NULL, "In %."),
    key("final_yield", NUMBER_OR_NULL, "In %."),
    key("causes", MapOf(&Integer), "Of the attempts that did not pass."),
    key("cycle_time", STATISTICS, ""),
    key("measurements", List(&STATISTICS), ""),
    key("product", TEXT_OR_NULL, "Null where there are several."),
];

const LINKS: Type = List(&Object(&[&[
    key("id", Text, ""),
    key("serial", TEXT_OR_NULL, "Null if that record is not in the folder."),
]]));

const HISTORY: Type = List(&Object(&[&[
    key("id", Text, ""),
    key("serial", Text, ""),
    key("attempt", INTEGER_OR_NULL, ""),
    key("started", Text, ""),
    key("outcome", Text, "As in the record, or UNFINISHED."),
    key("cause", TEXT_OR_NULL, ""),
    key("message", TEXT_OR_NULL, ""),
    key("product", TEXT_OR_NULL, ""),
    key("station", TEXT_OR_NULL, ""),
    key("slot", TEXT_OR_NULL, ""),
    key("operator", TEXT_OR_NULL, ""),
    key("lot", TEXT_OR_NULL, ""),
    key("rework", Bool, ""),
    key("reassigned", LINKS, "The records that this one overrules."),
    key("overruled_by", LINKS, ""),
    key("not_tested", TEXTS, ""),
    key("record", Text, "Its path."),
]]));

pub const REPORT: &[Keys] = &[FIGURES, &[
    key("unfinished", TEXTS, "The serials of attempts that left no record."),
    key("damaged", TEXTS, ""),
    key("left_out", Integer, "Simulated records among real ones, or the reverse."),
    key("products", List(&Object(&[FIGURES])), ""),
    key("period", Nullable(&Object(&[&[key("from", Text, ""), key("to", Text, "")]])), ""),
    key("stations", TEXTS, ""),
    key("filters", MapOf(&Text), ""),
]];

pub const UNIT: &[Keys] = &[&[
    key("history", HISTORY, "With --serial, or for the pack on the bus. Oldest first."),
    maybe("pack", Object(&[&[
        key("has_identity", Bool, "It has a calibration, or anything that may be a serial."),
        key("known_by", Nullable(&Words(&["calibration", "stored_serial"])), ""),
        key("serials", TEXTS, ""),
        key("records", TEXTS, "The ids of the records that name it."),
    ]]), "The pack on the bus."),
]];
