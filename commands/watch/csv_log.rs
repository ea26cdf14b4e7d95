//! CSV rows, each flushed as it is written.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use anyhow::Result;
use packctl::unstable::text;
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

    /// Opens any file. Gives the header, or nothing where an earlier log is continued.
    fn start(&mut self, sample: &Sample) -> Result<String> {
        self.is_started = true;
        let header = self.header(sample)?;
        let Some(path) = self.path else {
            return Ok(header);
        };
        let is_continued = has_header(path, &header)?;
        let file = File::options().create(true).append(true).open(path);
        self.file = Some(file.map_err(|cause| Error::disk(path, cause))?);
        Ok(if is_continued { String::new() } else { header })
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

/// Fails on a file that starts with anything else.
fn has_header(path: &Path, header: &str) -> packctl::Result<bool> {
    let mut first_line = Vec::new();
    if path.is_file()
        && let Ok(file) = File::open(path)
    {
        BufReader::new(file.take(text::LONGEST_LINE as u64))
            .read_until(b'\n', &mut first_line)
            .map_err(|cause| Error::disk(path, cause))?;
    }
    if first_line.is_empty() {
        return Ok(false);
    }
    if first_line != header.as_bytes() {
        return Err(Code::Usage
            .error(format!("{} already holds something else", path.display()))
            .next("name another file, or remove that one"));
    }
    Ok(true)
}
