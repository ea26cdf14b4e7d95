//! `profile new`, and what `describe` says of each setting.

use serde_json::Value;

use crate::support::*;

const CHEMISTRIES: [&str; 4] = ["nmc", "lihv", "lfp", "lto"];
/// Each part with its least and most cells.
const PARTS: [(&str, usize, usize); 5] = [
    ("raj240045", 1, 4),
    ("raj240075", 1, 5),
    ("raj240080", 2, 5),
    ("raj240090", 1, 8),
    ("raj240100", 1, 10),
];

fn command(chip: &str, cells: usize, chemistry: &str, capacity: &str) -> String {
    format!(
        "profile new p.toml --chip {chip} --cells {cells} --chemistry {chemistry} \
         --capacity {capacity}"
    )
}

#[track_caller]
fn made(chip: &str, cells: usize, chemistry: &str, mah: u32) -> Desk {
    let desk = Desk::new();
    desk.run(&command(chip, cells, chemistry, &format!("{mah}mAh")))
        .exits(0);
    desk
}

/// Provisions a blank pack, and gives the record.
#[track_caller]
fn provisioned(desk: &Desk, bus: &str) -> String {
    let line = format!("provision p.toml --bus {bus} --serial SN-000001 --records r --yes");
    desk.run(&line).exits(0).says("PASS SN-000001");
    std::fs::read_to_string(&desk.files("r", "json")[0]).unwrap()
}

#[track_caller]
fn checked_with_no_warning(desk: &Desk) -> Value {
    let checked = desk.run("--json settings check p.toml").exits(0);
    assert_eq!(checked.json()["problems"], serde_json::json!([]));
    let rounded = load(desk.path("p.toml")).notes;
    assert!(rounded.is_empty(), "{rounded:?}");
    checked.json()
}

/// Takes the mark off each suggested table and key.
fn uncomment(desk: &Desk) {
    let mut in_table = false;
    let edit = |line: &str| {
        in_table = line.starts_with("# [") || (in_table && !line.is_empty());
        let is_key = line.split(' ').nth(2) == Some("=");
        let bare = line.strip_prefix("# ").filter(|_| in_table || is_key);
        format!("{}\n", bare.unwrap_or(line))
    };
    desk.write(
        "p.toml",
        &String::from_iter(desk.read("p.toml").lines().map(edit)),
    );
}

/// Every part and chemistry at both ends of its cell counts, with capacities from least to most.
fn spread() -> Vec<(&'static str, usize, &'static str, u32)> {
    let mut random = fastrand::Rng::with_seed(240);
    let mut packs = Vec::new();
    for (chip, least, most) in PARTS {
        for chemistry in CHEMISTRIES {
            let least = least + usize::from((chip, chemistry) == ("raj240080", "lto"));
            let between = (100.0 * 655_f64.powf(random.f64())) as u32;
            let mut capacities = [100, between, 65_534];
            random.shuffle(&mut capacities);
            let counts = [least, random.usize(least..=most), most];
            let pack = |(cells, mah)| (chip, cells, chemistry, mah);
            packs.extend(counts.into_iter().zip(capacities).map(pack));
        }
    }
    packs
}

#[test]
fn a_raj240_profile_is_whole_and_clean_and_provisions_a_blank_pack() {
    for (chip, cells, chemistry, mah) in spread() {
        println!("{chip} {cells} {chemistry} {mah}");
        let desk = made(chip, cells, chemistry, mah);
        assert_eq!(checked_with_no_warning(&desk)["left_out"], 0);
        provisioned(&desk, "sim:blank");
    }
}

#[test]
fn what_is_commented_out_works_and_every_protection_trips() {
    for (seed, (chip, cells, chemistry, mah)) in spread().into_iter().enumerate() {
        println!("{chip} {cells} {chemistry} {mah}");
        let desk = made(chip, cells, chemistry, mah);
        uncomment(&desk);
        let profile = load(desk.path("p.toml"));
        assert_eq!(profile.protection_tests.len(), 6);
        assert!(profile.duty().shunt_mohm.is_some() && profile.serial_in.is_some());
        checked_with_no_warning(&desk);
        provisioned(&desk, &format!("sim:blank,seed={seed}"));
    }
}

#[test]
fn the_advice_for_a_bench_with_real_cells_works() {
    for chemistry in CHEMISTRIES {
        let desk = made("raj240080", 4, chemistry, 2500);
        let text = desk.read("p.toml").replace("points = 2", "points = 1");
        desk.write("p.toml", &text.replace("# \"INITCALIB1P", "\"INITCALIB1P"));
        assert!(provisioned(&desk, "sim:blank,real-cells").contains("1-point"));
    }
}

