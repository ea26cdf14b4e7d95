//! Silicon Labs' CP2112 as its host sees it: HID reports in and out, after AN495.

use std::collections::VecDeque;
use std::time::Duration;

use super::master::{Master, Sent};
use crate::sim::Simulator;

const AFTER_RESET: [u8; 13] = [0x00, 0x01, 0x86, 0xA0, 0x02, 0, 0, 0, 0, 0, 0, 0, 0];
const IDLE: u8 = 0;
const BUSY: u8 = 1;
const COMPLETE: u8 = 2;
const FAILED: u8 = 3;

/// How one attempt at a transaction ended.
#[derive(Clone, Copy, PartialEq)]
enum End {
    Succeeded,
    AddressNacked,
    DataNacked,
    BusNotFree,
    HeldInWrite,
    HeldInRead,
    ArbitrationLost,
}

struct Job {
    end: End,
    retries: u16,
    /// `None` while only a cancel can end it.
    ends_at: Option<Duration>,
}

pub struct Cp2112Model {
    pack: Simulator,
    /// 1 to 3 for F01 to F03.
    version: u8,
    configuration: [u8; 13],
    job: Option<Job>,
    received: u16,
    buffer: VecDeque<u8>,
    input: VecDeque<Vec<u8>>,
    /// IDs of the reset, GPIO and one-time reports that were set.
    pub hazards: Vec<u8>,
}

impl Cp2112Model {
    pub fn new(pack: Simulator, version: u8) -> Self {
        Self {
            pack,
            version,
            configuration: AFTER_RESET,
            job: None,
            received: 0,
            buffer: VecDeque::new(),
            input: VecDeque::new(),
            hazards: Vec::new(),
        }
    }

    /// Moves the wires to another pack.
    pub fn connect(&mut self, pack: Simulator) {
        self.pack = pack;
    }

    /// `None` for a report that the model lacks.
    pub fn get_feature(&self, id: u8) -> Option<Vec<u8>> {
        let body: &[u8] = match id {
            0x02 => &[0; 4],
            0x03 | 0x20 => &[0xFF],
            0x05 => &[0x0C, self.version],
            0x06 => &self.configuration,
            _ => return None,
        };
        Some([&[id], body].concat())
    }

    pub fn set_feature(&mut self, report: &[u8]) {
        match *report {
            [0x06, ref body @ ..] if body.len() >= 13 => self.configure(body),
            [id @ (0x01..=0x04 | 0x20..=0x24), ..] => self.hazards.push(id),
            _ => {}
        }
    }

    /// A value out of range leaves its field as it was.
    fn configure(&mut self, body: &[u8]) {
        let fields = [
            (0..4, 1..=u32::MAX),
            (4..5, 0..=0xFE),
            (5..6, 0..=1),
            (6..8, 0..=1000),
            (8..10, 0..=1000),
            (10..11, 0..=1),
            (11..13, 0..=1000),
        ];
        for (place, range) in fields {
            let bytes = &body[place.clone()];
            let is_odd_address = place.start == 4 && bytes[0] & 1 == 1;
            if range.contains(&number(bytes)) && !is_odd_address {
                self.configuration[place].copy_from_slice(bytes);
            }
        }
        if self.version == 2 {
            self.queue(&[0x16, IDLE]);
            self.queue(&[0x13, IDLE, 0]);
        }
    }

    /// Takes an output report. One with a field out of range is dropped.
    pub fn output(&mut self, report: &[u8]) {
        let count = |high, low| usize::from(u16::from_be_bytes([high, low]));
        match *report {
            [0x10, address, high, low, ..] if (1..=512).contains(&count(high, low)) => {
                self.begin(address, &[], count(high, low));
            }
            [0x11, address, high, low, length @ 1..=16, ref rest @ ..]
                if (1..=512).contains(&count(high, low)) && rest.len() >= length.into() =>
            {
                self.begin(address, &rest[..length.into()], count(high, low));
            }
            [0x14, address, length @ 1..=61, ref rest @ ..] if rest.len() >= length.into() => {
                self.begin(address, &rest[..length.into()], 0);
            }
            [0x12, high, low, ..] if (1..=512).contains(&count(high, low)) => {
                self.send_data(count(high, low));
            }
            [0x15, 0x01, ..] => {
                let retries = self.job.as_ref().map_or(0, |job| job.retries);
                let counts = [retries.to_be_bytes(), self.received.to_be_bytes()].concat();
                let status = self.take_status();
                self.queue(&[&[0x16], &status[..], &counts].concat());
            }
            [0x17, 0x01, ..] => self.job = None,
            _ => {}
        }
    }

    /// The next input report, if one is waiting.
    pub fn input(&mut self) -> Option<Vec<u8>> {
        self.input.pop_front()
    }

    fn queue(&mut self, bytes: &[u8]) {
        let mut report = bytes.to_vec();
        report.resize(64, 0);
        self.input.push_back(report);
    }

