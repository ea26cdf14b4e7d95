//! A conversation with one chip: transactions, retries, polling and the trace.

mod protocol;
mod retry;
mod wiring;

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::bus::recorder::Recorder;
use crate::bus::replay::Release;
use crate::bus::trace::Label;
use crate::bus::{Bus, Capabilities, Form, Transfer};
use crate::clock::{Cancel, Clock};
use crate::error::{Result, fail};
use retry::READ_ATTEMPTS;
pub use retry::{answered, ignore_transient};
pub use wiring::Wiring;

/// Whether SMBus packet error checking is used.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PecMode {
    /// On wherever the chip and the adapter have it.
    #[default]
    Auto,
    /// A chip or an adapter without it is refused.
    On,
    Off,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Counts {
    pub transactions: u64,
    /// Reads that had to be tried again.
    pub retries: u64,
}

pub struct Link {
    bus: Box<dyn Bus>,
    pub capabilities: Capabilities,
    pub clock: Arc<dyn Clock>,
    pub cancel: Cancel,
    pub recorder: Recorder,
    pub pec_mode: PecMode,
    /// Names the bus from one run to the next.
    pub name: String,
    pub address: u8,
    pub counts: Counts,
    chip_has_pec: bool,
    pec: bool,
    label: fn(&Transfer) -> Label,
    attempts: u32,
    secret: bool,
    /// When the last transaction ended. Deadlines go by this alone, so that a replay repeats them.
    last_end: Duration,
}

impl Link {
    pub fn new(bus: Box<dyn Bus>, clock: Arc<dyn Clock>) -> Self {
        let capabilities = bus.capabilities();
        Self {
            name: capabilities.name.clone(),
            bus,
            capabilities,
            last_end: clock.now(),
            clock,
            cancel: Cancel::default(),
            recorder: Recorder::default(),
            pec_mode: PecMode::Auto,
            address: 0,
            counts: Counts::default(),
            chip_has_pec: false,
            pec: false,
            label: |_| Label::default(),
            attempts: READ_ATTEMPTS,
            secret: false,
        }
    }

    /// Sets the link up for a family, or refuses an adapter that does not suit it.
    pub fn attach(&mut self, wiring: &Wiring, address: Option<u8>) -> Result<()> {
        let rate = wiring.rate_on(&self.capabilities)?;
        self.set_chip_pec(wiring.pec, wiring.family)?;
        self.address = address.unwrap_or(wiring.address);
        self.label = wiring.label;
        if let Some(rate) = rate {
            self.bus.set_rate(rate)?;
        }
        Ok(())
    }

    /// Uses PEC if `chip` has it, as far as the adapter and the user allow.
    pub fn set_chip_pec(&mut self, chip_has_pec: bool, chip: &str) -> Result<()> {
        let adapter = &self.capabilities;
        let can_pec = adapter.smbus_pec || self.can(Form::I2c) || self.can(Form::I2cBlock);
        if self.pec_mode == PecMode::On && !chip_has_pec {
            fail!(Usage, "the {chip} has no PEC"; next "leave out --pec on");
        }
        if self.pec_mode == PecMode::On && !can_pec {
            fail!(UnsuitableAdapter, "the {} cannot do PEC", adapter.name;
                next "use another adapter, or --pec off");
        }
        self.chip_has_pec = chip_has_pec;
        self.pec = chip_has_pec && can_pec && self.pec_mode != PecMode::Off;
        Ok(())
    }

    /// Whether the chip has PEC, and it goes unused.
    pub fn forgoes_pec(&self) -> bool {
        self.chip_has_pec && !self.pec
    }

    /// Whether a trace is being replayed that was recorded before `release`. It lacks the steps
    /// that came with that release, so they are left out.
    pub fn replays_from_before(&self, release: Release) -> bool {
        let replay = self.recorder.replay.as_ref();
        replay.is_some_and(|replay| replay.is_from_before(release))
    }

    pub fn uses_pec(&self) -> bool {
        self.pec
    }

    pub fn can(&self, form: Form) -> bool {
        self.capabilities.reads.contains(&form) && self.capabilities.writes.contains(&form)
    }

    pub fn cautions(&self) -> Vec<String> {
        self.outside("adapter cautions", || Ok(self.bus.cautions()))
            .unwrap_or_default()
    }

    pub fn last_end(&self) -> Duration {
        self.last_end
    }

    /// One attempt at one transaction.
    pub fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        self.cancel.check()?;
        self.check_supported(transfer)?;
        let reply = self.exchange(transfer);
        self.counts.transactions += 1;
        self.last_end = Duration::from_micros(self.clock.now().as_micros() as u64);
        self.record(transfer, &reply);
        reply
    }

    fn check_supported(&self, transfer: &Transfer) -> Result<()> {
        let forms = if transfer.read > 0 {
            &self.capabilities.reads
        } else {
            &self.capabilities.writes
        };
        let is_probe = transfer.write.is_empty() && transfer.read == 0;
        if !forms.contains(&transfer.form) && !is_probe {
            fail!(
                Unsupported,
                "the {} cannot do {:?} transfers",
                self.capabilities.name,
                transfer.form
            );
        }
        let longest = self.capabilities.longest_transfer;
        if transfer.read.max(transfer.write.len().saturating_sub(1)) > longest {
            fail!(
                Unsupported,
                "the {} moves at most {longest} bytes at a time",
                self.capabilities.name
            );
        }
        Ok(())
    }

    fn exchange(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        let bytes = self.bus.transfer(transfer)?;
        let length = bytes.len();
        if length != transfer.read && transfer.form != Form::Block {
            fail!(
                BadReply,
                "the adapter gave {length} bytes for {}",
                transfer.read
            );
        }
        Ok(bytes)
    }

    fn record(&self, transfer: &Transfer, reply: &Result<Vec<u8>>) {
        let label = || {
            let label = (self.label)(transfer);
            Label {
                secret: label.secret || self.secret,
                ..label
            }
        };
        if tracing::enabled!(tracing::Level::TRACE) {
            log(transfer, &label(), reply);
        }
        self.recorder.record(
            self.counts.transactions,
            self.last_end,
            transfer,
            label,
            reply,
        );
    }

    /// Gets something from outside the bus, in a way that a replay can repeat.
    pub fn outside<T: Serialize + DeserializeOwned>(
        &self,
        what: &str,
        get: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.recorder.outside(what, get)
    }

    /// For where a chip gives no sign of readiness.
    pub fn wait(&self, duration: Duration) -> Result<()> {
        self.cancel.sleep(&*self.clock, duration)
    }

    /// Runs a clean-up, which an interrupt must not stop.
    pub fn uninterruptible<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        Cancel::ignoring(self, |link| &mut link.cancel, job)
    }

    /// Keeps the data of `job`'s transactions out of the trace.
    pub fn secretly<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let secret = std::mem::replace(&mut self.secret, true);
        let outcome = job(self);
        self.secret = secret;
        outcome
    }

    /// Whether anything ACKs `address`. No data is written.
    pub fn probe(&mut self, address: u8) -> Result<bool> {
        answered(self.transfer(&Transfer::i2c(address, &[], 0))).map(|reply| reply.is_some())
    }
}

fn log(transfer: &Transfer, label: &Label, reply: &Result<Vec<u8>>) {
    let write = label.spell_write(&transfer.write);
    let reply = match reply {
        Ok(bytes) => label.spell_reply(bytes),
        Err(error) => error.code().word().into(),
    };
    tracing::trace!(address = transfer.address, write, reply, "{}", label.name());
}
