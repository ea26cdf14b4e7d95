//! Transactions spelled out by the user.

use crate::bus::Transfer;
use crate::chip::options::Options;
use crate::error::{Result, fail};
use crate::families::{self, FAMILIES};
use crate::smbus::{Link, PecMode, Wiring};

pub enum Raw {
    ReadByte(u8),
    ReadWord(u8),
    ReadBlock(u8),
    WriteByte(u8, u8),
    WriteWord(u8, u16),
    WriteBlock(u8, Vec<u8>),
    /// Plain I2C, with no PEC added or checked.
    Transfer {
        write: Vec<u8>,
        read: usize,
    },
}

impl Raw {
    /// The bytes after the address, PEC apart, and how many are read at least.
    fn on_the_wire(&self) -> (Vec<u8>, usize) {
        match self {
            Self::ReadByte(command) => (vec![*command], 1),
            Self::ReadWord(command) | Self::ReadBlock(command) => (vec![*command], 2),
            Self::WriteByte(command, byte) => (vec![*command, *byte], 0),
            Self::WriteWord(command, word) => ([&[*command], &word.to_le_bytes()[..]].concat(), 0),
            Self::WriteBlock(command, data) => {
                ([&[*command, data.len() as u8], data.as_slice()].concat(), 0)
            }
            Self::Transfer { write, read } => (write.clone(), *read),
        }
    }

    /// Returns the bytes read, or `None` for a write in a dry run. Nothing is identified first:
    /// this is how to talk to a chip that packctl does not know.
    pub fn run(&self, link: &mut Link, options: &Options) -> Result<Option<Vec<u8>>> {
        attach(link, options)?;
        let (write, read) = self.on_the_wire();
        let transfer = Transfer::i2c(link.address, &write, read);
        guard(&transfer, options)?;
        if link.uses_pec() && !matches!(self, Self::Transfer { .. }) {
            guard(&with_room_for_pec(&transfer), options)?;
        }
        if read > 256 || write.len() > 256 {
            fail!(Usage, "a raw transfer moves at most 256 bytes each way");
        }
        // One byte before a read only selects a register. Anything more may be a command.
        if write.len() > usize::from(read > 0) {
            if options.dry_run {
                return Ok(None);
            }
            options.host.agree(&format!(
                "write {} raw bytes to 0x{:02X}, past every safety check",
                write.len(),
                link.address
            ))?;
        }
        let nothing = |()| Vec::new();
        match self {
            Self::ReadByte(command) => link.read_byte(*command).map(|byte| vec![byte]),
            Self::ReadWord(command) => link
                .read_word(*command)
                .map(|word| word.to_le_bytes().into()),
            Self::ReadBlock(command) => link.read_block(*command, 32),
            Self::WriteByte(command, byte) => link.write_byte(*command, *byte).map(nothing),
            Self::WriteWord(command, word) => link.write_word(*command, *word).map(nothing),
            Self::WriteBlock(command, data) => link.write_block(*command, data).map(nothing),
            Self::Transfer { .. } => link.transfer(&transfer),
        }
        .map(Some)
    }
}

fn attach(link: &mut Link, options: &Options) -> Result<()> {
    let by_address = options
        .address
        .and_then(|address| families::at(address).next());
    let usual = FAMILIES[0].descriptor().wiring;
    let wiring = match (
        options.chip.map(|chip| chip.family).or(by_address),
        options.address,
    ) {
        (Some(family), _) => family.descriptor().wiring,
        (None, None) => usual,
        // Nothing says that an unknown chip has PEC.
        (None, Some(_)) => Wiring {
            pec: link.pec_mode == PecMode::On,
            ..usual
        },
    };
    link.attach(&wiring, options.address)
}

/// To a chip that has no PEC, that byte is one more register.
fn with_room_for_pec(transfer: &Transfer) -> Transfer {
    let mut longer = transfer.clone();
    match longer.read {
        0 => longer.write.push(0),
        _ => longer.read += 1,
    }
    longer
}

/// Applies the guard of every family that the device may belong to.
fn guard(transfer: &Transfer, options: &Options) -> Result<()> {
    let named = options.chip.map(|chip| chip.family);
    let possible = families::at(transfer.address)
        .chain(named)
        .chain([FAMILIES[0]]);
    possible
        .filter_map(|family| family.descriptor().raw_guard)
        .try_for_each(|guard| guard(transfer))
}
