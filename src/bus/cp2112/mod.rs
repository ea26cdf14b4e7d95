//! Silicon Labs' CP2112 over USB HID. A whole transaction runs inside the chip, and the host polls
//! for its result.

mod choice;
#[cfg(any(target_os = "linux", windows))]
mod claim;
mod report;
#[cfg_attr(not(any(target_os = "linux", windows)), path = "no_usb.rs")]
mod usb;

use std::sync::Arc;
use std::time::Duration;

use super::{Bus, Capabilities, Rate, SIMULATED_SERIAL, Transfer};
use crate::clock::{Clock, SystemClock, ms};
use crate::error::{Code, Error, Result, fail};
pub use choice::{Attached, choose, listing};
use report::{CHIP_TIMEOUT, Status};
pub use report::{Configuration, Feature, Request};

const PART: u8 = 0x0C;
const F01: u8 = 1;
const RATES: [Rate; 2] = [Rate::new(50, true), Rate::new(100, true)];
/// Beyond the chip's write and read timeouts together.
const DEADLINE: Duration = ms(2500);
const REPLY_TIMEOUT: Duration = ms(1500);
const QUIET: Duration = ms(10);
const POLL: Duration = Duration::from_micros(500);
/// More input than any system queues.
const MOST_STRAY_REPORTS: usize = 1024;

/// The HID device. Every report starts with its ID.
pub trait Hid: Send {
    fn feature(&mut self, feature: Feature) -> Result<Vec<u8>>;
    fn configure(&mut self, configuration: &Configuration) -> Result<()>;
    fn send(&mut self, request: &Request) -> Result<()>;
    /// The next input report, or `None` once `timeout` has passed.
    fn receive(&mut self, timeout: Duration) -> Result<Option<Vec<u8>>>;
}

/// Opens the adapter with that serial number or path. An empty `choice` means the only one.
pub fn open(choice: &str) -> Result<Cp2112> {
    let adapter = choose(&usb::attached()?, choice)?;
    let mut bridge = Cp2112::open(usb::open(&adapter)?, Arc::new(SystemClock::default()))?;
    bridge.simulated = adapter.serial == SIMULATED_SERIAL;
    Ok(bridge)
}

/// The same for every way of naming one adapter, its i2c-dev node included.
pub fn identity(choice: &str) -> String {
    match usb::attached().and_then(|attached| choose(&attached, choice)) {
        Ok(adapter) => adapter.i2c_node.unwrap_or(adapter.path),
        Err(_) => format!("cp2112:{choice}"),
    }
}

/// Empty where the system's HID layer does not start, so that other adapters are still listed.
pub fn adapters() -> Vec<(String, String)> {
    listing(&usb::attached().unwrap_or_default())
}

pub struct Cp2112 {
    hid: Box<dyn Hid>,
    clock: Arc<dyn Clock>,
    version: u8,
    simulated: bool,
    found: Configuration,
    /// `None` where setting it failed.
    current: Option<Configuration>,
    /// False while a transfer or a reply may be outstanding.
    in_step: bool,
}

impl Cp2112 {
    pub fn open(mut hid: Box<dyn Hid>, clock: Arc<dyn Clock>) -> Result<Self> {
        // Any version will do, since clones have their own.
        let [_, PART, version, ..] = hid.feature(Feature::Version)?[..] else {
            fail!(Adapter, "the device does not answer as a CP2112");
        };
        let found = read_configuration(&mut *hid)?;
        let mut bridge = Self {
            hid,
            clock,
            version,
            simulated: false,
            found,
            current: Some(found),
            in_step: false,
        };
        // A transfer outlives the process that began it.
        bridge.cancel()?;
        bridge.configure(Configuration::at(100))?;
        Ok(bridge)
    }

    fn configure(&mut self, wanted: Configuration) -> Result<()> {
        // On an F01, setting it can disturb another master.
        if self.current == Some(wanted) {
            return Ok(());
        }
        if !self.in_step {
            self.cancel()?;
        }
        self.current = None;
        self.hid.configure(&wanted)?;
        if read_configuration(&mut *self.hid)? != wanted {
            fail!(Adapter, "the CP2112 does not take its configuration");
        }
        self.current = Some(wanted);
        // An F02 sends reports unasked at this point.
        self.drain(QUIET)
    }

    /// Ends any transfer, and uses up its result and any late reply.
    fn cancel(&mut self) -> Result<()> {
        self.hid.send(&Request::cancel())?;
        self.drain(Duration::ZERO)?;
        self.status()?;
        self.drain(QUIET)?;
        self.in_step = true;
        Ok(())
    }

    fn drain(&mut self, quiet: Duration) -> Result<()> {
        for _ in 0..MOST_STRAY_REPORTS {
            if self.hid.receive(quiet)?.is_none() {
                return Ok(());
            }
        }
        Err(flooded())
    }

    /// The next report with that ID.
    fn reply(&mut self, id: u8, timeout: Duration) -> Result<Option<Vec<u8>>> {
        for _ in 0..MOST_STRAY_REPORTS {
            match self.hid.receive(timeout)? {
                Some(report) if report.first() != Some(&id) => {}
                reply => return Ok(reply),
            }
        }
        Err(flooded())
    }

    fn status(&mut self) -> Result<Status> {
        self.hid.send(&Request::status())?;
        match self.reply(report::STATUS, REPLY_TIMEOUT)? {
            Some(report) => Ok(Status::parse(&report)),
            None => fail!(Adapter, "the CP2112 does not reply"; next "plug the adapter in again"),
        }
    }

