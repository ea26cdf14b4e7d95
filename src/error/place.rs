//! Where in a file an error lies, so that the line can be shown with the place marked.

use std::ops::Range;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Place {
    pub file: Option<String>,
    /// Counted from 1.
    pub line: usize,
    /// The line, with any key hidden. Absent where it must not be shown at all.
    pub text: Option<String>,
    /// Bytes of `text` to mark. Absent for the whole line.
    pub span: Option<Range<usize>>,
}

impl Place {
    pub fn line(line: usize) -> Self {
        Self {
            line,
            ..Self::default()
        }
    }
}
