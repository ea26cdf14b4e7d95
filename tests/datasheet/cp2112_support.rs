//! The simulated CP2112 as a HID device, with a record of its reports and ways to go wrong.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use packctl::unstable::cp2112::{Configuration, Cp2112, Feature, Hid, Request};
use packctl::unstable::sim::{Cp2112Model, Simulator};
use packctl::{Code, Result};

pub struct Device {
    pub chip: Cp2112Model,
    /// Every report that was set or sent.
    pub sent: Vec<Vec<u8>>,
    /// Turns each input report into those that the host gets.
    pub alter: Box<dyn FnMut(Vec<u8>) -> Vec<Vec<u8>> + Send>,
    pub ignores_configuration: bool,
    pub is_unplugged: bool,
    waiting: VecDeque<Vec<u8>>,
}

#[derive(Clone)]
pub struct Cable {
    device: Arc<Mutex<Device>>,
    pub pack: Simulator,
}

impl Cable {
    pub fn new(options: &str, version: u8) -> Self {
        let pack = Simulator::new(options, None, None).unwrap();
        let device = Arc::new(Mutex::new(Device {
            chip: Cp2112Model::new(pack.clone(), version),
            sent: Vec::new(),
            alter: Box::new(|report| vec![report]),
            ignores_configuration: false,
            is_unplugged: false,
            waiting: VecDeque::new(),
        }));
        Self { device, pack }
    }

    pub fn device(&self) -> MutexGuard<'_, Device> {
        self.device.lock().unwrap()
    }

    pub fn open(&self) -> Result<Cp2112> {
        Cp2112::open(Box::new(self.clone()), self.pack.clock())
    }

    /// The reports since the last call.
    pub fn sent(&self) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.device().sent)
    }

    fn plugged(&self) -> Result<MutexGuard<'_, Device>> {
        Some(self.device())
            .filter(|device| !device.is_unplugged)
            .ok_or_else(|| Code::Unplugged.error("unplugged"))
    }
}

impl Hid for Cable {
    fn feature(&mut self, feature: Feature) -> Result<Vec<u8>> {
        Ok(self.plugged()?.chip.get_feature(feature.id()).unwrap())
    }

    fn configure(&mut self, configuration: &Configuration) -> Result<()> {
        let mut device = self.plugged()?;
        device.sent.push(configuration.bytes());
        if !device.ignores_configuration {
            device.chip.set_feature(&configuration.bytes());
        }
        Ok(())
    }

    fn send(&mut self, request: &Request) -> Result<()> {
        let mut device = self.plugged()?;
        // One report goes in each USB frame.
        self.pack.clock().sleep(Duration::from_millis(1));
        device.sent.push(request.bytes().into());
        device.chip.output(request.bytes());
        Ok(())
    }

    fn receive(&mut self, timeout: Duration) -> Result<Option<Vec<u8>>> {
        let mut device = self.plugged()?;
        while let Some(report) = device.chip.input() {
            let reports = (device.alter)(report);
            device.waiting.extend(reports);
        }
        if device.waiting.is_empty() {
            self.pack.clock().sleep(timeout);
        }
        Ok(device.waiting.pop_front())
    }
}
