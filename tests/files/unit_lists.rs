//! Unit lists as spreadsheets save them, and the station files that they go with.

use packctl::unstable::slots::Station;
use packctl::unstable::{text, units};

use crate::support::*;

fn station(text: &str) -> packctl::Result<Station> {
    Station::read(&Folder::new().write("station.toml", text))
}

/// As "slot index=serial" words, for slots A to D.
pub fn assign(list: impl AsRef<[u8]>) -> packctl::Result<String> {
    let station = station(include_str!("../../profiles/station.toml"))?;
    let assigned = units::assign(&Folder::new().write("units.csv", list), &station, &as_it_is)?;
    Ok(assigned
        .iter()
        .map(|(slot, serial)| format!("{slot}={serial}"))
        .collect::<Vec<_>>()
        .join(" "))
}

#[test]
fn lists_with_slots() {
    for list in [
        "slot,serial\nB,007\nA,0042",
        "Slot;Serial Number;Note\nb;007;4,2 V\na;0042;",
        "S/N\tSlot\n007\tB\n0042\tA",
        "sep=;\nLot 7, line 2;;\nSerials;;\n;;\nSLOT;SERIAL;\nB;007;\n;;\nA;0042;",
        "slot, serial\n\"B\", \"007\"\nA , 0042\u{A0}\nC,",
        "slot,serial\nB,=\"007\"\nA,'0042",
        "'slot','serial'\n'B','007'\n'A','0042'",
        "slot,serial,note\nB,007,\"two\nlines\"\n# spare packs below\nA,0042,barcode",
        "スロット,シリアル番号\nB,007\nA,0042",
        "slot,serial\nB,007\nSlot,Serial\nA,0042",
        "Slot,Pack Serial No.\nB,007\nA,0042",
        "Slot,Cell Serial,Battery S/N\nB,1,007\nA,2,0042",
        "| slot | serial |\n|------|--------|\n| B | 007 |\n| A | 0042 |",
        " slot | serial\n------+-------\n B | 007\n A | 0042",
    ] {
        assert_eq!(
            assign(list).unwrap_or_else(|error| panic!("{list}: {error}")),
            "1=007 0=0042",
            "{list}"
        );
    }
}

#[test]
fn lists_that_fill_the_slots_in_order() {
    for list in [
        "007\n0042",
        "serial\n007\n0042",
        "Serials\nLot 7\n\nSerial\n007\n0042",
        "serial\n007\nserial\n0042",
        "No.,Serial,Grade\n1,007,B\n2,0042,B",
        "position,serial\nA,007\nB,0042",
        ",serial\n0,007\n1,0042",
        "Pack Serial\n007\n0042\n------",
    ] {
        assert_eq!(
            assign(list).unwrap_or_else(|error| panic!("{list}: {error}")),
            "0=007 1=0042",
            "{list}"
        );
    }
}

#[test]
fn a_list_that_could_put_a_serial_on_the_wrong_pack_or_none_is_refused() {
    for (list, complaint) in [
        (
            "slot,serial\nA,ab1\n\nB,AB1",
            "line 4: duplicate serial `AB1`; see line 2",
        ),
        (
            "position,serial\nB,1\nA,2",
            "line 2: `B` names a slot, but no column is headed `slot`",
        ),
        (
            "slot,serial\nA,1\nserial,slot\n2,B",
            "line 3 is a second header",
        ),
        (
            "slot,serial\nA,1\nB;2",
            "line 3 does not separate its columns as the header does",
        ),
        (
            "slot,serial,note\nA,1,\"dented\nB,2,",
            "line 2: a quote is not closed",
        ),
        (
            "slot,serial\nA,1.23457E+11",
            "line 2: `1.23457E+11` is a serial that a spreadsheet has rounded",
        ),
        ("slot,serial\nA,1,5", "line 2 has more columns"),
        ("slot,serial\n,1", "line 2 has a serial but no slot"),
        ("slot,serial\nA,1\nA,2", "line 3: there is no free slot"),
        ("slot,serial\nE,1", "line 2: unknown slot `E`"),
        ("1\n2\n3\n4\n5", "line 5: there is no free slot"),
        ("Lot 7\n001", "line 1: no column is headed `serial`"),
        (
            "serial,barcode\n1,2",
            "line 1: two columns have the same meaning",
        ),
        ("slot,serial\n", "there are no serials"),
    ] {
        has(&refusal(assign(list)), complaint);
    }
}

#[test]
fn a_rule_takes_no_slot() {
    let list = "serial\n------\n11\n12\n13\n14";
    assert_eq!(assign(list).unwrap(), "0=11 1=12 2=13 3=14");
}

