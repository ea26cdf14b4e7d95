//! Files and replies too large to be meant are refused, and sparse ones cost nothing.

use crate::support::*;

#[test]
fn each_kind_of_file_has_a_largest_size() {
    let folder = Folder::new();
    folder.write("pack.toml", SMALL);
    folder.write("station.toml", include_str!("../../profiles/station.toml"));
    for (name, mebibytes, line) in [
        ("big.toml", 1, "settings check big.toml"),
        ("big.toml", 1, "--bus sim --key-file big.toml read"),
        ("big.toml", 1, "--bus sim verify --bench big.toml"),
        (
            "big.toml",
            1,
            "provision pack.toml --station big.toml --loop",
        ),
        ("big.mot", 16, "settings show big.mot"),
        (
            "big.csv",
            16,
            "provision pack.toml --station station.toml --units big.csv",
        ),
        ("big.trace", 256, "--bus replay:big.trace read"),
        ("records/big.json", 1, "report records"),
    ] {
        // Sparse, so that it takes no room.
        std::fs::File::create(folder.write(name, ""))
            .unwrap()
            .set_len((mebibytes << 20) + 1)
            .unwrap();
        folder
            .run(line)
            .exits(2, &format!("larger than {mebibytes} MiB"));
    }
}

#[test]
#[cfg(unix)]
fn a_file_with_no_end_is_refused() {
    Folder::new()
        .run("settings show /dev/zero")
        .exits(2, "larger than 16 MiB");
}

#[test]
fn a_line_has_a_longest_length() {
    let with_comment = |length: usize| load(format!("chip = 'mm8118'\n{}", "#".repeat(length)));
    assert_eq!(with_comment(65_536).unwrap().chip.name, "mm8118");
    has(
        &refusal(with_comment(65_537)),
        "line 2 is longer than 64 KiB",
    );
}

#[test]
fn a_flood_of_keys_is_not_matched_one_by_one() {
    let keys = |count| {
        (0..count)
            .map(|index| format!("k{index} = 1\n"))
            .collect::<String>()
    };
    has(
        &refusal(load(format!(
            "chip = 'raa457100'\n[settings]\n{}",
            keys(5000)
        ))),
        "more than 5000 values",
    );
    let error = refusal(load(format!(
        "chip = 'raa457100'\n[settings]\n{}",
        keys(4000)
    )));
    assert_eq!(
        (error.lines().next(), error.lines().count()),
        (Some("more than 300 problems"), 301)
    );
}

#[test]
fn deep_nesting_is_refused() {
    for text in [
        format!("a = {}", "[".repeat(30_000)),
        format!("a = {}", "{a=".repeat(20_000)),
        "a.".repeat(30_000) + "a = 1",
    ] {
        has(&refusal(load(text)), "line 1: ");
    }
}

#[test]
#[cfg(unix)]
fn a_bench_reply_has_a_longest_length() {
    let folder = Folder::new();
    folder.write(
        "bench.sh",
        "read request; head -c 70000 /dev/zero; cat >/dev/null",
    );
    let arguments = ["--bus", "sim", "verify", "--bench", "exec:sh bench.sh"];
    folder
        .program(PACKCTL, arguments)
        .exits(3, "a reply is longer than 64 KiB");
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_spans_4_gb_takes_little_memory() {
    let (folder, data) = (Folder::new(), fixed_data(SMALL));
    let parts = [(0, &[1][..]), (0xD800, &data), (0xFFFF_FFF0, &[2; 16])];
    for file in [intel_hex(&parts), mot(&parts)] {
        folder.write("wide.hex", file);
        let line =
            "ulimit -d 65536 && exec \"$0\" --chip raj240080 settings save out.bin --from wide.hex";
        folder
            .program("sh", ["-c", line, PACKCTL])
            .exits(0, "the other 17 ignored");
        assert_eq!(folder.read("out.bin"), data);
    }
    has(
        &refusal(load(mot(&[(0xFFFF_FFF8, &[2; 16])]))),
        "line 1: the data runs past the highest address",
    );
}
