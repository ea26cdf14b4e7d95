//! Which of the attached adapters the user means.

use std::path::Path;

use crate::error::{Result, fail};

/// A HID device on this computer.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Attached {
    pub path: String,
    pub serial: String,
    /// A CP2112 can be given other USB IDs. It is then found only by its path.
    pub has_usual_ids: bool,
    /// Its other name, where Linux's own driver is bound.
    pub i2c_node: Option<String>,
}

impl Attached {
    fn is_at(&self, path: &str) -> bool {
        if cfg!(windows) {
            return self.path.eq_ignore_ascii_case(path);
        }
        let real = Path::new(path).canonicalize();
        self.path == path || real.is_ok_and(|real| real == Path::new(&self.path))
    }
}

fn cp2112s(attached: &[Attached]) -> impl Iterator<Item = &Attached> {
    attached.iter().filter(|device| device.has_usual_ids)
}

/// A `--bus` for each CP2112, and what is known of it.
pub fn listing(attached: &[Attached]) -> Vec<(String, String)> {
    let row = |adapter: &Attached| {
        let Attached { path, serial, .. } = adapter;
        let is_plain = !serial.is_empty() && serial.chars().all(|c| c.is_ascii_alphanumeric());
        let is_unique = cp2112s(attached).all(|other| other == adapter || other.serial != *serial);
        // A serial number survives replugging, but many adapters share one.
        let name = if is_plain && is_unique { serial } else { path };
        let mut remark = format!("CP2112 at {path}, serial {serial:?}");
        if let Some(node) = &adapter.i2c_node {
            remark += &format!(", also {node}");
        }
        (format!("cp2112:{name}"), remark)
    };
    cp2112s(attached).map(row).collect()
}

/// `choice` is a path, a serial number, or empty for the only adapter.
pub fn choose(attached: &[Attached], choice: &str) -> Result<Attached> {
    if let Some(device) = attached.iter().find(|device| device.is_at(choice)) {
        return Ok(device.clone());
    }
    let fitting: Vec<_> = cp2112s(attached)
        .filter(|adapter| choice.is_empty() || adapter.serial.eq_ignore_ascii_case(choice))
        .collect();
    let specs: Vec<_> = listing(attached).into_iter().map(|row| row.0).collect();
    let specs = specs.join(", ");
    match fitting[..] {
        [adapter] => Ok(adapter.clone()),
        [] if specs.is_empty() => fail!(Adapter, "no CP2112 is plugged in"),
        [] => fail!(Adapter, "no CP2112 has the serial number or path `{choice}`";
            next "name one that is plugged in: {specs}"),
        _ => fail!(Usage, "more than one CP2112 fits; these are plugged in: {specs}";
            next "name one of them as the bus"),
    }
}