#[test]
fn order_decides_only_where_nothing_speaks_against_it() {
    for (list, complaint) in [
        (
            "serial\n11\n------\n13",
            "line 3 has no serial and may stand for an empty slot",
        ),
        (
            "serial\n11\n# 12\n13",
            "line 3 has no serial and may stand for an empty slot",
        ),
        ("note,serial\n# dented,11\n,12", "line 2 starts with `#`"),
        ("bay,serial\nB,11\nA,12\nDD,13", "line 2: `B` names a slot"),
        ("bay,serial\nA,11\nCC,12", "line 3: `CC` stands among slots"),
        ("bay,serial\nB,11\nB,12\nA,13", "line 2: `B` names a slot"),
        ("bay,serial\n1,11\n3,12\n4,13", "line 3: `3` names a slot"),
        (",serial\n#1,11\n#3,12\n#4,13", "line 3: `#3` names a slot"),
        ("1,11\n3,12\n4,13", "line 1: no column is headed `serial`"),
        ("Lot7\n0011\n0012", "line 1: no column is headed `serial`"),
        (
            "20260105\n0011\n0012",
            "line 1: no column is headed `serial`",
        ),
        (
            "0011\n0012\n2026-01-05",
            "line 3: no column is headed `serial`",
        ),
        (
            "Pack serials\nLot 7\n0011",
            "line 2: `Lot 7` is unlike the other serials",
        ),
        ("no,serial\n1,0011\nTotal,1", "line 3 is a total"),
        ("serial\n]C1ab1\nAB1", "line 3: duplicate serial"),
    ] {
        has(&refusal(assign(list)), complaint);
    }
}

#[test]
fn what_a_spreadsheet_leaves_in_a_cell_is_no_serial() {
    let cells = "#N/A|#REF!|########|#0012|Err:502|Total|Total: 3|(3 rows)|1.23457E11|\
                 1E+11|12.0|n/a|NULL|12-Mar|1/2/2026|---";
    for cell in cells.split('|') {
        let refused = refusal(assign(format!("slot,serial\nA,0011\nB,{cell}")));
        has(&refused, &format!("line 3: `{cell}` is "));
    }
    assert_eq!(
        assign("12E345\nA1F3C0\n0B77D2").unwrap(),
        "0=12E345 1=A1F3C0 2=0B77D2"
    );
}

#[test]
fn a_serial_that_the_job_refuses_is_named_by_its_line() {
    let folder = Folder::new();
    folder.write("pack.toml", SMALL);
    folder.write("station.toml", include_str!("../../profiles/station.toml"));
    folder.write("units.csv", "serial\nSN-1\nSN-2SN-2");
    folder
        .run("provision pack.toml --station station.toml --units units.csv")
        .exits(
            2,
            "line 3: serial `SN-2SN-2` seems to have been scanned twice",
        );
}

#[test]
fn a_serial_keeps_its_letters_or_is_refused() {
    assert_eq!(assign(b"serial\nGr\xF6\xDFe-1").unwrap(), "0=Größe-1");
    assert_eq!(
        assign(encoding_rs::SHIFT_JIS.encode("製造番号\n試作-1").0).unwrap(),
        "0=試作-1"
    );
    has(
        &refusal(assign(
            encoding_rs::WINDOWS_1251.encode("serial\nПартия-1").0,
        )),
        "unknown code page",
    );
}

#[test]
fn the_length_of_a_list_is_no_obstacle() {
    let list: String = (0..5000).map(|number| format!("{number:06}\n")).collect();
    let units = units::parse(&text::decode(format!("serial\n{list}").as_bytes()).unwrap()).unwrap();
    assert_eq!(
        (units.len(), units[4999].serial.as_str(), units[4999].line),
        (5000, "004999", 5001)
    );
}

#[test]
fn slots_are_told_apart_by_name_and_bus() {
    let two = |name: &str, bus: &str| {
        refusal(station(&format!(
            "[[slot]]\nname = 'A'\nbus = 'sim:seed=1'\n[[slot]]\nname = \"{name}\"\nbus = '{bus}'"
        )))
    };
    has(
        &two("a", "sim:seed=2"),
        "line 4: slot: two slots are named `a`",
    );
    has(&two("B", "sim:seed=1"), "slots A and B name the same bus");
    has(&two(" ", "sim:seed=2"), "a slot's name is one line of text");
    has(
        &two("B\\nPASS", "sim:seed=2"),
        "a slot's name is one line of text",
    );
}