#[test]
fn a_gauge_profile_provisions_and_says_what_only_mitsumi_can_give() {
    for chemistry in ["nmc", "lihv", "lfp"] {
        for mah in [20, 35, 450, 3000, 65_535] {
            println!("{chemistry} {mah}");
            let desk = made("mm8118", 1, chemistry, mah);
            checked_with_no_warning(&desk);
            if mah == 450 {
                uncomment(&desk);
            }
            provisioned(&desk, "sim:blank,state=pack");
            let read = desk.run("--bus sim:state=pack --json read design_capacity");
            assert_eq!(read.value("design_capacity"), mah);
        }
    }
    let desk = Desk::new();
    let said = "Only Mitsumi's parameter file";
    desk.run(&command("mm8118", 1, "lfp", "1Ah")).says(said);
    assert!(desk.read("p.toml").contains(said));
}

#[test]
fn no_voltage_leaves_what_the_chemistry_takes() {
    // Where protectors for each commonly trip at the latest, and their lowest cut-offs.
    for (chemistry, lowest, highest, charged) in [
        ("nmc", 2500, 4350, 4200),
        ("lihv", 2700, 4500, 4350),
        ("lfp", 2000, 3850, 3650),
        ("lto", 1500, 2900, 2800),
    ] {
        let desk = made("raj240100", 6, chemistry, 3000);
        let text = desk.read("p.toml");
        let quantities = text.split('"').filter_map(|text| text.strip_suffix(" mV"));
        // The small ones are differences.
        let levels = quantities
            .filter_map(|mv| mv.parse::<u32>().ok())
            .filter(|mv| *mv > 100);
        for mv in levels.non_empty() {
            assert!((lowest..=highest).contains(&mv), "{chemistry}: {mv} mV");
        }
        assert!(load(desk.path("p.toml")).levels().highest_mv() <= charged);
    }
}

#[test]
fn a_half_full_simulated_pack_reads_about_half_and_does_not_charge_in_frost() {
    for chemistry in CHEMISTRIES {
        let desk = made("raj240080", 4, chemistry, 3000);
        provisioned(&desk, "sim:blank,state=pack");
        let half_mv = match chemistry {
            "nmc" => 3780,
            "lihv" => 3835,
            "lfp" => 3290,
            _ => 2320,
        };
        let pack = |world: &str, line: &str| {
            desk.run(&format!("--bus sim:state=pack,{world} --json {line}"))
        };
        pack(&format!("cell-mv={half_mv}"), "reset").exits(0);
        let left = pack("current-ma=0", "read rsoc").value("relative_state_of_charge");
        assert!(
            (40..=60).contains(&left.as_u64().unwrap()),
            "{chemistry}: {left}"
        );
        for (celsius, mode) in [(5, "charging"), (-1, "charge_over_heat")] {
            let world = format!("current-ma=500,temperature-c={celsius}");
            pack(&world, "reset").exits(0);
            assert_eq!(pack(&world, "read mode").value("operation_status"), mode);
        }
    }
}

#[test]
fn every_setting_is_in_the_file_under_its_description() {
    for (chip, _, most) in PARTS {
        let desk = made(chip, most, "lfp", 6000);
        let text = desk.read("p.toml");
        assert!(text.lines().all(|line| line.chars().count() <= 100));
        let words = text.split_whitespace().filter(|word| *word != "#");
        let prose = Vec::from_iter(words).join(" ");
        assert!(prose.contains("Your cell's own datasheet decides"));
        let described = desk.run(&format!("--json describe --chip {chip}")).json();
        for setting in described["settings"].as_array().unwrap().iter().non_empty() {
            let description = setting["description"].as_str().unwrap();
            assert!(prose.contains(description), "{chip} {}", setting["name"]);
        }
    }
}

#[test]
fn what_cannot_be_safe_is_refused_with_its_cause_and_no_file() {
    #[rustfmt::skip]
    let refusals = [
        ("raj240080", 1, "nmc", "3Ah", 4, "takes 2 to 5 cells"),
        ("raj240090", 9, "nmc", "3Ah", 4, "takes 1 to 8 cells"),
        ("raj240045", 0, "nmc", "3Ah", 4, "not 0"),
        ("mm8118", 2, "nmc", "3Ah", 4, "takes 1 cell"),
        ("raj240080", 2, "lto", "3Ah", 4, "at least 3 of these cells"),
        ("mm8118", 1, "lto", "3Ah", 4, "needs 2500 mV"),
        ("raj240100", 4, "lfp", "65535mAh", 4, "up to 65534 mAh"),
        ("mm8118", 1, "lfp", "100Ah", 4, "up to 65535 mAh"),
        ("raj240080", 4, "nmc", "99mAh", 4, "cannot trip at under 100 mA"),
        ("mm8118", 1, "nmc", "19mAh", 4, "too coarse"),
        ("raa457100", 1, "nmc", "100mAh", 4, "packctl example raa457100"),
        ("sbs", 3, "nmc", "3Ah", 4, "cannot configure"),
        ("raj240080", 4, "nmc", "3", 2, "write 3Ah or 3mAh"),
        ("raj240080", 4, "lfp", "280", 2, "write 280Ah or 280mAh"),
        ("raj240080", 4, "nmc", "3.000mAh", 2, "ambiguous"),
        ("raj240080", 4, "nmc", "11Wh", 2, "3000mAh or 3Ah"),
        ("raj240080", 4, "nmc", "-3Ah", 2, "at least 1 mAh"),
        ("raj240080", 4, "NiMH", "3Ah", 2, "nmc, lihv, lfp, lto"),
    ];
    let desk = Desk::new();
    for (chip, cells, chemistry, capacity, code, cause) in refusals {
        let line = command(chip, cells, chemistry, capacity);
        desk.run(&line).exits(code).says(cause);
    }
    let good = command("raj240080", 4, "nmc", "3Ah");
    for (old, new, cause) in [
        ("--chip raj240080", "", "add --chip"),
        ("--cells 4", "--cells 4s2p", "only the count in series"),
        ("p.toml", "p.hex", "end it in .toml"),
    ] {
        desk.run(&good.replace(old, new)).exits(2).says(cause);
    }
    assert_eq!(desk.path("").read_dir().unwrap().count(), 0);
}

