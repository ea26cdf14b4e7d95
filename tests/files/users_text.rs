//! Names and serials stay text in a terminal, a CSV cell and a file name.

use packctl::unstable::text;

use crate::support::*;

#[track_caller]
fn assert_inert(ran: &Ran) {
    let steers = |c: char| (c.is_control() && c != '\n') || c == '\u{202E}';
    assert!(
        !ran.stdout.contains(steers) && !ran.stderr.contains(steers),
        "{:?}{:?}",
        ran.stdout,
        ran.stderr
    );
}

#[test]
fn a_device_name() {
    let (folder, mut data) = (Folder::new(), fixed_data(SMALL));
    data[0x88..][..12].copy_from_slice(b"=1+1\x1B[2J\x9B\n\x07\0");
    folder.write("odd.mot", mot(&[(0xD800, &data)]));
    for line in [
        "settings show odd.mot",
        "--bus sim:state=pack flash odd.mot --yes",
        "--bus sim:state=pack read device_name",
    ] {
        let ran = folder.run(&format!("--chip raj240080 {line}")).ok();
        assert_inert(&ran);
        has(&ran.stdout, r"=1+1\x1B[2J\x9B\x0A\x07");
    }
    folder.run("settings save settings.csv --from odd.mot").ok();
    folder
        .run("--bus sim:state=pack --chip raj240080 watch device_name --count 1 --csv log.csv")
        .ok();
    for file in ["settings.csv", "log.csv"] {
        has(&folder.text(file), r",'=1+1\x1B[2J\x9B\x0A\x07");
    }
}

#[test]
fn serials_and_slot_names() {
    let folder = Folder::new();
    let slots = ["../up", "\u{1B}[31mB", "=C1"];
    let serials = ["../../0001", "<b>2", "=HYPERLINK(1)"];
    let slot = |index: usize| {
        format!(
            "[[slot]]\nname = {}\nbus = 'sim:seed={index}'\n",
            serde_json::json!(slots[index])
        )
    };
    folder.write("station.toml", [0, 1, 2].map(slot).concat());
    folder.write(
        "units.csv",
        "slot,serial\n".to_string()
            + &[0, 1, 2]
                .map(|at| format!("{},{}\n", slots[at], serials[at]))
                .concat(),
    );
    folder.write("pack.toml", SMALL);
    let ran = folder
        .run(
            "provision pack.toml --station station.toml --units units.csv --records \
              a/b/records --yes",
        )
        .ok();
    assert_inert(&ran);
    has(&ran.stdout, r"\u{1b}[31mB");

    let list = |path: &str| {
        std::fs::read_dir(folder.root().join(path))
            .unwrap()
            .map(|entry| entry.unwrap().path())
    };
    assert_eq!((list("a").count(), list("a/b").count()), (1, 1));
    let mut recorded = Vec::new();
    for path in list("a/b/records").filter(|path| path.is_file()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert!(
            name.chars()
                .all(|c| c.is_ascii_alphanumeric() || "-_".contains(c)),
            "{name}"
        );
        let record: serde_json::Value =
            serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        recorded.push(record["serial"].as_str().unwrap().to_string());
    }
    recorded.sort();
    assert_eq!(recorded, serials);
}

#[test]
fn text_in_a_record() {
    let folder = Folder::new();
    let record = serde_json::json!({"format": 1, "serial": "\u{1B}[2J", "simulated": true, "outcome": "FAIL",
        "error": {"code": "=1+1\u{1B}[2J<script>", "message": "", "next": ""}});
    folder.write("records/a.json", record.to_string());
    assert_inert(
        &folder
            .run("report records --csv out.csv --html out.html")
            .ok(),
    );
    has(&folder.text("out.csv"), r",'=1+1\u{1b}[2J");
    has(&folder.text("out.html"), "&lt;script&gt;");
}

#[test]
fn text_quoted_in_an_error() {
    let folder = Folder::new();
    folder.write(
        "pack.toml",
        "chip = 'raj240080'\n[settings]\n\"\\u001B[2J\" = 1\ncells = \"\\u009B2J\"",
    );
    assert_inert(
        &folder
            .run("settings check pack.toml")
            .exits(2, r"unknown key `\u{1b}[2J`"),
    );
}

#[test]
fn every_start_of_a_formula() {
    for formula in ["=1", "+1", "-1", "@A1", " =1", "＝1"] {
        assert_eq!(text::csv_text(formula), format!("'{formula}"));
    }
    assert_eq!(text::csv_text("\t=1"), r"'\t=1");
    assert_eq!(text::csv_text("A-1"), "A-1");
}
