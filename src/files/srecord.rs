//! Motorola S-records, the `.mot` files that Renesas ships.

use std::fmt::Write;

use super::memory::{Memory, Run};
use super::text::record_lines;
use crate::error::{Code, Result, fail};

fn checksum(bytes: &[u8]) -> u8 {
    !bytes.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte))
}

/// One line's type, address and data.
fn record(line: &str) -> std::result::Result<(u8, u32, Vec<u8>), String> {
    let [b'S' | b's', kind, digits @ ..] = line.as_bytes() else {
        return Err("not an S-record".into());
    };
    let address_length = match kind {
        b'0' | b'1' | b'5' | b'9' => 2,
        b'2' | b'6' | b'8' => 3,
        b'3' | b'7' => 4,
        _ => return Err("unknown record type".into()),
    };
    let bytes = hex::decode(digits).map_err(|cause| match cause {
        hex::FromHexError::InvalidHexCharacter { index, .. } => {
            format!("column {} is not a hex digit", index + 3)
        }
        _ => "the record is cut short".into(),
    })?;
    let [count, body @ .., found] = bytes.as_slice() else {
        return Err("the record is cut short".into());
    };
    if usize::from(*count) != body.len() + 1 || body.len() < address_length {
        return Err(format!(
            "the record has {} bytes, and its count says {count}",
            body.len() + 1
        ));
    }
    let expected = checksum(&bytes[..bytes.len() - 1]);
    if expected != *found {
        return Err(format!(
            "the checksum is {found:02X}, and the record's bytes give {expected:02X}"
        ));
    }
    let (address, data) = body.split_at(address_length);
    Ok((
        kind - b'0',
        address
            .iter()
            .fold(0, |sum, byte| sum << 8 | u32::from(*byte)),
        data.to_vec(),
    ))
}

pub fn parse(text: &str) -> Result<Memory> {
    let (mut title, mut runs) = (String::new(), Vec::new());
    let (mut last_line, mut last_kind) = (1, 0);
    for (line, content) in record_lines(text) {
        let (kind, address, bytes) = record(content).map_err(|why| {
            Code::BadFile
                .error(format!("line {line}: {why}"))
                .at_line(line)
        })?;
        match kind {
            _ if last_kind >= 7 => {
                fail!(BadFile at line, "line {line}: a record follows the end record")
            }
            0 => title = crate::files::text::printable(&bytes),
            1..=3 => runs.push(Run {
                address,
                bytes,
                line,
            }),
            5 | 6 if address as usize != runs.len() => {
                fail!(BadFile at line,
                    "line {line}: the count says {address} data records, and there are {}",
                    runs.len()
                )
            }
            _ => {}
        }
        (last_line, last_kind) = (line, kind);
    }
    // srecord ends with the count alone where it knows no start address.
    if last_kind < 5 {
        fail!(BadFile at last_line,
            "line {last_line}: the file ends with no end record, so it is truncated"
        );
    }
    Memory::new(title, runs)
}

pub fn write(memory: &Memory) -> String {
    let mut text = String::new();
    let mut add = |kind: u8, address_length: usize, address: u32, data: &[u8]| {
        let count = (address_length + data.len() + 1) as u8;
        let bytes = [&[count], &address.to_be_bytes()[4 - address_length..], data].concat();
        let _ = writeln!(
            text,
            "S{kind}{}{:02X}",
            hex::encode_upper(&bytes),
            checksum(&bytes)
        );
    };
    let (data, end, address_length) = match memory.runs().last().map_or(0, Run::end) {
        0..=0x1_0000 => (1, 9, 2),
        0x1_0001..=0x100_0000 => (2, 8, 3),
        _ => (3, 7, 4),
    };
    add(0, 2, 0, memory.title.as_bytes());
    memory
        .runs()
        .iter()
        .for_each(|run| add(data, address_length, run.address, &run.bytes));
    add(5, 2, memory.runs().len() as u32, &[]);
    add(end, address_length, 0, &[]);
    text
}
