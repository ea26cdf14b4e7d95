//! The pack as a host sees it, with bytes and numbers spelled out.

mod captures;
mod readings;
mod wire;

use crate::error::Code;
use crate::sim::Simulator;

struct Pack(Simulator);

impl Pack {
    fn new(options: &str) -> Self {
        Self(Simulator::new(options, Some("sbs"), None).unwrap())
    }

    /// Half charged, so that the figures are round.
    fn half(options: &str) -> Self {
        Self::new(&format!("cell-mv=3750,{options}"))
    }

    /// `None` is a NACK.
    fn read(&self, command: u8, length: usize) -> Option<Vec<u8>> {
        self.0.exchange(0x0B, &[command], length).ok()
    }

    #[track_caller]
    fn word(&self, command: u8) -> u16 {
        let bytes = self.read(command, 2).expect("NACK");
        u16::from_le_bytes([bytes[0], bytes[1]])
    }

    fn words<const N: usize>(&self, commands: [u8; N]) -> [u16; N] {
        commands.map(|command| self.word(command))
    }

    #[track_caller]
    fn block(&self, command: u8) -> Vec<u8> {
        let bytes = self.read(command, 33).expect("NACK");
        bytes[1..=usize::from(bytes[0])].to_vec()
    }

    fn acks(&self, bytes: &[u8]) -> bool {
        self.0.exchange(0x0B, bytes, 0).is_ok()
    }

    #[track_caller]
    fn write(&self, command: u8, word: u16) {
        assert!(self.acks(&[command, word as u8, (word >> 8) as u8]));
    }

    #[track_caller]
    fn error(&self) -> u16 {
        self.word(0x16) & 0xF
    }
}

fn pec(bytes: &[u8]) -> u8 {
    let shift = |crc: u8, _| (crc << 1) ^ if crc & 0x80 == 0 { 0 } else { 0x07 };
    bytes
        .iter()
        .fold(0, |crc, byte| (0..8).fold(crc ^ byte, shift))
}

#[test]
fn bad_options_are_usage_errors() {
    for options in [
        "cells=5",
        "lacking=silence",
        "lacks=0x05+voltage",
        "vscale=4",
        "alarms=0x1003",
        "pack=dell",
        "pack=sony,worn",
    ] {
        let error = Simulator::new(options, Some("sbs"), None).err();
        assert_eq!(
            error.map(|error| error.code()),
            Some(Code::Usage),
            "{options}"
        );
    }
}

#[test]
fn a_state_file_keeps_the_quirks_the_writes_and_the_error_code() {
    let folder = tempfile::tempdir().unwrap();
    let state = format!("state={}", folder.path().join("pack.json").display());
    let first = Pack::half(&format!("{state},cells=2,worn,no-pec,lacking=repeat"));
    first.write(0x02, 25);
    assert_eq!(first.words([0x09, 0x50]), [7500, 7500]);
    drop(first);
    let second = Pack::new(&format!("{state},locked-out"));
    assert_eq!(
        second.words([0x16, 0x02, 0x10, 0x1A, 0x50]),
        [0x00C2, 25, 2400, 0x21, 0x21]
    );
    assert_eq!(second.0.peek(0, 2), [1, 0x02]);
}
