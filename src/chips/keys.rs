//! Secrets. They have no `Debug`, and no message repeats one.

use std::path::Path;

use crate::error::{Code, Result, fail};
use crate::files::document::Document;

/// Given as the boot ID, this makes the boot program wipe the application.
pub const WIPING_BOOT_ID: &[u8; 10] = b"_ALL_eRASE";

#[derive(Clone, Default)]
pub struct Keys {
    /// Two words, in the order sent.
    pub unseal: Option<[u16; 2]>,
    pub full_access: Option<[u16; 2]>,
    pub authentication: Option<[u8; 16]>,
    pub boot_id: Option<[u8; 10]>,
}

fn hex_key<const N: usize>(text: &str, name: &str) -> Result<[u8; N]> {
    let groups = text
        .split([' ', ',', ':', '-', '_'])
        .map(|group| group.trim_start_matches("0x").trim_start_matches("0X"));
    let bytes = hex::decode(groups.collect::<String>())
        .ok()
        .and_then(|bytes| bytes.try_into().ok());
    bytes.ok_or_else(|| {
        Code::Usage
            .error(format!("{name} takes {} hex digits", N * 2))
            .next("check the key")
    })
}

fn words(bytes: [u8; 4]) -> [u16; 2] {
    [
        u16::from_be_bytes([bytes[0], bytes[1]]),
        u16::from_be_bytes([bytes[2], bytes[3]]),
    ]
}

impl Keys {
    pub const NAMES: [&str; 4] = ["unseal_key", "full_access_key", "auth_key", "boot_id"];

    /// Sets the key with one of [`Keys::NAMES`].
    pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
        match name {
            "unseal_key" => self.unseal = Some(words(hex_key(text, "the unseal key")?)),
            "full_access_key" => {
                self.full_access = Some(words(hex_key(text, "the full-access key")?))
            }
            "auth_key" => self.authentication = Some(hex_key(text, "the authentication key")?),
            _ => {
                let id = text
                    .as_bytes()
                    .try_into()
                    .or_else(|_| hex_key(text, "the boot ID is 10 characters, or it"))?;
                if &id == WIPING_BOOT_ID {
                    fail!(Refused, "that boot ID makes the boot program wipe the application";
                        next "give the owner's own ID");
                }
                self.boot_id = Some(id);
            }
        }
        Ok(())
    }

    pub fn read(path: &Path) -> Result<Self> {
        let document = Document::read(path)?;
        let (mut root, mut keys) = (document.root(), Self::default());
        for name in Self::NAMES {
            let Some(entry) = root.take(name) else {
                continue;
            };
            if let Some(text) = document.quoted(entry) {
                document.checked(entry, keys.set(name, &text));
            }
        }
        root.finish();
        document
            .finish()
            .map(|()| keys)
            .map_err(|error| error.during(path.display()))
    }
}
