//! Having an adapter to ourselves. HID devices open shared, and each user sees every reply.

use std::fs::File;

use super::Attached;
use crate::error::{Code, Result};
use crate::lock::Lock;
pub use system::{i2c_node, take};

fn lock(file: File, adapter: &Attached) -> Result<Lock> {
    let path = &adapter.path;
    Lock::take(file).ok_or_else(|| {
        Code::BusBusy.error(format!("the CP2112 at {path} is in use by another process"))
    })
}

#[cfg(target_os = "linux")]
mod system {
    use std::fs::{self, File};
    use std::io::ErrorKind;
    use std::path::{Path, PathBuf};

    use super::{Attached, lock};
    use crate::error::{Code, Result, fail};
    use crate::lock::Lock;

    const HIDRAW_RULE: &str = concat!(
        r#"SUBSYSTEM=="hidraw", ATTRS{idVendor}=="10c4", ATTRS{idProduct}=="ea90", "#,
        r#"GROUP="i2c", MODE="0660""#
    );
    const I2C_RULE: &str = r#"SUBSYSTEM=="i2c-dev", GROUP="i2c", MODE="0660""#;

    fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        entries.map(|entry| entry.path())
    }

    fn name(path: &Path) -> &str {
        let name = path.file_name().and_then(|name| name.to_str());
        name.unwrap_or_default()
    }

    /// The sysfs folder of the bus that the kernel's driver has made of the adapter.
    fn kernel_bus(hidraw: &str) -> Option<PathBuf> {
        let class = Path::new("/sys/class/hidraw").join(name(Path::new(hidraw)));
        entries(&class.join("device")).find(|entry| name(entry).starts_with("i2c-"))
    }

    pub fn i2c_node(hidraw: &str) -> Option<String> {
        let node = format!("/dev/{}", name(&kernel_bus(hidraw)?));
        Path::new(&node).exists().then_some(node)
    }

    /// A driver on any address of that bus would take our results, and we its.
    fn refuse_kernel_clients(hidraw: &str) -> Result<()> {
        // A client is named for its bus and address, as in 3-000b.
        let is_client = |entry: &PathBuf| name(entry).starts_with(|c: char| c.is_ascii_digit());
        let bus = kernel_bus(hidraw);
        for client in bus.iter().flat_map(|bus| entries(bus)).filter(is_client) {
            if let Ok(driver) = fs::read_link(client.join("driver")) {
                let (driver, client) = (name(&driver), name(&client));
                fail!(DriverBound, "the kernel's {driver} driver uses the CP2112 at {hidraw}";
                    next "run `echo {client} | sudo tee /sys/bus/i2c/drivers/{driver}/unbind`");
            }
        }
        Ok(())
    }

    fn open(node: &str, rule: &str) -> Result<File> {
        match File::options().read(true).write(true).open(node) {
            Err(cause) if cause.kind() == ErrorKind::PermissionDenied => {
                fail!(Permission, "no permission to open {node}";
                    next "put `{rule}` in /etc/udev/rules.d/60-packctl.rules, join the group \
                          i2c, plug the adapter in again and log in again")
            }
            file => {
                file.map_err(|cause| Code::Adapter.because(format!("cannot open {node}"), cause))
            }
        }
    }

    pub fn take(adapter: &Attached) -> Result<Vec<Lock>> {
        let mut locks = vec![lock(open(&adapter.path, HIDRAW_RULE)?, adapter)?];
        if let Some(node) = &adapter.i2c_node {
            locks.push(lock(open(node, I2C_RULE)?, adapter)?);
        }
        refuse_kernel_clients(&adapter.path)?;
        Ok(locks)
    }
}

#[cfg(windows)]
mod system {
    use std::fs::File;
    use std::path::PathBuf;

    use sha2::{Digest, Sha256};

    use super::{Attached, lock};
    use crate::error::{Error, Result};
    use crate::lock::Lock;

    pub fn i2c_node(_: &str) -> Option<String> {
        None
    }

    /// A device cannot be locked here, so a file stands for it, in a folder that all users share.
    pub fn take(adapter: &Attached) -> Result<Vec<Lock>> {
        let folder = std::env::var_os("ProgramData").map_or_else(std::env::temp_dir, PathBuf::from);
        let folder = folder.join("packctl");
        let hash = hex::encode(Sha256::digest(adapter.path.to_lowercase()));
        let path = folder.join(format!("cp2112-{}.lock", &hash[..16]));
        // Another user's file can only be read, which is enough to lock it.
        let file = File::open(&path)
            .or_else(|_| std::fs::create_dir_all(&folder).and_then(|()| File::create(&path)))
            .map_err(|cause| Error::disk(&path, cause))?;
        Ok(vec![lock(file, adapter)?])
    }
}
