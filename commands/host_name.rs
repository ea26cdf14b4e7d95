//! This computer's name, for a station that has none of its own.

pub fn get() -> String {
    from_system()
        .filter(|name| !name.is_empty())
        .unwrap_or_else(|| "unnamed".into())
}

#[cfg(unix)]
fn from_system() -> Option<String> {
    let mut name = [0u8; 256];
    // SAFETY: the count is that of the buffer.
    (unsafe { libc::gethostname(name.as_mut_ptr().cast(), name.len()) } == 0).then_some(())?;
    let name = std::ffi::CStr::from_bytes_until_nul(&name).ok()?;
    Some(name.to_string_lossy().into())
}

/// COMPUTERNAME is cut to 15 characters, which can make two stations one.
#[cfg(windows)]
fn from_system() -> Option<String> {
    use windows_sys::Win32::System::SystemInformation::{
        ComputerNameDnsHostname, GetComputerNameExW,
    };
    let mut name = [0; 256];
    let mut length = name.len() as u32;
    // SAFETY: the count is that of the buffer.
    let found =
        unsafe { GetComputerNameExW(ComputerNameDnsHostname, name.as_mut_ptr(), &mut length) };
    (found != 0).then(|| String::from_utf16_lossy(&name[..length as usize]))
}
