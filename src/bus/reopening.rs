//! An adapter that is opened again after it has been unplugged. It is only for reading: a write
//! must never go on to whatever is there afterwards.

use super::{Bus, Capabilities, Rate, Transfer};
use crate::error::{Code, Result};

type Open = Box<dyn Fn() -> Result<Box<dyn Bus>> + Send>;

pub struct Reopening {
    open: Open,
    bus: Option<Box<dyn Bus>>,
    capabilities: Capabilities,
    rate: Option<Rate>,
}

impl Reopening {
    pub fn new(open: Open) -> Result<Self> {
        let bus = open()?;
        Ok(Self {
            capabilities: bus.capabilities(),
            bus: Some(bus),
            open,
            rate: None,
        })
    }

    fn reopened(&self) -> Result<Box<dyn Bus>> {
        let mut bus = (self.open)()?;
        self.rate.map(|rate| bus.set_rate(rate)).transpose()?;
        Ok(bus)
    }
}

impl Bus for Reopening {
    fn capabilities(&self) -> Capabilities {
        self.capabilities.clone()
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        let gone = |error| Code::Unplugged.error(format!("the adapter is unplugged: {error}"));
        let mut bus = self
            .bus
            .take()
            .map_or_else(|| self.reopened().map_err(gone), Ok)?;
        let reply = bus.transfer(transfer);
        match &reply {
            // Closed at once, or it would come back under another name.
            Err(error) if error.code() == Code::Adapter => return Err(gone(error.clone())),
            Err(error) if error.code() == Code::Unplugged => {}
            _ => self.bus = Some(bus),
        }
        reply
    }

    fn set_rate(&mut self, rate: Rate) -> Result<()> {
        self.rate = Some(rate);
        self.bus.as_mut().map_or(Ok(()), |bus| bus.set_rate(rate))
    }

    fn cautions(&self) -> Vec<String> {
        self.bus
            .as_ref()
            .map(|bus| bus.cautions())
            .unwrap_or_default()
    }
}
