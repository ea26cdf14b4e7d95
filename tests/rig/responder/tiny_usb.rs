//! An i2c-tiny-usb: the adapter that declares whatever I2C_FUNCS it is told to.
//!
//! Its kernel driver cannot do an SMBus block read, and reports zeros as a success if asked to.

use packctl::unstable::sim::Ack;

use crate::station::Station;
use crate::usbredir::{Control, Identity, UsbDevice};

const GET_FUNCS: u8 = 1;
const SET_DELAY: u8 = 2;
const GET_STATUS: u8 = 3;
/// One I2C message each. Bit 0 marks the first of a transaction, and bit 1 the last.
const MESSAGES: std::ops::RangeInclusive<u8> = 4..=7;
const LAST_MESSAGE: u8 = 2;

const ADDRESS_ACKED: u8 = 1;
const ADDRESS_NACKED: u8 = 2;

pub struct TinyUsb {
    station: Station,
    funcs: u32,
    status: u8,
}

impl TinyUsb {
    pub fn new(station: Station, funcs: u32) -> Self {
        Self {
            station,
            funcs,
            status: 0,
        }
    }

    fn message(&mut self, control: &Control) -> Option<Vec<u8>> {
        let pack = self.station.pack();
        let addressed =
            pack.start((control.index as u8) << 1 | u8::from(control.is_in)) == Ack::Yes;
        self.status = if addressed {
            ADDRESS_ACKED
        } else {
            ADDRESS_NACKED
        };
        let answer = if !addressed {
            // The driver looks at the status only after a transfer of full length.
            Some(vec![0; control.length])
        } else if control.is_in {
            Some((0..control.length).map(|_| pack.read()).collect())
        } else {
            control
                .data
                .iter()
                .all(|byte| pack.write(*byte) == Ack::Yes)
                .then(Vec::new)
        };
        // The driver sends nothing more after a failure.
        if control.request & LAST_MESSAGE != 0 || !addressed || answer.is_none() {
            pack.stop();
        }
        answer
    }
}

impl UsbDevice for TinyUsb {
    fn identity(&self) -> Identity {
        Identity {
            vendor: 0x0403,
            product: 0xC631,
            bulk_endpoints: &[],
        }
    }

    fn vendor_request(&mut self, control: &Control) -> Option<Vec<u8>> {
        match control.request {
            GET_FUNCS => Some(self.funcs.to_le_bytes().into()),
            SET_DELAY => Some(Vec::new()),
            GET_STATUS => Some(vec![self.status]),
            request if MESSAGES.contains(&request) => self.message(control),
            _ => None,
        }
    }
}
