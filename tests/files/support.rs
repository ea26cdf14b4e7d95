//! A folder to run packctl in, and image files written without packctl's help.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use packctl::unstable::families;
use packctl::unstable::{Chip, Overrides, Profile, settings_file};
use serde_json::Value;

pub const SMALL: &str = include_str!("../../profiles/raj240080-4s.toml");
pub const LARGE: &str = include_str!("../../profiles/raj240100-10s.toml");
pub const PACKCTL: &str = env!("CARGO_BIN_EXE_packctl");

pub struct Folder(tempfile::TempDir);

pub struct Ran {
    pub exit: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.root().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        path
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.root().join(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// Runs packctl with the words of `line`.
    pub fn run(&self, line: &str) -> Ran {
        self.program(PACKCTL, line.split(' '))
    }

    pub fn program<'a>(&self, program: &str, arguments: impl IntoIterator<Item = &'a str>) -> Ran {
        let mut command = Command::new(program);
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("PACKCTL_"))
        {
            command.env_remove(name);
        }
        let output = command
            .args(arguments)
            .current_dir(self.root())
            .stdin(Stdio::null())
            .output();
        let output = output.unwrap_or_else(|cause| panic!("cannot run {program}: {cause}"));
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran {
            exit: output.status.code().unwrap_or(-1),
            stdout,
            stderr,
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0, "")
    }

    #[track_caller]
    pub fn exits(self, exit: i32, saying: &str) -> Self {
        assert_eq!(self.exit, exit, "{}{}", self.stdout, self.stderr);
        has(&self.stderr, saying);
        self
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok().stdout).unwrap()
    }
}

#[track_caller]
pub fn has(text: &str, part: &str) {
    assert!(text.contains(part), "`{part}` is not in:\n{text}");
}

#[track_caller]
pub fn refusal<T, E: ToString>(outcome: Result<T, E>) -> String {
    outcome.err().expect("it was accepted").to_string()
}

pub fn chip(name: &str) -> Chip {
    families::chip_named(name).unwrap()
}

pub fn given(name: &str) -> Overrides {
    Overrides {
        chip: Some(chip(name)),
        ..Overrides::default()
    }
}

pub fn load(bytes: impl AsRef<[u8]>) -> packctl::Result<Profile> {
    settings_file::parse(bytes.as_ref(), None, &Overrides::default())
}

#[track_caller]
pub fn raw(profile: &Profile, name: &str) -> u32 {
    profile
        .settings
        .raw(
            profile
                .chip
                .settings()
                .find(|field| field.answers_to(name))
                .unwrap(),
        )
        .unwrap()
}

/// A setting's value in the JSON of `settings show`.
#[track_caller]
pub fn shown<'a>(json: &'a Value, name: &str) -> &'a Value {
    &json["fields"]
        .as_array()
        .unwrap()
        .iter()
        .find(|field| field["name"] == name)
        .unwrap()["value"]
}

/// The fixed data of a RAJ240 profile, with FF in the gaps.
pub fn fixed_data(profile: &str) -> Vec<u8> {
    let profile = load(profile).unwrap();
    let length = if profile.chip == chip("raj240100") {
        272
    } else {
        230
    };
    (0..length)
        .map(|offset| profile.settings.byte(offset).unwrap_or(0xFF))
        .collect()
}

pub fn random_bytes(seed: u64, length: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    // The ends of each range, and text, are where a conversion is most likely to slip.
    let mut byte = || match random.u8(..8) {
        0 => 0,
        1 => 0xFF,
        _ if seed.is_multiple_of(3) => random.u8(b' '..=b'~'),
        _ => random.u8(..),
    };
    (0..length).map(|_| byte()).collect()
}

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

/// S3 records of 16 bytes, with no header and no count.
pub fn mot(parts: &[(u32, &[u8])]) -> String {
    let mut text = String::new();
    for (address, data) in chunks(parts) {
        let bytes = [&[data.len() as u8 + 5], &address.to_be_bytes()[..], data].concat();
        text += &format!("S3{}{:02X}\n", hex::encode_upper(&bytes), !sum(&bytes));
    }
    text + "S70500000000FA\n"
}

pub fn intel_hex(parts: &[(u32, &[u8])]) -> String {
    let record = |bytes: Vec<u8>| {
        format!(
            ":{}{:02X}\n",
            hex::encode_upper(&bytes),
            sum(&bytes).wrapping_neg()
        )
    };
    let (mut text, mut upper) = (String::new(), [0, 0]);
    for (address, data) in chunks(parts) {
        let [a, b, c, d] = address.to_be_bytes();
        if std::mem::replace(&mut upper, [a, b]) != [a, b] {
            text += &record(vec![2, 0, 0, 4, a, b]);
        }
        text += &record([&[data.len() as u8, c, d, 0], data].concat());
    }
    text + ":00000001FF\n"
}

fn chunks<'a>(parts: &'a [(u32, &'a [u8])]) -> impl Iterator<Item = (u32, &'a [u8])> {
    parts.iter().flat_map(|(start, data)| {
        data.chunks(16)
            .enumerate()
            .map(move |(index, chunk)| (start + 16 * index as u32, chunk))
    })
}

/// Takes any serial of a unit list.
pub fn as_it_is(serial: &str) -> packctl::Result<String> {
    Ok(serial.into())
}
