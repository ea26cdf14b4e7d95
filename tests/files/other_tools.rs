//! objcopy, and srec_cat where it is installed, agree with our S-records and HEX both ways.

use crate::support::*;

const ORIGINS: [(&str, u32); 4] = [
    ("raj240080", 0xD800),
    ("raj240100", 0x1C400),
    ("mm8118", 0x14000),
    ("raa457100", 0),
];

/// The templates convert the file IN to OUT, in the form FORM at the address ORIGIN.
fn agrees(tool: &str, forms: [(&str, &str); 2], to_binary: &str, from_binary: &[&str]) {
    let folder = Folder::new();
    for (name, origin) in ORIGINS {
        let mut data = random_bytes(origin.into(), chip(name).layout().length);
        if name == "mm8118" {
            crate::parameter_files::put_crcs(&mut data);
        }
        folder.write("data.bin", &data);
        for (ending, form) in forms {
            let convert = |template: &str, from: &str, to: &str| {
                let line = template
                    .replace("ORIGIN", &origin.to_string())
                    .replace("FORM", form);
                let ran = folder
                    .program(tool, line.replace("IN", from).replace("OUT", to).split(' '))
                    .ok();
                assert_eq!(ran.stderr, "");
            };
            let (ours, theirs) = (format!("ours.{ending}"), format!("theirs.{ending}"));
            folder
                .run(&format!(
                    "--chip {name} settings save {ours} --from data.bin --include-keys"
                ))
                .ok();
            convert(to_binary, &ours, "back.bin");
            assert_eq!(
                folder.read("back.bin"),
                data,
                "{tool} reads our {form} for the {name}"
            );
            for template in from_binary {
                convert(template, "data.bin", &theirs);
                folder
                    .run(&format!(
                        "--chip {name} settings save read.bin --from {theirs} --include-keys"
                    ))
                    .ok();
                assert_eq!(
                    folder.read("read.bin"),
                    data,
                    "we read the {form} of {tool} for the {name}"
                );
            }
        }
    }
}

#[test]
fn objcopy_agrees() {
    let from_binary = [
        "-I binary -O FORM --change-addresses ORIGIN IN OUT",
        "-I binary -O FORM --change-addresses ORIGIN --srec-forceS3 --srec-len 250 IN OUT",
    ];
    agrees(
        "objcopy",
        [("mot", "srec"), ("hex", "ihex")],
        "-I FORM -O binary IN OUT",
        &from_binary,
    );
}

#[test]
fn srec_cat_agrees() {
    if !crate::tools::is_installed("srec_cat") {
        return;
    }
    let from_binary = [
        "IN -binary -offset ORIGIN -o OUT FORM",
        "IN -binary -offset ORIGIN -o OUT FORM -address-length=3 -crlf",
    ];
    let forms = [("mot", "-motorola"), ("hex", "-intel")];
    agrees(
        "srec_cat",
        forms,
        "IN FORM -offset -ORIGIN -o OUT -binary",
        &from_binary,
    );
}
