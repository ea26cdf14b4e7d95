//! CSV rows, each flushed as it is written.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use anyhow::Result;
use packctl::unstable::{durable, text};
use packctl::{Code, Error, Reading};

use super::Sample;
use crate::output;

pub struct CsvLog<'a> {
    /// `None` for standard output.
    path: Option<&'a Path>,
    /// Opened at the first sample, whose readings name the columns.
    file: Option<File>,
    is_started: bool,
    /// How many readings of a sample are logged.
    logged: usize,
    simulated: bool,
}

impl<'a> CsvLog<'a> {
    pub fn new(path: Option<&'a Path>, logged: usize, simulated: bool) -> Self {
        Self {
            path,
            file: None,
            is_started: false,
            logged,
            simulated,
        }
    }

    /// False once the reader has gone.
    pub fn write(&mut self, sample: &Sample) -> Result<bool> {
        let mut lines = String::new();
        if !self.is_started {
            lines = self.start(sample)?;
        }
        lines += &self.row(sample)?;
        let (Some(file), Some(path)) = (&mut self.file, self.path) else {
            return Ok(output::print(&lines)?);
        };
        file.write_all(lines.as_bytes())
            .map_err(|cause| Error::disk(path, cause))?;
        Ok(true)
    }

    /// Opens any file. Gives what must come before the first row.
    fn start(&mut self, sample: &Sample) -> Result<String> {
        self.is_started = true;
        let header = self.header(sample)?;
        let Some(path) = self.path else {
            return Ok(header);
        };
        let opening = opening(path, header)?;
        let file = File::options().create(true).append(true).open(path);
        self.file = Some(file.map_err(|cause| Error::disk(path, cause))?);
        Ok(opening)
    }

    fn header(&self, sample: &Sample) -> io::Result<String> {
        let mut names = vec!["time", "elapsed_s"];
        names.extend(sample.readings[..self.logged].iter().map(Reading::name));
        names.extend(["simulated", "error"]);
        csv_line(&names)
    }

    fn row(&self, sample: &Sample) -> io::Result<String> {
        let mut cells = vec![
            format!("{:.3}", sample.time),
            format!("{:.3}", sample.elapsed.as_secs_f64()),
        ];
        cells.extend(sample.readings[..self.logged].iter().map(Reading::to_csv));
        cells.push(self.simulated.to_string());
        cells.push(match sample.error() {
            Some(error) => text::csv_text(&error.to_string()),
            None => String::new(),
        });
        csv_line(&cells)
    }
}

fn csv_line(cells: &[impl AsRef<[u8]>]) -> io::Result<String> {
    let mut csv = csv::WriterBuilder::new()
        .buffer_capacity(1024)
        .from_writer(Vec::new());
    csv.write_record(cells)?;
    let bytes = csv.into_inner().map_err(|failure| failure.into_error())?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

/// What is missing of the header, or of the end of a row that a cut has torn. Fails on a file that
/// holds anything else.
fn opening(path: &Path, header: String) -> packctl::Result<String> {
    // A spreadsheet may have saved it since.
    let is_own = |start: &[u8]| {
        let start = start.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(start);
        let rest = start.strip_prefix(header.trim_end().as_bytes());
        matches!(rest, Some([b'\r' | b'\n', ..])) || header.as_bytes().starts_with(start)
    };
    if durable::holds_other(path, is_own) {
        return Err(Code::Usage
            .error(format!("{} already holds something else", path.display()))
            .next("name another file, or remove that one"));
    }
    let tail = if path.is_file() {
        tail(path).map_err(|cause| Error::disk(path, cause))?
    } else {
        Vec::new()
    };
    if header.as_bytes().starts_with(&tail) {
        return Ok(header[tail.len()..].into());
    }
    let torn = tail
        .rsplit(|byte| *byte == b'\n')
        .next()
        .unwrap_or_default();
    let is_in_quotes = torn.iter().filter(|byte| **byte == b'"').count() % 2 == 1;
    Ok(match torn {
        [] => "",
        _ if is_in_quotes => "\"\n",
        _ => "\n",
    }
    .into())
}

fn tail(path: &Path) -> io::Result<Vec<u8>> {
    let (mut file, mut tail) = (File::open(path)?, Vec::new());
    file.seek(SeekFrom::Start(
        file.metadata()?
            .len()
            .saturating_sub(text::LONGEST_LINE as u64),
    ))?;
    file.read_to_end(&mut tail)?;
    Ok(tail)
}
