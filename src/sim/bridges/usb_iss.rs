//! Devantech's USB-ISS: one frame per USB packet, and one reply per frame.

use std::time::Duration;

use super::SERIAL_NUMBER;
use super::master::{Master, Sent};

const MODULE_ID: u8 = 0x07;
const FIRMWARE_VERSION: u8 = 0x09;
const MODE_AT_POWER_UP: u8 = 0x40;
/// A sequence, and the data that it reads, must both stay under this.
const FRAME_LIMIT: usize = 60;
const OK: u8 = 0xFF;
const FAILED: u8 = 0x00;

#[derive(Debug, Clone, Copy)]
enum Failure {
    Nack = 0x01,
    TooLong = 0x02,
    TooFewBytes = 0x03,
    UnknownStep = 0x04,
    UnknownCommand = 0x05,
}

pub struct UsbIss {
    master: Master,
    mode: u8,
    /// These two outlive a frame, because a transaction may span several.
    address_is_next: bool,
    nack_is_next: bool,
}

impl UsbIss {
    pub fn new(master: Master) -> Self {
        let mut bridge = Self {
            master,
            mode: 0,
            address_is_next: false,
            nack_is_next: false,
        };
        bridge.set_mode(MODE_AT_POWER_UP);
        bridge
    }

    pub fn feed(&mut self, frame: &[u8]) -> Vec<u8> {
        match *frame {
            [0x5A, 0x01] => vec![MODULE_ID, FIRMWARE_VERSION, self.mode],
            [0x5A, 0x02, mode, _pins] => self.set_mode(mode),
            [0x5A, 0x03] => SERIAL_NUMBER.into(),
            [0x5A, ..] => failed(Failure::UnknownCommand),
            [0x58, address] => vec![if self.master.probe(address) == Sent::Acked {
                OK
            } else {
                FAILED
            }],
            [0x57, ..] if frame.len() >= FRAME_LIMIT => failed(Failure::TooLong),
            [0x57, ref steps @ ..] => match self.run_sequence(steps) {
                Ok(data) => [vec![OK, data.len() as u8], data].concat(),
                Err(failure) => failed(failure),
            },
            [0x53, address] if address & 1 == 1 => self.master.read_register(address, &[], 1),
            [0x53, address, byte] => self.transfer(address, &[], 1, &[byte]),
            [0x54, address, count, ref data @ ..] => self.transfer(address, &[], count, data),
            [0x55, address, register, count, ref data @ ..] => {
                self.transfer(address, &[register], count, data)
            }
            [0x56, address, high, low, count, ref data @ ..] => {
                self.transfer(address, &[high, low], count, data)
            }
            _ => Vec::new(),
        }
    }

    fn set_mode(&mut self, mode: u8) -> Vec<u8> {
        // The software modes toggle the pins on a timer and never look at SCL.
        let (khz, longest_stretch) = match mode {
            0x20 => (20, Duration::ZERO),
            0x30 => (50, Duration::ZERO),
            0x40 => (100, Duration::ZERO),
            0x50 => (400, Duration::ZERO),
            0x60 => (100, Duration::MAX),
            0x70 => (400, Duration::MAX),
            0x80 => (1000, Duration::MAX),
            _ => return failed(Failure::UnknownCommand),
        };
        self.mode = mode;
        self.master.configure(khz, longest_stretch);
        vec![OK, 0x00]
    }

    /// Stops at the first failure and leaves the bus as it is: the STOP is the host's to send.
    fn run_sequence(&mut self, mut steps: &[u8]) -> Result<Vec<u8>, Failure> {
        let mut data = Vec::new();
        while let Some(&step) = steps.split_off_first() {
            let count = usize::from(step & 0x0F) + 1;
            match step {
                0x01 | 0x02 => self.address_is_next = true,
                0x03 => {
                    (self.address_is_next, self.nack_is_next) = (false, false);
                    self.master.stop();
                }
                0x04 => self.nack_is_next = true,
                0x20..=0x2F if data.len() + count >= FRAME_LIMIT => return Err(Failure::TooLong),
                0x20..=0x2F => {
                    data.extend(
                        (0..count)
                            .map(|_| self.master.read(!std::mem::take(&mut self.nack_is_next))),
                    );
                }
                0x30..=0x3F => {
                    let bytes = steps.split_off(..count).ok_or(Failure::TooFewBytes)?;
                    bytes.iter().try_for_each(|byte| self.write(*byte))?;
                }
                _ => return Err(Failure::UnknownStep),
            }
        }
        Ok(data)
    }

    fn write(&mut self, byte: u8) -> Result<(), Failure> {
        let is_address = std::mem::take(&mut self.address_is_next);
        let sent = if is_address {
            self.master.start(byte)
        } else {
            self.master.write(byte)
        };
        if sent == Sent::Acked {
            Ok(())
        } else {
            Err(Failure::Nack)
        }
    }

    /// The whole-transaction commands. A read gives its bytes, with no sign of a NACK.
    fn transfer(&mut self, address: u8, register: &[u8], count: u8, data: &[u8]) -> Vec<u8> {
        let count = usize::from(count);
        if count > FRAME_LIMIT {
            return vec![FAILED];
        }
        if address & 1 == 1 {
            return self.master.read_register(address, register, count);
        }
        let acked = data.len() == count
            && self.master.start(address) == Sent::Acked
            && register
                .iter()
                .chain(data)
                .all(|byte| self.master.write(*byte) == Sent::Acked);
        self.master.stop();
        vec![if acked { OK } else { FAILED }]
    }
}

