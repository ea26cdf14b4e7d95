//! Stands in for `usb.rs` on systems where hidapi would need a C compiler.

use super::{Attached, Hid};
use crate::error::{Code, Error, Result};

fn unsupported() -> Error {
    Code::Usage
        .error("the CP2112 needs Linux or Windows")
        .next("use i2cdriver:PORT or usb-iss:PORT")
}

pub fn attached() -> Result<Vec<Attached>> {
    Err(unsupported())
}

pub fn open(_: &Attached) -> Result<Box<dyn Hid>> {
    Err(unsupported())
}
