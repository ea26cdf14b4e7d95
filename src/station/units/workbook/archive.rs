//! The parts of a workbook, unpacked within a limit, and their XML.

use std::collections::HashMap;
use std::io::{Cursor, Read};

use quick_xml::events::{BytesStart, Event};

use super::{damaged, too_large};
use crate::error::Result;

const MOST_BYTES: u64 = 32 << 20;
const MOST_PARTS: usize = 2000;

pub struct Archive(HashMap<String, Vec<u8>>);

fn key(name: &str) -> String {
    name.replace('\\', "/")
        .trim_start_matches('/')
        .to_lowercase()
}

impl Archive {
    /// The sizes that an archive states are not trusted.
    pub fn unpack(bytes: &[u8]) -> Result<Self> {
        let mut zip = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        if zip.len() > MOST_PARTS {
            return Err(too_large());
        }
        let (mut parts, mut left) = (HashMap::new(), MOST_BYTES);
        for index in 0..zip.len() {
            let (part, mut content) = (zip.by_index(index).map_err(damaged)?, Vec::new());
            let name = key(&String::from_utf8_lossy(part.name_raw()));
            let length = part
                .take(left + 1)
                .read_to_end(&mut content)
                .map_err(damaged)?;
            left = left.checked_sub(length as u64).ok_or_else(too_large)?;
            if parts.insert(name, content).is_some() {
                return Err(damaged("two of its parts have one name"));
            }
        }
        Ok(Self(parts))
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(&key(name))
    }

    /// An empty element is visited as a start and an end.
    pub fn walk(&self, name: &str, mut visit: impl FnMut(&Event) -> Result<()>) -> Result<()> {
        let part = self
            .0
            .get(&key(name))
            .ok_or_else(|| damaged(format!("it has no {name}")))?;
        let mut reader = quick_xml::Reader::from_reader(&part[..]);
        reader.config_mut().expand_empty_elements = true;
        loop {
            match reader.read_event().map_err(damaged)? {
                Event::Eof => return Ok(()),
                event => visit(&event)?,
            }
        }
    }

    pub fn tags(&self, name: &str, mut visit: impl FnMut(&str, &BytesStart)) -> Result<()> {
        self.walk(name, |event| {
            if let Event::Start(tag) = event {
                visit(tag.local_name().as_ref(), tag);
            }
            Ok(())
        })
    }
}

/// By its name without a prefix.
pub fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let mut attributes = tag.attributes();
    let mut all = attributes
        .with_checks(false)
        .map_while(std::result::Result::ok);
    let found = all.find(|one| one.key.local_name().as_ref() == name)?;
    Some(quick_xml::escape::unescape(&found.value).ok()?.into())
}

/// Too large a number is taken as 2³² − 1, so that sums cannot overflow.
pub fn number(tag: &BytesStart, name: &str) -> Option<usize> {
    let number: u64 = attribute(tag, name)?.trim().parse().ok()?;
    Some(number.min(u32::MAX.into()) as usize)
}
