//! Enough of the usbredir protocol to plug one vendor-class, full-speed device into QEMU.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;

const HELLO: u32 = 0;
const DEVICE_CONNECT: u32 = 1;
const INTERFACE_INFO: u32 = 4;
const ENDPOINT_INFO: u32 = 5;
const SET_CONFIGURATION: u32 = 6;
const GET_CONFIGURATION: u32 = 7;
const CONFIGURATION_STATUS: u32 = 8;
const SET_ALT_SETTING: u32 = 9;
const GET_ALT_SETTING: u32 = 10;
const ALT_SETTING_STATUS: u32 = 11;
const CONTROL: u32 = 100;
const BULK: u32 = 101;

/// Device version, maximum packet size, 64-bit ids and 32-bit bulk lengths.
const CAPABILITIES: u32 = 0x72;
/// Control and bulk packets both start with this many bytes, which the reply repeats.
const TRANSFER_HEADER: usize = 10;
const STALL: u8 = 4;
const VENDOR_CLASS: u8 = 0xFF;
const MAX_PACKET: u8 = 64;
const IN: u8 = 0x80;

pub struct Identity {
    pub vendor: u16,
    pub product: u16,
    pub bulk_endpoints: &'static [u8],
}

pub struct Control<'a> {
    pub request: u8,
    pub is_in: bool,
    pub value: u16,
    pub index: u16,
    pub length: usize,
    pub data: &'a [u8],
}

/// Each method gives the IN data, which is empty for an OUT transfer, or `None` to stall.
pub trait UsbDevice {
    fn identity(&self) -> Identity;

    fn vendor_request(&mut self, _control: &Control) -> Option<Vec<u8>> {
        None
    }

    fn bulk(&mut self, _endpoint: u8, _data: &[u8]) -> Option<Vec<u8>> {
        None
    }
}

/// Returns when QEMU closes the socket.
pub fn serve(stream: UnixStream, device: &mut dyn UsbDevice) -> io::Result<()> {
    let mut input = BufReader::new(&stream);
    let send = |kind: u32, id: &[u8], payload: &[u8]| {
        (&stream).write_all(
            &[
                &kind.to_le_bytes(),
                &(payload.len() as u32).to_le_bytes(),
                id,
                payload,
            ]
            .concat(),
        )
    };
    // Ids are 32 bits wide until both sides have said hello.
    send(
        HELLO,
        &[0; 4],
        &[
            format!("{:\0<64}", "packctl rig").as_bytes(),
            &CAPABILITIES.to_le_bytes(),
        ]
        .concat(),
    )?;
    receive::<4>(&mut input)?;
    let identity = device.identity();
    send(INTERFACE_INFO, &[0; 8], &interface_info())?;
    send(ENDPOINT_INFO, &[0; 8], &endpoint_info(&identity))?;
    send(
        DEVICE_CONNECT,
        &[0; 8],
        &[&[1, VENDOR_CLASS, 0, 0][..], &identity.numbers()].concat(),
    )?;

    while !input.fill_buf()?.is_empty() {
        let (kind, id, payload) = receive::<8>(&mut input)?;
        match kind {
            SET_CONFIGURATION | GET_CONFIGURATION => send(CONFIGURATION_STATUS, &id, &[0, 1])?,
            SET_ALT_SETTING | GET_ALT_SETTING => send(ALT_SETTING_STATUS, &id, &[0, 0, 0])?,
            CONTROL => send(CONTROL, &id, &control(device, &payload))?,
            BULK => send(BULK, &id, &bulk(device, &payload))?,
            _ => {}
        }
    }
    Ok(())
}

fn receive<const ID: usize>(input: &mut impl Read) -> io::Result<(u32, [u8; ID], Vec<u8>)> {
    let (mut kind, mut length, mut id) = ([0; 4], [0; 4], [0; ID]);
    for field in [&mut kind[..], &mut length, &mut id] {
        input.read_exact(field)?;
    }
    let mut payload = vec![0; u32::from_le_bytes(length) as usize];
    input.read_exact(&mut payload)?;
    Ok((u32::from_le_bytes(kind), id, payload))
}

