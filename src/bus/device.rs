//! Devices' names: a path under /dev, or on Windows a name such as COM5, which is not a path.

use std::path::Path;

/// `COM5`, for each way of writing it.
pub fn com_port(name: &str) -> Option<String> {
    let name = name
        .strip_prefix(r"\\.\")
        .unwrap_or(name)
        .to_ascii_uppercase();
    let number = name.strip_prefix("COM")?;
    (!number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit())).then_some(name)
}

/// Whether the device is there. It is not opened, so it may be in use.
pub fn exists(name: &str) -> bool {
    #[cfg(windows)]
    if let Some(port) = com_port(name) {
        use windows_sys::Win32::Storage::FileSystem::QueryDosDeviceW;
        let port: Vec<u16> = port.encode_utf16().chain([0]).collect();
        let mut target = [0; 1024];
        // SAFETY: `port` ends in a zero, and the count is that of the buffer.
        return unsafe { QueryDosDeviceW(port.as_ptr(), target.as_mut_ptr(), target.len() as u32) }
            != 0;
    }
    Path::new(name).exists()
}

/// Whether a bus's identity names a device that has since been unplugged.
pub fn is_gone(identity: &str) -> bool {
    (identity.starts_with("/dev/") || com_port(identity).is_some()) && !exists(identity)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_com_port_has_one_name() {
        for name in ["COM12", "com12", r"\\.\Com12"] {
            assert_eq!(com_port(name).as_deref(), Some("COM12"));
        }
        for name in ["COM", "COM1x", "./COM1", "common", ""] {
            assert_eq!(com_port(name), None, "{name}");
        }
    }

    #[test]
    fn only_a_device_can_be_gone() {
        assert!(is_gone("COM250") && is_gone("/dev/no-such-port"));
        assert!(!is_gone("sim:no-such-file"));
    }
}
