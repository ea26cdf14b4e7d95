//! The system's HID layer, through hidapi.

use std::ffi::CString;
use std::io::ErrorKind;
use std::path::Path;
use std::time::Duration;

use hidapi::{DeviceInfo, HidApi, HidDevice, HidError};

use super::{Attached, Configuration, Feature, Hid, Request, claim};
use crate::error::{Code, Error, Result};
use crate::lock::Lock;

const USUAL_IDS: (u16, u16) = (0x10C4, 0xEA90);
const VENDOR_USAGE_PAGE: u16 = 0xFF00;
const LONGEST_REPORT: usize = 64;

struct Usb {
    path: String,
    i2c_node: Option<String>,
    device: HidDevice,
    _locks: Vec<Lock>,
}

fn start() -> Result<HidApi> {
    HidApi::new().map_err(|cause| Code::Adapter.because("cannot list USB HID devices", cause))
}

/// Every device that could be a CP2112.
pub fn attached() -> Result<Vec<Attached>> {
    let describe = |info: &DeviceInfo| {
        let path = info.path().to_str().ok()?;
        let has_usual_ids = (info.vendor_id(), info.product_id()) == USUAL_IDS;
        (has_usual_ids || info.usage_page() == VENDOR_USAGE_PAGE).then(|| Attached {
            path: path.into(),
            serial: info.serial_number().unwrap_or_default().into(),
            has_usual_ids,
            i2c_node: claim::i2c_node(path),
        })
    };
    let mut attached: Vec<_> = start()?.device_list().filter_map(describe).collect();
    // A device is listed once for each of its usages.
    attached.sort_by(|one, other| one.path.cmp(&other.path));
    attached.dedup();
    Ok(attached)
}

pub fn open(adapter: &Attached) -> Result<Box<dyn Hid>> {
    let locks = claim::take(adapter)?;
    let what = format!("cannot open {}", adapter.path);
    let path = CString::new(&*adapter.path).map_err(|cause| Code::Adapter.because(&what, cause))?;
    let device = start()?.open_path(&path);
    Ok(Box::new(Usb {
        path: adapter.path.clone(),
        i2c_node: adapter.i2c_node.clone(),
        device: device.map_err(|cause| Code::Adapter.because(&what, cause))?,
        _locks: locks,
    }))
}

impl Usb {
    fn gone(&self, cause: impl std::fmt::Display) -> Error {
        let path = &self.path;
        Code::Unplugged.error(format!("the CP2112 at {path} was unplugged ({cause})"))
    }

    /// While its i2c-dev node is held open, Linux leaves an unplugged adapter's hidraw in place.
    fn check_present(&self) -> Result<()> {
        match &self.i2c_node {
            Some(node) if !Path::new(node).exists() => Err(self.gone(format!("{node} has gone"))),
            _ => Ok(()),
        }
    }

    /// hidapi gives only text here, so a read tells whether the device is still there.
    fn refused(&mut self, cause: HidError) -> Error {
        self.receive(Duration::ZERO).err().unwrap_or_else(|| {
            Code::Adapter.because(format_args!("{} refuses a report", self.path), cause)
        })
    }
}

impl Hid for Usb {
    fn feature(&mut self, feature: Feature) -> Result<Vec<u8>> {
        let mut report = vec![0; LONGEST_REPORT];
        report[0] = feature.id();
        let length = self.device.get_feature_report(&mut report);
        report.truncate(length.map_err(|cause| self.refused(cause))?);
        Ok(report)
    }

    fn configure(&mut self, configuration: &Configuration) -> Result<()> {
        let sent = self.device.send_feature_report(&configuration.bytes());
        sent.map_err(|cause| self.refused(cause))
    }

    fn send(&mut self, request: &Request) -> Result<()> {
        // On Windows the count can be 0 after a success.
        let sent = self.device.write(request.bytes());
        sent.map(drop).map_err(|cause| self.gone(cause))
    }

    fn receive(&mut self, timeout: Duration) -> Result<Option<Vec<u8>>> {
        let (mut report, timeout) = ([0; LONGEST_REPORT], timeout.as_millis() as i32);
        loop {
            match self.device.read_timeout(&mut report, timeout) {
                Ok(0) => return self.check_present().map(|()| None),
                Ok(length) => return Ok(Some(report[..length].to_vec())),
                // After Ctrl-C the clean-up still needs the bus.
                Err(HidError::IoError { error }) if error.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(self.gone(cause)),
            }
        }
    }
}