fn control(device: &mut dyn UsbDevice, packet: &[u8]) -> Vec<u8> {
    const GET_STATUS: u8 = 0;
    const GET_DESCRIPTOR: u8 = 6;
    let (request, request_type) = (packet[1], packet[2]);
    let control = Control {
        request,
        is_in: request_type & IN != 0,
        value: word(packet, 4),
        index: word(packet, 6),
        length: word(packet, 8).into(),
        data: &packet[TRANSFER_HEADER..],
    };
    let is_vendor_request = request_type & 0x60 == 0x40;
    let answer = match (request, control.value >> 8) {
        _ if is_vendor_request => device.vendor_request(&control),
        (GET_STATUS, _) => Some(vec![0, 0]),
        (GET_DESCRIPTOR, 1) => Some(device.identity().device_descriptor()),
        (GET_DESCRIPTOR, 2) => Some(device.identity().configuration_descriptor()),
        _ => None,
    };
    reply(packet, 3, 8, answer)
}

fn bulk(device: &mut dyn UsbDevice, packet: &[u8]) -> Vec<u8> {
    reply(
        packet,
        1,
        2,
        device.bulk(packet[0], &packet[TRANSFER_HEADER..]),
    )
}

/// The request's header with its status and actual length filled in, then any IN data.
fn reply(request: &[u8], status_at: usize, length_at: usize, answer: Option<Vec<u8>>) -> Vec<u8> {
    let mut reply = request[..TRANSFER_HEADER].to_vec();
    reply[status_at] = if answer.is_some() { 0 } else { STALL };
    let asked = usize::from(word(request, length_at));
    let length = match answer {
        None => 0,
        Some(_) if request[0] & IN == 0 => asked,
        Some(data) => {
            reply.extend(data.iter().take(asked));
            data.len().min(asked)
        }
    };
    reply[length_at..][..2].copy_from_slice(&(length as u16).to_le_bytes());
    reply
}

fn word(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

fn interface_info() -> Vec<u8> {
    let (numbers, mut classes, subclasses, protocols) = ([0; 32], [0; 32], [0; 32], [0; 32]);
    classes[0] = VENDOR_CLASS;
    [
        &1u32.to_le_bytes()[..],
        &numbers,
        &classes,
        &subclasses,
        &protocols,
    ]
    .concat()
}

fn endpoint_info(identity: &Identity) -> Vec<u8> {
    const CONTROL_TYPE: u8 = 0;
    const BULK_TYPE: u8 = 2;
    let slot =
        |endpoint: u8| usize::from(endpoint & 0x0F) + if endpoint & IN == 0 { 0 } else { 16 };
    let (mut types, intervals, interfaces) = ([0xFF; 32], [0; 32], [0; 32]);
    (types[slot(0)], types[slot(IN)]) = (CONTROL_TYPE, CONTROL_TYPE);
    for endpoint in identity.bulk_endpoints {
        types[slot(*endpoint)] = BULK_TYPE;
    }
    [
        &types[..],
        &intervals,
        &interfaces,
        &[MAX_PACKET, 0].repeat(32),
    ]
    .concat()
}

impl Identity {
    /// Vendor, product and version, as both usbredir and the device descriptor order them.
    fn numbers(&self) -> Vec<u8> {
        [self.vendor, self.product, 0x0100]
            .map(u16::to_le_bytes)
            .concat()
    }

    /// USB 1.1, no strings, one configuration.
    fn device_descriptor(&self) -> Vec<u8> {
        [
            &[18, 1, 0x10, 0x01, VENDOR_CLASS, 0, 0, MAX_PACKET][..],
            &self.numbers(),
            &[0, 0, 0, 1],
        ]
        .concat()
    }

    fn configuration_descriptor(&self) -> Vec<u8> {
        let endpoints = self.bulk_endpoints.len() as u8;
        let mut bytes = vec![9, 2, 18 + 7 * endpoints, 0, 1, 1, 0, 0x80, 50];
        bytes.extend([9, 4, 0, 0, endpoints, VENDOR_CLASS, 0, 0, 0]);
        bytes.extend(
            self.bulk_endpoints
                .iter()
                .flat_map(|endpoint| [7, 5, *endpoint, 2, MAX_PACKET, 0, 0]),
        );
        bytes
    }
}
