//! What a family of chips needs of its link, and whether an adapter can give it.

use crate::bus::trace::Label;
use crate::bus::{Capabilities, Rate, Transfer};
use crate::error::{Result, fail};

/// A faster clock gains little, and asks more of a fixture's cable.
const USUAL_KHZ: u32 = 100;

#[derive(Clone, Copy)]
pub struct Wiring {
    pub family: &'static str,
    pub address: u8,
    pub pec: bool,
    pub stretches: bool,
    pub fastest_khz: u32,
    /// Names a transaction for the trace.
    pub label: fn(&Transfer) -> Label,
}

impl Wiring {
    /// The rate nearest to the usual one that suits both. `None` where the adapter cannot tell its
    /// rates.
    pub(super) fn rate_on(&self, adapter: &Capabilities) -> Result<Option<Rate>> {
        let name = &adapter.name;
        let family = self.family;
        let fastest = self.fastest_khz;
        let suits = |rate: &&Rate| rate.khz <= fastest && (rate.stretching || !self.stretches);
        let rate = adapter
            .rates
            .iter()
            .filter(suits)
            .min_by_key(|rate| (rate.khz > USUAL_KHZ, rate.khz.abs_diff(USUAL_KHZ)));
        match adapter.rates.iter().map(|rate| rate.khz).min() {
            Some(slowest) if slowest > fastest => fail!(UnsuitableAdapter,
                "the {name} is too fast: it runs at {slowest} kHz or more, and the {family} \
                 takes at most {fastest} kHz";
                next "use usb-iss:, which runs at 50 kHz, cp2112, or a Linux bus set to \
                      {fastest} kHz or less"),
            Some(_) if rate.is_none() => fail!(UnsuitableAdapter,
                "the {family} stretches the clock, and the {name} cannot wait for that";
                next "use cp2112, i2cdriver:, usb-iss: or a Linux bus"),
            _ if !adapter.repeated_start => fail!(UnsuitableAdapter,
                "the {family} needs a repeated START, which the {name} cannot send";
                next "use i2cdriver:, usb-iss: or a Linux bus"),
            _ => Ok(rate.copied()),
        }
    }
}
