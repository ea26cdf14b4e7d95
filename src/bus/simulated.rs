//! The built-in simulator as a [`Bus`].

use super::{Bus, Capabilities, Rate, Transfer};
use crate::error::Result;
use crate::sim::Simulator;

impl Bus for Simulator {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            name: "simulator".into(),
            rates: vec![Rate::new(50, true), Rate::new(100, true)],
            simulated: true,
            ..Capabilities::default()
        }
    }

    fn set_rate(&mut self, rate: Rate) -> Result<()> {
        self.set_khz(rate.khz);
        Ok(())
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        self.exchange(transfer.address, &transfer.write, transfer.read)
    }
}
