//! Intel HEX, on the ihex crate, which leaves addresses and the end record to its caller.

use ihex::Record;

use super::memory::{Memory, Run};
use super::text::record_lines;
use crate::error::{Code, Result, fail};

/// The format allows any text between records. One that has lost its colon is no such text.
fn is_remark(line: &str) -> bool {
    const SHORTEST_RECORD: usize = 10;
    let mut runs = line.split(|c: char| !c.is_ascii_hexdigit());
    !line.starts_with(':') && runs.all(|run| run.len() < SHORTEST_RECORD)
}

pub fn parse(text: &str) -> Result<Memory> {
    let (mut base, mut runs) = (0u32, Vec::new());
    let (mut last_line, mut ended) = (1, false);
    for (line, content) in record_lines(text).filter(|(_, content)| !is_remark(content)) {
        if ended {
            fail!(BadFile at line, "line {line}: a record follows the end record");
        }
        match Record::from_record_string(content).map_err(|why| {
            Code::BadFile
                .error(format!("line {line}: {why}"))
                .at_line(line)
        })? {
            Record::Data { offset, value } => runs.push(Run {
                address: base + u32::from(offset),
                bytes: value,
                line,
            }),
            Record::ExtendedSegmentAddress(segment) => base = u32::from(segment) << 4,
            Record::ExtendedLinearAddress(upper) => base = u32::from(upper) << 16,
            Record::EndOfFile => ended = true,
            Record::StartSegmentAddress { .. } | Record::StartLinearAddress(_) => {}
        }
        last_line = line;
    }
    if !ended {
        fail!(BadFile at last_line,
            "line {last_line}: the file ends with no end record, so it is truncated"
        );
    }
    Memory::new(String::new(), runs)
}

pub fn write(memory: &Memory) -> Result<String> {
    let (mut upper, mut records) = (0, Vec::new());
    for run in memory.runs() {
        if run.address >> 16 != upper {
            upper = run.address >> 16;
            records.push(Record::ExtendedLinearAddress(upper as u16));
        }
        records.push(Record::Data {
            offset: run.address as u16,
            value: run.bytes.clone(),
        });
    }
    records.push(Record::EndOfFile);
    ihex::create_object_file_representation(&records)
        .map_err(|why| Code::BadFile.error(why.to_string()))
}
