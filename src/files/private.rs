//! A Windows file that only its user can open, whatever its folder would hand down.

use std::fs::File;
use std::io;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::path::Path;
use std::ptr::null_mut;

use windows_sys::Win32::Foundation::{
    GENERIC_READ, GENERIC_WRITE, INVALID_HANDLE_VALUE, LocalFree,
};
use windows_sys::Win32::Security::Authorization::{
    ConvertSidToStringSidW, ConvertStringSecurityDescriptorToSecurityDescriptorW, SDDL_REVISION_1,
};
use windows_sys::Win32::Security::{
    GetTokenInformation, SECURITY_ATTRIBUTES, TOKEN_QUERY, TOKEN_USER, TokenUser,
};
use windows_sys::Win32::Storage::FileSystem::{
    CREATE_NEW, CreateFileW, FILE_ATTRIBUTE_NORMAL, FILE_SHARE_DELETE,
};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, OpenProcessToken};

fn checked(succeeded: i32) -> io::Result<()> {
    match succeeded {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

/// # Safety
///
/// `text` ends in a zero, and is the caller's to free with `LocalFree`.
unsafe fn take_text(text: *mut u16) -> String {
    // SAFETY: as the caller promises.
    unsafe {
        let length = (0..).take_while(|&index| *text.add(index) != 0).count();
        let owned = String::from_utf16_lossy(std::slice::from_raw_parts(text, length));
        LocalFree(text.cast());
        owned
    }
}

/// The user's security identifier.
fn user() -> io::Result<String> {
    let (mut token, mut text, mut length) = (null_mut(), null_mut(), 0);
    let mut buffer = [0u64; 32];
    // SAFETY: the buffer is aligned for a TOKEN_USER, and has room for it and the longest SID.
    unsafe {
        checked(OpenProcessToken(
            GetCurrentProcess(),
            TOKEN_QUERY,
            &mut token,
        ))?;
        let token = OwnedHandle::from_raw_handle(token);
        let (size, user) = (size_of_val(&buffer) as u32, buffer.as_mut_ptr());
        checked(GetTokenInformation(
            token.as_raw_handle(),
            TokenUser,
            user.cast(),
            size,
            &mut length,
        ))?;
        checked(ConvertSidToStringSidW(
            (*user.cast::<TOKEN_USER>()).User.Sid,
            &mut text,
        ))?;
        Ok(take_text(text))
    }
}

/// The access list is there from the start, since a handle that was opened earlier outlives it.
pub fn create(path: &Path) -> io::Result<File> {
    let user = user()?;
    let rules = format!("O:{user}D:P(A;;FA;;;{user})\0");
    let rules: Vec<u16> = rules.encode_utf16().collect();
    let path: Vec<u16> = path.as_os_str().encode_wide().chain([0]).collect();
    let mut attributes = SECURITY_ATTRIBUTES {
        nLength: size_of::<SECURITY_ATTRIBUTES>() as u32,
        lpSecurityDescriptor: null_mut(),
        bInheritHandle: 0,
    };
    // SAFETY: both texts end in a zero, and the descriptor is freed after its last use.
    unsafe {
        checked(ConvertStringSecurityDescriptorToSecurityDescriptorW(
            rules.as_ptr(),
            SDDL_REVISION_1,
            &mut attributes.lpSecurityDescriptor,
            null_mut(),
        ))?;
        let handle = CreateFileW(
            path.as_ptr(),
            GENERIC_READ | GENERIC_WRITE,
            FILE_SHARE_DELETE,
            &attributes,
            CREATE_NEW,
            FILE_ATTRIBUTE_NORMAL,
            null_mut(),
        );
        let opened = checked((handle != INVALID_HANDLE_VALUE).into());
        LocalFree(attributes.lpSecurityDescriptor);
        opened.map(|()| File::from_raw_handle(handle))
    }
}

#[cfg(test)]
mod tests {
    use windows_sys::Win32::Security::Authorization as sddl;
    use windows_sys::Win32::Security::{DACL_SECURITY_INFORMATION as DACL, GetFileSecurityW};

    use super::*;

    /// Who has access, apart from the system itself, which Wine always lists.
    fn trustees(path: &Path) -> Vec<String> {
        let path: Vec<u16> = path.as_os_str().encode_wide().chain([0]).collect();
        let (mut buffer, mut length, mut text) = ([0u64; 512], 0, null_mut());
        // SAFETY: the size is that of the buffer, and `text` is ours to free.
        let rules = unsafe {
            let (size, descriptor) = (size_of_val(&buffer) as u32, buffer.as_mut_ptr().cast());
            checked(GetFileSecurityW(
                path.as_ptr(),
                DACL,
                descriptor,
                size,
                &mut length,
            ))
            .unwrap();
            let to_text = sddl::ConvertSecurityDescriptorToStringSecurityDescriptorW;
            checked(to_text(
                descriptor,
                SDDL_REVISION_1,
                DACL,
                &mut text,
                null_mut(),
            ))
            .unwrap();
            take_text(text)
        };
        let names = rules
            .split_terminator(')')
            .filter_map(|rule| rule.rsplit(';').next());
        names
            .filter(|name| *name != "SY")
            .map(String::from)
            .collect()
    }

    #[test]
    fn only_the_user_has_access_even_where_a_public_file_is_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("keys.toml");
        std::fs::write(&path, "old").unwrap();
        crate::files::durable::replace(&path, b"key", true).unwrap();
        assert_eq!(trustees(&path), [user().unwrap()]);
        assert_eq!(std::fs::read(&path).unwrap(), b"key");
    }
}
