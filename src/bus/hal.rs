//! Any embedded-hal I2C master as a [`Bus`].

use embedded_hal::i2c::{Error as _, ErrorKind, I2c};

use super::{Bus, Capabilities, Transfer};
use crate::error::{Code, Result};

/// Lets any `embedded_hal::i2c::I2c` serve as a [`Bus`].
#[derive(Debug)]
pub struct HalBus<I> {
    i2c: I,
    capabilities: Capabilities,
}

impl<I> HalBus<I> {
    pub fn new(i2c: I) -> Self {
        Self::with_capabilities(i2c, Capabilities::default())
    }

    /// Declares the master's clock rate and limits, so that a chip that it does not suit is
    /// refused.
    pub fn with_capabilities(i2c: I, capabilities: Capabilities) -> Self {
        Self { i2c, capabilities }
    }
}

pub(super) fn exchange<I: I2c>(
    i2c: &mut I,
    transfer: &Transfer,
) -> std::result::Result<Vec<u8>, I::Error> {
    let mut reply = vec![0; transfer.read];
    match (transfer.write.as_slice(), transfer.read) {
        (write, 0) => i2c.write(transfer.address, write),
        ([], _) => i2c.read(transfer.address, &mut reply),
        (write, _) => i2c.write_read(transfer.address, write, &mut reply),
    }?;
    Ok(reply)
}

impl<I: I2c + Send> Bus for HalBus<I> {
    fn capabilities(&self) -> Capabilities {
        self.capabilities.clone()
    }

    fn transfer(&mut self, transfer: &Transfer) -> Result<Vec<u8>> {
        exchange(&mut self.i2c, transfer).map_err(|error| match error.kind() {
            ErrorKind::NoAcknowledge(_) => Code::NoAnswer.error("not acknowledged"),
            ErrorKind::Bus | ErrorKind::ArbitrationLoss | ErrorKind::Overrun => {
                Code::BusFault.error(error.kind().to_string())
            }
            _ => Code::Adapter.error(format!("the adapter failed: {error:?}")),
        })
    }
}
