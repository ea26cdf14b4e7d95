//! Packets over the power link, and the transmitter at its far end.
//!
//! The transmitter answers each user packet with the same header and both messages inverted. Its
//! power-control packets are left out, because no register shows them.

use std::collections::VecDeque;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Receiver;
use super::power::Mode;
use super::registers::{PACKET_IN, PACKET_OUT, PACKET_RECEIVED, TRANSMIT, WPT_TIMING};
use crate::clock::ms;

type Packet = [u8; 3];

/// The preamble, then four bytes that each have a start, a parity and a stop bit.
const PACKET_BITS: u64 = 11 + 4 * 11;
/// The transmitter always sends at 125 bits a second.
const INCOMING_TIME: Duration = ms(PACKET_BITS * 8);
const TURNAROUND: Duration = ms(20);
const FIRST_USER_HEADER: u8 = 0x10;
const UNASKED: Packet = [0x42, 0x12, 0x34];

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct InFlight {
    packet: Packet,
    arrives: Duration,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Link {
    outgoing: Option<InFlight>,
    /// In order of arrival.
    incoming: VecDeque<InFlight>,
}

impl Link {
    pub fn busy_until(&self) -> Option<Duration> {
        self.outgoing
            .iter()
            .chain(&self.incoming)
            .map(|flight| flight.arrives)
            .max()
    }

    /// The transmitter sends one packet at a time.
    fn answer(&mut self, packet: Packet, earliest: Duration) {
        let start = self
            .incoming
            .back()
            .map_or(earliest, |last| last.arrives.max(earliest));
        self.incoming.push_back(InFlight {
            packet,
            arrives: start + INCOMING_TIME,
        });
    }
}

impl Receiver {
    /// Sends what the registers hold now. Outside charge mode 2 nothing leaves, and so nothing
    /// clears the trigger.
    pub(super) fn transmit(&mut self) {
        let (registers, link) = (&self.ram.registers, &mut self.ram.link);
        if self.ram.power.mode == Mode::Charge2 && link.outgoing.is_none() {
            let bit_ms = [8, 4, 2, 1][registers.pair(WPT_TIMING, 0)];
            let packet = [0, 1, 2].map(|index| registers.get(PACKET_OUT + index));
            link.outgoing = Some(InFlight {
                packet,
                arrives: self.now + ms(PACKET_BITS * bit_ms),
            });
        }
    }

    pub(super) fn advance_link(&mut self) {
        let (now, link) = (self.now, &mut self.ram.link);
        // A packet that the transmitter starts by itself takes its turn among the answers.
        let started = self.conditions.started;
        let unasked = self
            .conditions
            .packet_after
            .take_if(|after| started + *after <= now);
        let mut starts: Vec<_> = unasked
            .map(|after| (started + after, UNASKED))
            .into_iter()
            .collect();
        if let Some(InFlight {
            packet: [header, first, second],
            arrives,
        }) = link.outgoing.take_if(|flight| flight.arrives <= now)
        {
            self.ram.registers.set(TRANSMIT, 0);
            if header >= FIRST_USER_HEADER {
                starts.push((arrives + TURNAROUND, [header, !first, !second]));
            }
        }
        starts.sort_unstable();
        for (earliest, packet) in starts {
            link.answer(packet, earliest);
        }
        if self.ram.power.mode != Mode::Charge2 {
            link.incoming.clear();
        }
        let arrived = link
            .incoming
            .partition_point(|flight| flight.arrives <= now);
        for flight in link.incoming.drain(..arrived) {
            for (register, byte) in (PACKET_IN..).zip(flight.packet) {
                self.ram.registers.set(register, byte);
            }
            self.ram.registers.raise(PACKET_RECEIVED);
        }
    }
}
