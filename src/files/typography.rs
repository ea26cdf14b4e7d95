//! What keyboards and word processors do to TOML, undone outside strings and comments.

/// Lowers `TRUE`, `False` and `0X`, and makes spaces, signs and quotes plain. Lines keep their
/// numbers.
pub fn plain_toml(text: &str) -> String {
    let (mut out, mut rest, mut before) = (String::with_capacity(text.len()), text, '\n');
    while let Some(first) = rest.chars().next() {
        let after = &rest[first.len_utf8()..];
        let starts_with = |word: &&str| {
            rest.get(..word.len())
                .is_some_and(|found| found.eq_ignore_ascii_case(word))
        };
        let word = ["true", "false", "0x"]
            .into_iter()
            .filter(|_| "=,[".contains(before))
            .find(starts_with);
        let taken = if let Some(word) = word {
            out.push_str(word);
            word.len()
        } else if let Some(length) = verbatim_length(rest) {
            out.push_str(&rest[..length]);
            length
        } else if let Some((inside, length)) = curly_quoted(first, after) {
            out.extend(["\"", inside, "\""]);
            first.len_utf8() + length
        } else {
            out.push(match first {
                '\u{2212}' | '\u{2013}' => '-',
                '＝' => '=',
                '\u{200B}' | '\u{FEFF}' => ' ',
                space if space.is_whitespace() && space != '\n' => ' ',
                other => other,
            });
            first.len_utf8()
        };
        before = out
            .chars()
            .next_back()
            .filter(|last| !last.is_whitespace())
            .unwrap_or(before);
        rest = &rest[taken..];
    }
    out
}

/// The length of the string or comment that `text` starts with.
fn verbatim_length(text: &str) -> Option<usize> {
    let open = ["\"\"\"", "'''", "\"", "'", "#"]
        .into_iter()
        .find(|open| text.starts_with(open))?;
    let (bytes, mut at) = (text.as_bytes(), open.len());
    while let Some(&byte) = bytes
        .get(at)
        .filter(|byte| **byte != b'\n' || open.len() == 3)
    {
        if open != "#" && bytes[at..].starts_with(open.as_bytes()) {
            return Some(at + open.len());
        }
        at += if byte == b'\\' && open.starts_with('"') {
            2
        } else {
            1
        };
    }
    Some(at.min(text.len()))
}

/// The text between curly quotes, and its length with the closing one.
fn curly_quoted(first: char, after: &str) -> Option<(&str, usize)> {
    const QUOTES: [char; 3] = ['“', '”', '„'];
    if !QUOTES.contains(&first) {
        return None;
    }
    let (at, close) = after
        .match_indices(|c| QUOTES.contains(&c) || c == '"' || c == '\n')
        .next()?;
    (close != "\n").then(|| (&after[..at], at + close.len()))
}
