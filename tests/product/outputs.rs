//! Nothing of a user's is lost to an output, and shared folders work.

use crate::support::*;

const PROVISION: &str = "--bus sim:blank provision p.toml --serial 1 --yes";

/// A desk with a record, and one of each kind of file that people keep beside it.
fn cluttered() -> (Desk, Vec<(&'static str, String)>) {
    let desk = Desk::new();
    desk.edit("raj240080-4s.toml", &[]);
    desk.run(PROVISION).exits(0);
    let read = |path: &std::path::Path| std::fs::read_to_string(path).unwrap();
    let files = vec![
        (
            "firmware.mot",
            "S00600004844521B\nS1130000285F245F2212226A000424290008237C2A\nS9030000FC\n".into(),
        ),
        ("firmware.hex", ":0400000001020304F2\n:00000001FF\n".into()),
        ("firmware.bin", "x".repeat(0x10000)),
        ("backup.mot", read(&desk.files("backups", "mot")[0])),
        ("keys.toml", "unseal_key = '0x12345678'\n".into()),
        (
            "own.toml",
            "format = 1\nchip = \"raj240080\"\n\n[settings]\ncells = 4 # mine\n".into(),
        ),
        ("units.csv", "slot,serial\nA,1\n".into()),
        ("log.csv", desk.run("--bus sim watch --count 1").stdout),
        (
            "log.json",
            desk.run("--bus sim watch --count 1 --json").stdout,
        ),
        ("record.json", read(&desk.files("records", "json")[0])),
    ];
    files.iter().for_each(|(name, text)| desk.write(name, text));
    (desk, files)
}

#[test]
fn no_output_replaces_a_file_of_another_kind_unasked() {
    let (desk, files) = cluttered();
    for (name, text) in files.iter().non_empty() {
        for (command, code) in [
            ("--bus sim settings save", 4),
            ("report records --csv", 4),
            ("report records --html", 4),
            #[cfg(unix)]
            ("sim serve --bench-file", 4),
            ("--bus sim --yes read --trace", 2),
            ("--bus sim --yes watch current --count 1 --csv", 2),
        ] {
            desk.run(&format!("{command} {name}")).exits(code);
            assert_eq!(&desk.read(name), text, "{command} {name}");
        }
    }
    desk.run("report records --csv units.csv --yes").exits(0);
    assert!(desk.read("units.csv").starts_with("kind,"));
    desk.run("report records --csv same --html same")
        .exits(2)
        .says("two outputs");
}

#[test]
fn an_earlier_output_is_replaced_and_a_dry_run_writes_none() {
    let (desk, _) = cluttered();
    let mut commands = vec![
        "report records --csv r.csv".to_string(),
        "report records --html r.html".into(),
        "--bus sim watch --count 1 --csv w.csv".into(),
    ];
    for chip in ["raj240080", "raj240100", "mm8118", "raa457100"] {
        let save = |ending| format!("--bus sim:chip={chip} settings save {chip}.{ending}");
        commands.extend(["toml", "mot", "hex", "bin", "json", "csv"].map(save));
    }
    for command in commands {
        let path = desk.path(command.rsplit(' ').next().unwrap());
        desk.run(&format!("{command} --dry-run"))
            .exits(0)
            .says("dry run");
        assert!(!path.exists(), "{command}");
        desk.run(&command).exits(0);
        desk.run(&command).exits(0);
        assert!(path.exists(), "{command}");
    }
}

#[test]
fn several_processes_share_one_backups_folder() {
    let desk = Desk::new();
    for _ in 0..8 {
        let children: Vec<_> = (0..6)
            .map(|_| desk.start("--bus sim:uncalibrated calibrate"))
            .collect();
        children
            .into_iter()
            .for_each(|child| drop(Ran::of(child).exits(0)));
    }
    std::thread::scope(|scope| {
        for thread in 0..4 {
            let path = desk.path(&format!("shared/unfinished/{thread}"));
            scope.spawn(move || {
                for _ in 0..2000 {
                    packctl::unstable::durable::create(&path, b"x").unwrap();
                    std::fs::remove_file(&path).unwrap();
                    path.ancestors()
                        .skip(1)
                        .take(2)
                        .for_each(|folder| drop(std::fs::remove_dir(folder)));
                }
            });
        }
    });
}

#[test]
#[cfg(target_os = "linux")]
fn a_share_with_no_hard_links_takes_backups_and_records() {
    let desk = Desk::on_disk();
    desk.edit("raj240080-4s.toml", &[]);
    // Both ways to rename without replacing fail, as on some network shares.
    desk.write(
        "share.c",
        "#define _GNU_SOURCE\n#include <errno.h>\n#include <stddef.h>\n\
        #include <linux/filter.h>\n#include <linux/seccomp.h>\n#include <sys/prctl.h>\n\
        #include <sys/syscall.h>\n\
        #define FAIL(call, code) BPF_JUMP(BPF_JMP | BPF_JEQ, call, 0, 1), \
        BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | code)\n\
        __attribute__((constructor)) static void start(void) {\n\
        struct sock_filter rules[] = { BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),\n\
        FAIL(SYS_renameat2, EINVAL), FAIL(SYS_linkat, EPERM),\n\
        BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW) };\n\
        struct sock_fprog program = { 6, rules };\n\
        if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)\n\
        || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program)) __builtin_trap(); }\n",
    );
    let script = format!(
        "cc -shared -fPIC -o share.so share.c && export LD_PRELOAD=$PWD/share.so && \
         ! ln p.toml linked && packctl {PROVISION}"
    );
    Ran::of(desk.program("sh").args(["-c", &script]).spawn().unwrap()).exits(0);
    assert_eq!(
        [
            desk.files("records", "json").len(),
            desk.files("backups", "mot").len()
        ],
        [1, 1]
    );
}

#[cfg(unix)]
#[test]
fn a_folder_that_cannot_be_read_does_not_stop_a_report() {
    use std::os::unix::fs::PermissionsExt;

    let (desk, _) = cluttered();
    let folders = ["records/lost+found", "records/private"].map(|name| desk.path(name));
    std::fs::create_dir(&folders[0]).unwrap();
    std::fs::create_dir(&folders[1]).unwrap();
    desk.write("records/lost+found/1.json", "junk");
    let allow = |mode| {
        folders.iter().for_each(|folder| {
            std::fs::set_permissions(folder, PermissionsExt::from_mode(mode)).unwrap()
        })
    };
    allow(0o000);
    let ran = desk.run("report records");
    allow(0o700);
    assert!(!ran.exits(0).says("1 PASS").stderr.contains("lost+found"));
}
