//! Excamera's I2CDriver: a stream of one-byte opcodes, each with a payload of known length.

use std::time::Duration;

use crc::{CRC_16_IBM_3740, Crc, Digest};

use super::SERIAL_NUMBER;
use super::master::{Master, Sent};

const LONGEST_STRETCH: Duration = Duration::from_millis(32);
const PULL_UPS_AT_POWER_UP: u8 = 0x24;
static CCITT: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

pub struct I2cDriver {
    master: Master,
    /// An opcode and as much of its payload as has come. It waits for ever, hence the host's `@`s.
    command: Vec<u8>,
    pull_ups: u8,
    /// Over the data bytes of plain reads and writes.
    traffic: Digest<'static, u16>,
}

impl I2cDriver {
    pub fn new(mut master: Master) -> Self {
        master.configure(100, LONGEST_STRETCH);
        Self {
            master,
            command: Vec::new(),
            pull_ups: PULL_UPS_AT_POWER_UP,
            traffic: CCITT.digest(),
        }
    }

    pub fn feed(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut replies = Vec::new();
        for byte in bytes {
            self.command.push(*byte);
            if self.command.len() <= payload_length(self.command[0]) {
                continue;
            }
            let command = std::mem::take(&mut self.command);
            if let Some(reply) = self.run_on_bus(&command) {
                // There is no receive queue, so whatever was sent ahead of this reply is lost.
                replies.extend(reply);
                break;
            }
            replies.extend(self.run_at_once(&command));
        }
        replies
    }

    /// The commands whose reply the host must wait for.
    fn run_on_bus(&mut self, command: &[u8]) -> Option<Vec<u8>> {
        Some(match *command {
            [b's', address] => vec![status(self.master.start(address))],
            [0xC0..=0xFF, ref data @ ..] => {
                self.traffic.update(data);
                let outcomes: Vec<_> = data.iter().map(|byte| self.master.write(*byte)).collect();
                vec![status(*outcomes.last()?)]
            }
            [opcode @ 0x80..=0xBF] => {
                let data = self.master.read_to_end(usize::from(opcode - 0x80) + 1);
                self.traffic.update(&data);
                data
            }
            [b'a', count] => {
                let data: Vec<_> = (0..count).map(|_| self.master.read(true)).collect();
                self.traffic.update(&data);
                data
            }
            [b'r', address, register, count] => {
                let count = if count == 0 { 256 } else { count.into() };
                self.master.read_register(address << 1, &[register], count)
            }
            [b'd'] => (0x08..0x78)
                .map(|address| status(self.master.probe(address << 1)))
                .collect(),
            [b'x'] => {
                self.master.recover();
                let lines = self.master.lines();
                vec![0x30 + 2 * u8::from(lines.sda) + u8::from(lines.scl)]
            }
            _ => return None,
        })
    }

    fn run_at_once(&mut self, command: &[u8]) -> Vec<u8> {
        match *command {
            [b'e', byte] => return vec![byte],
            [b'?'] => return self.status_line().into_bytes(),
            [b'1'] => self.master.configure(100, LONGEST_STRETCH),
            [b'4'] => self.master.configure(400, LONGEST_STRETCH),
            [b'p'] => self.master.stop(),
            [b'u', mask] => self.pull_ups = mask & 0x3F,
            _ => {}
        }
        Vec::new()
    }

    fn status_line(&self) -> String {
        let lines = self.master.lines();
        let fields = format!(
            "i2cdriver1 {SERIAL_NUMBER} {:09} 5.012 000 24.5 I {} {} {} {:02x} {:04x}",
            self.master.uptime().as_secs(),
            u8::from(lines.sda),
            u8::from(lines.scl),
            self.master.khz(),
            self.pull_ups,
            self.traffic.clone().finalize(),
        );
        format!("[{fields:78}]")
    }
}

fn payload_length(opcode: u8) -> usize {
    match opcode {
        b'e' | b's' | b'a' | b'u' => 1,
        b'r' => 3,
        0xC0..=0xFF => usize::from(opcode - 0xC0) + 1,
        _ => 0,
    }
}

