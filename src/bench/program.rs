//! Starting a bench program, so that what interrupts packctl leaves it time to switch off.

use std::io;
use std::process::{Child, Command};
use std::thread::JoinHandle;

/// A command line's words, by this system's rules. `None` if a quote is left open.
pub fn split(line: &str) -> Option<Vec<String>> {
    match cfg!(windows) {
        true => split_as_windows(line),
        false => shlex::split(line),
    }
}

/// Only double quotes group, and a backslash is special only in a run that ends at one.
fn split_as_windows(line: &str) -> Option<Vec<String>> {
    let (mut words, mut word) = (Vec::new(), None::<String>);
    let (mut is_quoted, mut backslashes) = (false, 0);
    let mut characters = line.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            ' ' | '\t' if !is_quoted => words.extend(word.take()),
            '"' => {
                let word = word.get_or_insert_default();
                word.truncate(word.len() - usize::div_ceil(backslashes, 2));
                if backslashes % 2 == 1 || (is_quoted && characters.next_if_eq(&'"').is_some()) {
                    word.push('"');
                } else {
                    is_quoted = !is_quoted;
                }
            }
            _ => word.get_or_insert_default().push(character),
        }
        backslashes = if character == '\\' {
            backslashes + 1
        } else {
            0
        };
    }
    words.extend(word);
    (!is_quoted).then_some(words)
}

/// With the thread that passes its stderr on, where it cannot simply inherit ours.
#[cfg(unix)]
pub fn start(command: &mut Command) -> io::Result<(Child, Option<JoinHandle<()>>)> {
    use std::os::unix::process::CommandExt;
    Ok((command.process_group(0).spawn()?, None))
}

/// Closing a console ends every process on it, whatever its group. So the program gets a hidden
/// one of its own, from which it cannot write to ours.
#[cfg(windows)]
pub fn start(command: &mut Command) -> io::Result<(Child, Option<JoinHandle<()>>)> {
    use std::os::windows::process::CommandExt;
    use windows_sys::Win32::System::Threading::{CREATE_NEW_PROCESS_GROUP, CREATE_NO_WINDOW};

    let (mut messages, writer) = io::pipe()?;
    let relay = std::thread::Builder::new().spawn(move || {
        let _ = io::copy(&mut messages, &mut io::stderr());
        // The program must not block or fail because our console has gone.
        let _ = io::copy(&mut messages, &mut io::sink());
    })?;
    let child = command
        .creation_flags(CREATE_NEW_PROCESS_GROUP | CREATE_NO_WINDOW)
        .stderr(writer)
        .spawn()?;
    Ok((child, Some(relay)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_keeps_backslashes_except_before_a_quote() {
        for (line, words) in [
            (
                r"tools\b.exe  C:\line\rig.ini",
                &[r"tools\b.exe", r"C:\line\rig.ini"][..],
            ),
            (
                r#""C:\A B\b.exe" \\host\share it's"#,
                &[r"C:\A B\b.exe", r"\\host\share", "it's"],
            ),
            (r#"a\\\"b "c d\\" """#, &[r#"a\"b"#, r"c d\", ""]),
            (r#""a""b c""#, &[r#"a"b c"#]),
        ] {
            assert_eq!(split_as_windows(line).unwrap(), words);
        }
        assert_eq!(split_as_windows(r#"a "b"#), None);
    }
}