    /// The status of a transfer that has been asked for.
    fn progress(&mut self) -> Result<Status> {
        match self.status()? {
            // If that report came unasked, the answer is still on its way.
            Status::Idle => Ok(self
                .reply(report::STATUS, ms(50))?
                .map_or(Status::Idle, |report| Status::parse(&report))),
            status => Ok(status),
        }
    }

    fn run(&mut self, request: &Request, read: usize) -> Result<Vec<u8>> {
        self.drain(Duration::ZERO)?;
        self.in_step = false;
        let began = self.clock.now();
        self.hid.send(request)?;
        let mut status = self.progress()?;
        while matches!(status, Status::Busy { .. }) && self.clock.now() - began < DEADLINE {
            self.clock.sleep(POLL);
            status = self.progress()?;
        }
        let Status::Done { received } = status else {
            // The next transfer can follow a plain NACK at once, which keeps polling fast.
            self.in_step = status == Status::AddressNacked;
            return Err(explain(status, self.clock.now() - began));
        };
        if read > 0 && received != read {
            fail!(BadReply, "the CP2112 read {received} bytes for {read}");
        }
        let bytes = self.fetch(read)?;
        self.in_step = true;
        Ok(bytes)
    }

    fn fetch(&mut self, count: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(count);
        while bytes.len() < count {
            let left = count - bytes.len();
            self.hid.send(&Request::fetch(left))?;
            let reply = self.reply(report::DATA, REPLY_TIMEOUT)?;
            match reply.as_deref().and_then(report::data) {
                Some(data) if data.len() <= left => bytes.extend(data),
                _ => fail!(BadReply, "the CP2112 does not hand over what it read"),
            }
        }
        Ok(bytes)
    }
}

fn read_configuration(hid: &mut dyn Hid) -> Result<Configuration> {
    Configuration::parse(&hid.feature(Feature::Configuration)?)
        .ok_or_else(|| Code::Adapter.error("the device does not give a CP2112's configuration"))
}

fn flooded() -> Error {
    Code::Adapter.error("the CP2112 never stops sending reports")
}

/// Only the time taken tells a transfer that a chip cut short from one that it held up.
fn explain(status: Status, taken: Duration) -> Error {
    // The chip's timer is not ours.
    let timed_out = taken >= CHIP_TIMEOUT * 9 / 10;
    let held = || Code::ClockHeld.error("the clock was held low");
    match status {
        Status::AddressNacked | Status::Busy { is_nacked: true } => {
            Code::NoAnswer.error("not acknowledged").next(
                "the pack may be asleep or flat, and a charger wakes it; else check SDA, SCL, \
                 ground and the pull-ups; then run the same command again",
            )
        }
        Status::Busy { .. } => held(),
        Status::BusNotFree => Code::ClockHeld
            .error("the bus is not free: a line is held low")
            .next("check the pull-ups, which the CP2112 lacks; then power-cycle the pack"),
        Status::ReadIncomplete | Status::WriteIncomplete if timed_out => held(),
        Status::WriteIncomplete => Code::NoAnswer.error("not acknowledged"),
        Status::ReadIncomplete => Code::BusFault.error("the CP2112 could not finish a read"),
        Status::ArbitrationLost => Code::BusFault.error("the CP2112 lost arbitration"),
        Status::Idle => Code::Adapter
            .error("the CP2112 has no result: it dropped the request, or another program took it")
            .next("stop any other program that uses the adapter"),
        Status::Done { .. } | Status::Unknown => {
            Code::BadReply.error("the CP2112 gave a status that has no meaning")
        }
    }
}

impl Bus for Cp2112 {
    fn capabilities(&self) -> Capabilities {
        let is_f01 = self.version == F01;
        Capabilities {
            name: if is_f01 { "CP2112-F01" } else { "CP2112" }.into(),
            rates: RATES.into(),
            repeated_start: !is_f01,
            // Writes have two lower limits, which each request is held to.
            longest_transfer: report::LONGEST_READ,
            simulated: self.simulated,
            ..Capabilities::default()
        }
    }

    fn set_rate(&mut self, rate: Rate) -> Result<()> {
        if !RATES.contains(&rate) {
            fail!(Unsupported, "the CP2112 is not run at {} kHz", rate.khz);
        }
        self.configure(Configuration::at(rate.khz))
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        if transfer.write.is_empty() && transfer.read == 0 {
            // The chip has no empty transfer, so a probe reads.
            let probe = Transfer::i2c(transfer.address, &[], 1);
            return self.transfer(&probe).map(|_| Vec::new());
        }
        let request = Request::start(transfer)?;
        if self.version == F01 && !transfer.write.is_empty() && transfer.read > 0 {
            fail!(UnsuitableAdapter, "a CP2112-F01 sends no repeated START");
        }
        if !self.in_step {
            self.cancel()?;
        }
        let outcome = self.run(&request, transfer.read);
        if !self.in_step {
            // At once, or a write that was given up could still land.
            match self.cancel() {
                Err(error) if error.code() == Code::Unplugged => return Err(error),
                _ => {}
            }
        }
        outcome
    }
}

impl Drop for Cp2112 {
    /// Linux's driver sets the configuration only when it binds, and counts on it from then on.
    fn drop(&mut self) {
        if let Err(error) = self.configure(self.found) {
            tracing::debug!(%error, "the CP2112's configuration was not restored");
        }
    }
}
