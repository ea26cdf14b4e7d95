//! What no user may send is refused, whichever chip they name.

use crate::support::*;

#[test]
fn no_option_waives_the_guard_of_the_wiping_id() {
    let (desk, id) = (Desk::new(), hex::encode(b"_ALL_eRASE"));
    let (head, tail) = id.split_at(4);
    for chip in ["mm8118", "raa457100", "sbs", "raj240080"] {
        for transaction in [
            format!("write-block 0 {id}"),
            format!("write-block 0x00 '0x{head}, {}'", tail.to_uppercase()),
            format!("write-block 0 {id}00 --pec off"),
            format!("transfer --write '00 0A {id}'"),
            format!("transfer --write 000A{id} --read 1"),
        ] {
            let bus = "--bus sim:chip=raj240080,boot --trace trace --yes --address 0x0B";
            desk.run(&format!("{bus} --chip {chip} raw {transaction}"))
                .exits(4);
            assert!(desk.sent_nothing("trace"), "{chip} {transaction}");
        }
    }
}

#[test]
fn no_option_reaches_a_receivers_test_registers() {
    let desk = Desk::new();
    let bus = "--bus sim:chip=raa457100 --trace trace --yes --address 0x0A";
    for chip in ["mm8118", "raa457100", "sbs", "raj240080"] {
        let mut transactions = vec![
            "write-byte 0x41 0",
            "read-byte 0x6F",
            "write-byte 0x40 0x80",
            "write-word 0x40 0",
            "write-block 0x3F 0000",
            "read-block 0x40",
            "transfer --write 400000",
            "transfer --read 1",
        ];
        if chip == "raj240080" {
            // Its PEC would fall on 0x41.
            transactions.extend(["write-byte 0x40 1", "read-byte 0x40"]);
        }
        for transaction in transactions {
            desk.run(&format!("{bus} --chip {chip} raw {transaction}"))
                .exits(4);
            assert!(desk.sent_nothing("trace"), "{chip} {transaction}");
        }
        desk.run(&format!("{bus} --chip {chip} read"))
            .exits(if chip == "raa457100" { 0 } else { 4 });
        for (write, read) in desk.transactions("trace") {
            assert!(&write[..2] <= "40" && read <= 1, "{chip}: {write}");
        }
    }
}
