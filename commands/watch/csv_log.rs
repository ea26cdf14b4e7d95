//! CSV rows, each flushed as it is written.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use anyhow::Result;
use packctl::unstable::watch::{Sample, Totals};
use packctl::unstable::{durable, text};
use packctl::{Code, Error, Reading};

use crate::output;

pub struct CsvLog<'a> {
    /// `None` for standard output.
    path: Option<&'a Path>,
    /// Opened at the first sample, whose readings name the columns.
    file: Option<File>,
    is_started: bool,
    /// They come last, so that every other column keeps its place.
    has_totals: bool,
    simulated: bool,
}

impl<'a> CsvLog<'a> {
    pub fn new(path: Option<&'a Path>, has_totals: bool, simulated: bool) -> Self {
        Self {
            path,
            file: None,
            is_started: false,
            has_totals,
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
        let header = header(sample, self.has_totals)?;
        let Some(path) = self.path else {
            return Ok(header);
        };
        self.check_own(path, sample, &header)?;
        let opening = opening(path, header)?;
        let file = File::options().create(true).append(true).open(path);
        self.file = Some(file.map_err(|cause| Error::disk(path, cause))?);
        Ok(opening)
    }

    fn check_own(&self, path: &Path, sample: &Sample, own_header: &str) -> Result<()> {
        let fits = |header: &str| !durable::holds_other(path, |start| has_header(start, header));
        if fits(own_header) {
            return Ok(());
        }
        let next = match (fits(&header(sample, !self.has_totals)?), self.has_totals) {
            (true, true) => "leave out --totals to continue that log, or name another file",
            (true, false) => "add --totals to continue that log, or name another file",
            (false, _) => "name another file, or remove that one",
        };
        let error = Code::Usage.error(format!("{} already holds something else", path.display()));
        Err(error.next(next).into())
    }

    fn row(&self, sample: &Sample) -> io::Result<String> {
        let mut cells = vec![
            format!("{:.3}", sample.time),
            format!("{:.3}", sample.elapsed.as_secs_f64()),
        ];
        cells.extend(sample.logged().iter().map(Reading::to_csv));
        cells.push(self.simulated.to_string());
        cells.push(match sample.error() {
            Some(error) => text::csv_text(&error.to_string()),
            None => String::new(),
        });
        if self.has_totals {
            cells.extend(sample.totals.unwrap_or_default().to_csv());
        }
        csv_line(&cells)
    }
}

fn header(sample: &Sample, has_totals: bool) -> io::Result<String> {
    let mut names = vec!["time", "elapsed_s"];
    names.extend(sample.logged().iter().map(Reading::name));
    names.extend(["simulated", "error"]);
    if has_totals {
        names.extend(Totals::COLUMNS);
    }
    csv_line(&names)
}

fn csv_line(cells: &[impl AsRef<[u8]>]) -> io::Result<String> {
    let mut csv = csv::WriterBuilder::new()
        .buffer_capacity(1024)
        .from_writer(Vec::new());
    csv.write_record(cells)?;
    let bytes = csv.into_inner().map_err(|failure| failure.into_error())?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

/// A spreadsheet may have saved the file since, or a cut may have torn the header.
fn has_header(start: &[u8], header: &str) -> bool {
    let start = start.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(start);
    let rest = start.strip_prefix(header.trim_end().as_bytes());
    matches!(rest, Some([b'\r' | b'\n', ..])) || header.as_bytes().starts_with(start)
}

/// What is missing of the header, or of the end of a row that a cut has torn.
fn opening(path: &Path, header: String) -> packctl::Result<String> {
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