    fn send_data(&mut self, count: usize) {
        let bytes: Vec<u8> = self.buffer.drain(..count.min(self.buffer.len())).collect();
        let [state, _] = self.take_status();
        if bytes.is_empty() {
            self.queue(&[0x13, state, 0]);
        }
        for piece in bytes.chunks(61) {
            self.queue(&[&[0x13, state, piece.len() as u8], piece].concat());
        }
    }

    fn is_busy(&self) -> bool {
        let now = self.pack.clock().now();
        let job = self.job.as_ref();
        job.is_some_and(|job| job.ends_at.is_none_or(|end| now < end))
    }

    /// A result is given once.
    fn take_status(&mut self) -> [u8; 2] {
        let Some(Job { end, .. }) = self.job else {
            return [IDLE, 0];
        };
        if self.is_busy() {
            return match end {
                End::AddressNacked => [BUSY, 1],
                End::HeldInRead => [BUSY, 2],
                _ => [BUSY, 3],
            };
        }
        self.job = None;
        match end {
            End::Succeeded => [COMPLETE, 5],
            End::AddressNacked => [FAILED, 0],
            End::BusNotFree => [FAILED, 1],
            End::ArbitrationLost => [FAILED, 2],
            End::HeldInRead => [FAILED, 3],
            End::DataNacked | End::HeldInWrite => [FAILED, 4],
        }
    }

    fn setting(&self, place: std::ops::Range<usize>) -> u32 {
        number(&self.configuration[place])
    }

    /// Our own choices: a busy chip drops a request, only a NACKed address is tried again, and
    /// endless attempts are made once and then only waited out.
    fn begin(&mut self, address: u8, write: &[u8], read: usize) {
        if address & 1 == 1 || !(0x02..=0xF6).contains(&address) || self.is_busy() {
            return;
        }
        let began = self.pack.clock().now();
        let timeout = self.setting(if read == 0 { 6..8 } else { 8..10 });
        let timeout = (timeout > 0).then(|| Duration::from_millis(timeout.into()));
        let scl_limit = (self.setting(10..11) == 1).then_some(Duration::from_millis(25));
        let attempts = self.setting(11..13);
        let mut master = Master::new(self.pack.clone());
        let longest_stretch = scl_limit.or(timeout).unwrap_or(Duration::MAX);
        master.configure((self.setting(0..4) / 1000).max(1), longest_stretch);

        let (mut end, mut retries) = (self.attempt(&mut master, address, write, read), 0);
        while end == End::AddressNacked && u32::from(retries) + 1 < attempts {
            (end, retries) = (self.attempt(&mut master, address, write, read), retries + 1);
        }
        let (end, lasts) = match end {
            End::BusNotFree | End::HeldInWrite | End::HeldInRead if scl_limit.is_some() => {
                (End::BusNotFree, scl_limit)
            }
            End::BusNotFree | End::HeldInWrite | End::HeldInRead => (end, timeout),
            End::AddressNacked if attempts == 0 => (end, timeout),
            _ => (end, Some(Duration::ZERO)),
        };
        self.received = self.buffer.len() as u16;
        self.job = Some(Job {
            end,
            retries,
            ends_at: lasts.map(|time| began + time),
        });
        if self.setting(5..6) == 1 && end == End::Succeeded && read > 0 {
            // Erratum E101, which the model shows every time.
            if let (1 | 2, Some(command)) = (self.version, write.first()) {
                self.buffer[0] = *command;
            }
            self.send_data(read);
        }
    }

    fn attempt(&mut self, master: &mut Master, address: u8, write: &[u8], read: usize) -> End {
        self.buffer.clear();
        let outcome = self.transact(master, address, write, read);
        master.stop();
        outcome.err().unwrap_or(End::Succeeded)
    }

    fn transact(
        &mut self,
        master: &mut Master,
        address: u8,
        write: &[u8],
        read: usize,
    ) -> Result<(), End> {
        let judge = |sent, nacked, held| match sent {
            Sent::Acked => Ok(()),
            Sent::Nacked => Err(nacked),
            Sent::TimedOut => Err(held),
            Sent::LostArbitration => Err(End::ArbitrationLost),
        };
        let mut held = End::BusNotFree;
        if !write.is_empty() {
            judge(master.start(address), End::AddressNacked, held)?;
            for byte in write {
                judge(master.write(*byte), End::DataNacked, End::HeldInWrite)?;
            }
            held = End::HeldInRead;
        }
        if read > 0 {
            if self.version == 1 {
                master.stop();
            }
            judge(master.start(address | 1), End::AddressNacked, held)?;
            self.buffer.extend(master.read_to_end(read));
        }
        Ok(())
    }
}

fn number(bytes: &[u8]) -> u32 {
    bytes
        .iter()
        .fold(0, |value, byte| value << 8 | u32::from(*byte))
}
