//! The simulated CP2112 as a HID device of the running kernel. Closing /dev/uhid unplugs it.

use std::fs::File;
use std::io::{Read, Result, Write};

use packctl::unstable::sim::Cp2112Model;

use crate::station::Station;

// From linux/uhid.h, whose events are a type and then packed fields.
const OUTPUT: u32 = 6;
const GET_REPORT: u32 = 9;
const GET_REPORT_REPLY: u32 = 10;
const CREATE: u32 = 11;
const INPUT: u32 = 12;
const SET_REPORT: u32 = 13;
const SET_REPORT_REPLY: u32 = 14;
const DATA_SIZE: usize = 4096;
const BUS_USB: u16 = 3;
const EIO: u16 = 5;

fn descriptor() -> Vec<u8> {
    let features = [
        (1, 1),
        (2, 4),
        (3, 1),
        (4, 2),
        (5, 2),
        (6, 13),
        (0x20, 1),
        (0x21, 9),
    ];
    let features = features.into_iter().chain((0x22..=0x24).map(|id| (id, 62)));
    let reports = features
        .map(|(id, size)| (id, size, 0xB1))
        .chain([0x10, 0x11, 0x12, 0x14, 0x15, 0x17].map(|id| (id, 63, 0x91)))
        .chain([0x13, 0x16].map(|id| (id, 63, 0x81)));
    // A vendor's collection of bytes.
    let mut bytes = vec![0x06, 0x00, 0xFF, 0x09, 0x01, 0xA1, 0x01];
    bytes.extend([0x15, 0x00, 0x26, 0xFF, 0x00, 0x75, 0x08]);
    for (id, size, kind) in reports {
        bytes.extend([0x85, id, 0x95, size, 0x09, 0x01, kind, 0x02]);
    }
    bytes.push(0xC0);
    bytes
}

fn send(mut uhid: &File, kind: u32, fields: &[&[u8]]) -> Result<()> {
    uhid.write_all(&[&kind.to_ne_bytes()[..], &fields.concat()].concat())
}

fn size(bytes: &[u8]) -> [u8; 2] {
    (bytes.len() as u16).to_ne_bytes()
}

fn create(uhid: &File, serial: &str) -> Result<()> {
    let names = format!("{:\0<128}{:\0<64}{serial:\0<64}", "CP2112", "rig");
    let ids = [0x10C4_u32, 0xEA90, 0, 0].map(u32::to_ne_bytes).concat();
    let (bus, descriptor) = (BUS_USB.to_ne_bytes(), descriptor());
    let fields: [&[u8]; 5] = [
        names.as_bytes(),
        &size(&descriptor),
        &bus,
        &ids,
        &descriptor,
    ];
    send(uhid, CREATE, &fields)
}

pub fn serve(station: &Station, version: u8, serial: &str) -> Result<()> {
    let uhid = File::options().read(true).write(true).open("/dev/uhid")?;
    let mut chip = Cp2112Model::new(station.pack(), version);
    create(&uhid, serial)?;
    let mut event = [0; 2 * DATA_SIZE];
    while (&uhid).read(&mut event)? > 0 {
        let (kind, body) = event.split_first_chunk().expect("an event has a type");
        let size_at = |at: usize| usize::from(u16::from_ne_bytes([body[at], body[at + 1]]));
        chip.connect(station.pack());
        match u32::from_ne_bytes(*kind) {
            OUTPUT => chip.output(&body[..size_at(DATA_SIZE)]),
            GET_REPORT => {
                let report = chip.get_feature(body[4]).unwrap_or_default();
                let error = if report.is_empty() { EIO } else { 0 }.to_ne_bytes();
                let fields: [&[u8]; 4] = [&body[..4], &error, &size(&report), &report];
                send(&uhid, GET_REPORT_REPLY, &fields)?;
            }
            SET_REPORT => {
                chip.set_feature(&body[8..][..size_at(6)]);
                send(&uhid, SET_REPORT_REPLY, &[&body[..4], &[0, 0]])?;
            }
            _ => {}
        }
        while let Some(report) = chip.input() {
            send(&uhid, INPUT, &[&size(&report), &report])?;
        }
    }
    Ok(())
}