fn failed(failure: Failure) -> Vec<u8> {
    vec![FAILED, failure as u8]
}

#[cfg(test)]
mod tests {
    use crate::sim::{Bridge, BridgeKind, Simulator};

    const READ_VERSION: [u8; 12] = [
        0x57, 0x01, 0x31, 0x16, 0x5F, 0x02, 0x30, 0x17, 0x20, 0x04, 0x20, 0x03,
    ];
    const VERSION: [u8; 4] = [0xFF, 0x02, 0x20, 0x06];

    fn bridge(mode: u8) -> Bridge {
        let pack = Simulator::new("uncalibrated", Some("raj240080"), None).unwrap();
        let mut bridge = Bridge::new(BridgeKind::UsbIss, pack);
        assert_eq!(bridge.feed(&[0x5A, 0x02, mode, 0x0A]), [0xFF, 0x00]);
        bridge
    }

    #[test]
    fn identifies_itself_and_keeps_its_mode_after_a_bad_one() {
        let mut bridge = bridge(0x70);
        assert_eq!(bridge.feed(&[0x5A, 0x02, 0x65, 0x0A]), [0x00, 0x05]);
        assert_eq!(bridge.feed(&[0x5A, 0x01]), [0x07, 0x09, 0x70]);
        assert_eq!(bridge.feed(&[0x5A, 0x03]), b"SIMULATE");
    }

    #[test]
    fn a_probe_finds_only_the_chip() {
        let mut bridge = bridge(0x60);
        assert_eq!(bridge.feed(&[0x58, 0x16]), [0xFF]);
        assert_eq!(bridge.feed(&[0x58, 0x18]), [0x00]);
    }

    #[test]
    fn a_transaction_may_span_frames() {
        let mut bridge = bridge(0x60);
        assert_eq!(bridge.feed(&READ_VERSION), VERSION);
        assert_eq!(
            bridge.feed(&[0x57, 0x01, 0x31, 0x16, 0x5F, 0x02]),
            [0xFF, 0x00]
        );
        assert_eq!(
            bridge.feed(&[0x57, 0x30, 0x17, 0x20, 0x04]),
            [0xFF, 0x01, 0x20]
        );
        assert_eq!(bridge.feed(&[0x57, 0x20, 0x03]), [0xFF, 0x01, 0x06]);
    }

    #[test]
    fn a_nack_leaves_the_bus_open_until_the_host_stops_it() {
        let mut bridge = bridge(0x60);
        assert_eq!(bridge.feed(&[0x57, 0x01, 0x30, 0x18, 0x03]), [0x00, 0x01]);
        assert_eq!(bridge.feed(&READ_VERSION), [0x00, 0x01]);
        assert_eq!(bridge.feed(&[0x57, 0x03]), [0xFF, 0x00]);
        assert_eq!(bridge.feed(&READ_VERSION), VERSION);
    }

    #[test]
    fn bad_frames_have_their_own_codes() {
        let mut bridge = bridge(0x60);
        let stops = |length: usize| [vec![0x57], vec![0x03; length - 1]].concat();
        assert_eq!(bridge.feed(&stops(59)), [0xFF, 0x00]);
        assert_eq!(bridge.feed(&stops(60)), [0x00, 0x02]);
        assert_eq!(bridge.feed(&[0x57, 0x2F, 0x2F, 0x2F, 0x2F]), [0x00, 0x02]);
        assert_eq!(bridge.feed(&[0x57, 0x01, 0x31, 0x16]), [0x00, 0x03]);
        assert_eq!(bridge.feed(&[0x57, 0x05]), [0x00, 0x04]);
    }

    #[test]
    fn a_nack_asked_for_too_early_ends_the_data() {
        let frame = [
            0x57, 0x01, 0x31, 0x16, 0x5F, 0x02, 0x30, 0x17, 0x04, 0x21, 0x03,
        ];
        assert_eq!(bridge(0x60).feed(&frame), [0xFF, 0x02, 0x20, 0xFF]);
    }

    #[test]
    fn register_commands_write_and_read_back() {
        let mut bridge = bridge(0x60);
        assert_eq!(bridge.feed(&[0x55, 0x16, 0x51, 2, 0x02, 0x00]), [0xFF]);
        assert_eq!(bridge.feed(&[0x55, 0x17, 0x51, 2]), [0x02, 0x00]);
        assert_eq!(bridge.feed(&[0x55, 0x18, 0x51, 2, 0x02, 0x00]), [0x00]);
    }

    #[test]
    fn only_hardware_modes_wait_for_a_chip_that_is_writing_flash() {
        for (mode, reply) in [(0x60, &VERSION[..]), (0x30, &[0x00, 0x01])] {
            let mut bridge = bridge(mode);
            assert_eq!(bridge.feed(&READ_VERSION), VERSION);
            // A calibration reference goes straight to data flash.
            assert_eq!(bridge.feed(&[0x55, 0x16, 0x57, 2, 0xB8, 0x0B]), [0xFF]);
            assert_eq!(bridge.feed(&READ_VERSION), reply);
        }
    }
}
