//! Unit lists in .xlsx and .ods files, written here from their XML.

use std::io::{Cursor, Write};

use crate::support::*;
use crate::unit_lists::assign;

fn zipped(parts: &[(String, String)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        zip.start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Each sheet is its state and its rows. Styles 1 to 3 are `000000`, a date and `"SN-"0`.
fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id: &str, kind: &str, to: &str| {
        format!(r#"<Relationship Id="{id}" Type="{KINDS}/{kind}" Target="{to}"/>"#)
    };
    let (mut parts, mut listed, mut links) = (Vec::new(), String::new(), String::new());
    for (n, (state, rows)) in sheets.iter().enumerate() {
        listed += &format!(r#"<sheet name="S{n}" sheetId="{n}" state="{state}" r:id="r{n}"/>"#);
        links += &link(
            &format!("r{n}"),
            "worksheet",
            &format!("worksheets/{n}.xml"),
        );
        let sheet = format!(r#"<dimension ref="A1:XFD1048576"/><sheetData>{rows}</sheetData>"#);
        parts.push((
            format!("xl/worksheets/{n}.xml"),
            format!("<worksheet>{sheet}</worksheet>"),
        ));
    }
    let styles = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="000000"/>
        <numFmt numFmtId="165" formatCode="&quot;SN-&quot;0"/></numFmts><cellXfs><xf numFmtId="0"/>
        <xf numFmtId="164"/><xf numFmtId="14"/><xf numFmtId="165"/></cellXfs></styleSheet>"#;
    let root = link("r", "officeDocument", "xl/workbook.xml");
    let book = format!(r#"<workbook xmlns:r="{KINDS}"><sheets>{listed}</sheets></workbook>"#);
    parts.extend([
        (
            "_rels/.rels".into(),
            format!("<Relationships>{root}</Relationships>"),
        ),
        ("xl/workbook.xml".into(), book),
        (
            "xl/_rels/workbook.xml.rels".into(),
            format!("<Relationships>{links}</Relationships>"),
        ),
        ("xl/styles.xml".into(), styles.into()),
    ]);
    zipped(&parts)
}

fn word(text: &str) -> String {
    format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#)
}

/// A header, and slot B's serial on row 3.
fn rows(row: &str, cell: &str) -> String {
    let [slot, serial, b] = ["Slot", "Pack Serial", "B"].map(word);
    format!(r#"<row r="1">{slot}{serial}</row><row r="3" {row}>{b}{cell}</row>"#)
}

/// A header, and then one row.
fn ods(row: &str, cells: &str) -> Vec<u8> {
    let content = format!(
        r#"<office:document-content><table:table table:name="S"><table:table-row>
        <table:table-cell office:value-type="string"><text:p>serial</text:p></table:table-cell>
        </table:table-row><table:table-row {row}>{cells}</table:table-row>
        <table:table-row table:number-rows-repeated="1048000">
        <table:table-cell table:number-columns-repeated="16384"/></table:table-row>
        </table:table></office:document-content>"#
    );
    zipped(&[
        (
            "mimetype".into(),
            "application/vnd.oasis.opendocument.spreadsheet".into(),
        ),
        (
            "META-INF/manifest.xml".into(),
            "<manifest:manifest/>".into(),
        ),
        ("content.xml".into(), content),
    ])
}

fn ods_number(more: &str, shown: &str) -> String {
    let start = format!(r#"<table:table-cell office:value-type="float" office:value="42" {more}>"#);
    format!("{start}<text:p>{shown}</text:p></table:table-cell>")
}

#[test]
fn a_serial_is_read_as_the_sheet_shows_it() {
    for (cell, serial) in [
        (&*word("007"), "007"),
        ("<c><v>123456789012345</v></c>", "123456789012345"),
        (r#"<c s="1"><v>42</v></c>"#, "000042"),
        ("<c><f>41+1</f><v>42</v></c>", "42"),
    ] {
        assert_eq!(
            assign(xlsx(&[("visible", &rows("", cell))])).unwrap(),
            format!("1={serial}")
        );
    }
    assert_eq!(
        assign(ods("", &ods_number("", "00042"))).unwrap(),
        "0=00042"
    );
}

#[test]
fn a_cell_that_may_not_be_what_was_meant_is_refused_by_its_row() {
    for (row, cell, what) in [
        (
            "",
            "<c><v>1234567890123450</v></c>",
            "a number that a spreadsheet may have rounded",
        ),
        ("", r#"<c s="2"><v>46000</v></c>"#, "a date"),
        ("", r#"<c s="3"><v>42</v></c>"#, "a number in a format"),
        ("", r#"<c t="e"><v>#N/A</v></c>"#, "a spreadsheet's error"),
        ("", "<c><f>41+1</f></c>", "a formula with no stored value"),
        (r#"hidden="1""#, "<c><v>42</v></c>", "in a hidden row"),
    ] {
        let book = xlsx(&[("visible", &rows(row, cell))]);
        has(
            &refusal(assign(book)),
            &format!("line 3: the serial is {what}"),
        );
    }
    for (row, shown, what) in [
        ("", "SN-42", "a number in a format"),
        (r#"table:visibility="filter""#, "42", "in a hidden row"),
    ] {
        let book = ods(row, &ods_number("", shown));
        has(
            &refusal(assign(book)),
            &format!("line 2: the serial is {what}"),
        );
    }
}

#[test]
fn one_visible_sheet_must_hold_the_list() {
    let [old, new] = ["1", "2"].map(|serial| rows("", &word(serial)));
    let notes = format!("<row>{}</row>", word("Read me"));
    let book = xlsx(&[("hidden", &old), ("visible", &notes), ("visible", &new)]);
    assert_eq!(assign(book).unwrap(), "1=2");
    let book = xlsx(&[("visible", &old), ("visible", &new)]);
    has(
        &refusal(assign(book)),
        "several sheets may be the list: `S0`, `S1`",
    );
    has(
        &refusal(assign(xlsx(&[("hidden", &old)]))),
        "no visible sheet",
    );
    has(
        &refusal(assign(zipped(&[("a.txt".into(), "1".into())]))),
        "no readable .xlsx or .ods",
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_small_file_that_would_expand_hugely_is_refused_in_little_memory() {
    let folder = Folder::new();
    folder.write("pack.toml", SMALL);
    folder.write("station.toml", include_str!("../../profiles/station.toml"));
    let corner = rows("", "") + r#"<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>"#;
    let wide = ods_number(r#"table:number-columns-repeated="16384""#, "42");
    for book in [
        xlsx(&[("visible", &" ".repeat(33 << 20))]),
        xlsx(&[("visible", &corner)]),
        ods(r#"table:number-rows-repeated="6000""#, &wide),
    ] {
        folder.write("book", book);
        let line = "ulimit -d 262144 && exec \"$0\" \
                    provision pack.toml --station station.toml --units book";
        folder
            .program("sh", ["-c", line, PACKCTL])
            .exits(2, "too large for a unit list");
    }
}