fn status(sent: Sent) -> u8 {
    match sent {
        Sent::Nacked => 0x30,
        Sent::Acked => 0x31,
        Sent::TimedOut => 0x32,
        Sent::LostArbitration => 0x34,
    }
}

#[cfg(test)]
mod tests {
    use crate::sim::{Bridge, BridgeKind, Simulator};

    fn bridge(options: &str) -> Bridge {
        Bridge::new(
            BridgeKind::I2cDriver,
            Simulator::new(options, Some("raj240080"), None).unwrap(),
        )
    }

    /// Leaves the bus ready to read the firmware version, 6.20.
    fn ask_for_version(bridge: &mut Bridge) {
        assert_eq!(bridge.feed(&[b's', 0x16]), [0x31]);
        assert_eq!(bridge.feed(&[0xC0, 0x5F]), [0x31]);
        assert_eq!(bridge.feed(&[b's', 0x17]), [0x31]);
    }

    #[test]
    fn status_is_80_bytes_and_follows_the_settings() {
        let mut bridge = bridge("");
        let line = String::from_utf8(bridge.feed(b"?")).unwrap();
        assert_eq!(
            line,
            format!(
                "[{:78}]",
                "i2cdriver1 SIMULATE 000000000 5.012 000 24.5 I 1 1 100 24 ffff"
            )
        );
        assert_eq!(bridge.feed(&[b'4', b'u', 0x12]), [0u8; 0]);
        assert!(
            String::from_utf8(bridge.feed(b"?"))
                .unwrap()
                .contains(" 400 12 ")
        );
    }

    #[test]
    fn a_word_reads_the_same_in_steps_and_whole() {
        let mut bridge = bridge("");
        ask_for_version(&mut bridge);
        assert_eq!(bridge.feed(&[b'a', 1]), [0x20]);
        assert_eq!(bridge.feed(&[0x80]), [0x06]);
        assert_eq!(bridge.feed(&[b'p', b'r', 0x0B, 0x5F, 2]), [0x20, 0x06]);
    }

    #[test]
    fn a_nack_shows_in_steps_but_not_in_a_whole_read() {
        let mut bridge = bridge("");
        assert_eq!(bridge.feed(&[b's', 0x18]), [0x30]);
        assert_eq!(bridge.feed(&[b'p', b'r', 0x0C, 0x5F, 3]), [0xFF; 3]);
    }

    #[test]
    fn the_chip_sends_nothing_after_the_host_nacks() {
        let mut bridge = bridge("");
        ask_for_version(&mut bridge);
        assert_eq!(bridge.feed(&[0x80]), [0x20]);
        assert_eq!(bridge.feed(&[0x80]), [0xFF]);
    }

    #[test]
    fn acking_the_last_byte_jams_the_bus_until_a_reset() {
        let mut bridge = bridge("");
        for (remedy, status) in [(&b""[..], 0x34), (b"x", 0x31)] {
            ask_for_version(&mut bridge);
            assert_eq!(bridge.feed(&[b'a', 1]), [0x20]);
            bridge.feed(b"p");
            bridge.feed(remedy);
            assert_eq!(bridge.feed(&[b's', 0x16]), [status]);
        }
    }

    #[test]
    fn stuck_lines_show_in_the_status_and_the_reset() {
        assert_eq!(bridge("").feed(b"x"), [0x33]);
        assert_eq!(bridge("sda-low").feed(b"x"), [0x31]);
        assert_eq!(bridge("stuck=1").feed(b"x"), [0x32]);
        assert_eq!(bridge("stuck=1").feed(&[b's', 0x16]), [0x32]);
    }

    #[test]
    fn commands_sent_ahead_of_a_reply_are_lost() {
        assert_eq!(
            bridge("").feed(&[b's', 0x16, 0xC0, 0x5F, b'e', 0x55]),
            [0x31]
        );
    }

    #[test]
    fn at_signs_finish_the_longest_write() {
        let mut bridge = bridge("");
        assert_eq!(bridge.feed(&[0xFF, b'e', 0x55]), [0u8; 0]);
        assert_eq!(bridge.feed(&[b'@'; 64]), [0x30]);
        assert_eq!(bridge.feed(&[b'@', b'e', 0x55]), [0x55]);
    }
}