#[test]
fn a_doubtful_pack_is_warned_of_in_the_output_and_in_the_file() {
    for (chip, cells, chemistry, capacity, doubt) in [
        ("raj240075", 2, "lto", "3Ah", "falls to 3200 mV"),
        ("raj240100", 2, "nmc", "3Ah", "for 3 to 10 cells"),
        ("raj240080", 2, "nmc", "150mAh", "lowest over-current level"),
        ("raj240080", 2, "nmc", "400mAh", "may not wake"),
    ] {
        let desk = Desk::new();
        let ran = desk.run(&command(chip, cells, chemistry, capacity));
        assert!(ran.exits(0).stderr.contains(doubt), "{doubt}");
        assert!(desk.read("p.toml").contains(doubt), "{doubt}");
    }
}

#[test]
fn chemistries_go_by_the_names_that_people_use() {
    for (name, chemistry, is_doubtful) in [
        ("LiFePO4", "lfp", false),
        ("'lithium iron phosphate'", "lfp", false),
        ("NCA", "nmc", false),
        ("Li-HV", "lihv", false),
        ("titanate", "lto", false),
        ("Li-ion", "nmc", true),
        ("LiPo", "nmc", true),
    ] {
        let line = command("raj240080", 4, name, "'2,5 Ah' --json");
        let json = Desk::new().run(&line).exits(0).json();
        assert_eq!(json["chemistry"], chemistry);
        assert_eq!(json["capacity_mah"], 2500);
        assert_eq!(json["cautions"][0].is_string(), is_doubtful, "{name}");
    }
}

#[test]
fn a_file_is_replaced_only_with_yes_and_a_dry_run_writes_none() {
    let (desk, line) = (Desk::new(), command("raj240090", 7, "lfp", "6Ah"));
    let planned = desk.run(&format!("{line} --dry-run --json")).exits(0);
    assert!(!desk.path("p.toml").exists());
    desk.run(&line).exits(0);
    assert_eq!(planned.json()["text"], desk.read("p.toml"));
    desk.run(&line).exits(0);
    let edited = desk.read("p.toml").replace("Unnamed", "Mine");
    desk.write("p.toml", &edited);
    desk.run(&line).exits(4).says("--yes");
    desk.run(&format!("{line} --dry-run --yes")).exits(0);
    assert_eq!(desk.read("p.toml"), edited);
    desk.run(&format!("{line} --yes")).exits(0);
    assert_eq!(planned.json()["text"], desk.read("p.toml"));
}

#[test]
fn the_commands_that_it_suggests_work_as_printed() {
    let desk = Desk::new();
    let line = command("raj240075", 3, "lihv", "900").replace("p.toml", "'my pack.toml'");
    let printed = desk.run(&line).exits(0).stdout;
    let lines = printed.lines();
    let suggested = lines.filter_map(|line| line.trim().strip_prefix("packctl "));
    let codes: Vec<_> = suggested.map(|line| desk.run(line).code).collect();
    assert_eq!(codes, [0, 0]);
}

#[test]
fn describe_shows_the_sentence_in_every_form_within_100_columns() {
    let desk = Desk::new();
    for form in ["", "D_PDVOLT", "--markdown"] {
        desk.run(&format!("describe --chip raj240090 {form}"))
            .says("The chip switches itself off, in any mode, when a cell falls to this.");
    }
    let (described, page) = (desk.run("describe --json"), desk.run("describe --markdown"));
    for setting in described.json()["settings"].as_array().unwrap() {
        let description = setting["description"].as_str().unwrap();
        assert!(page.stdout.contains(description), "{}", setting["name"]);
    }
    for form in ["", "--chip raj240045", "pack_config_a"] {
        let text = desk.run(&format!("describe {form}")).exits(0).stdout;
        for line in text.lines().non_empty() {
            assert!(line.chars().count() <= 100, "{line}");
        }
    }
}
