//! Commands 0x3E to 0x61: a 32-byte window on data flash, which also carries authentication.
//!
//! The datasheet has some accesses rejected without saying how. Here such a write is ACKed and
//! dropped, and such a read gives 0, which is the harder case for a host to notice.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use sha1::{Digest, Sha1};

use super::Gauge;
use super::control::Access;
use super::flash::{self, BLOCK, Block, SECURITY_CLASS, setting};

const CLASS: u8 = 0x3E;
const BLOCK_NUMBER: u8 = 0x3F;
const DATA: u8 = 0x40;
const CHALLENGE_CHECKSUM: u8 = 0x54;
const CHECKSUM: u8 = 0x60;
const MODE: u8 = 0x61;

const CHALLENGE_BYTES: usize = 20;
const KEY_BYTES: usize = 16;
const MANUFACTURER_A: u8 = 0xF2;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Window {
    /// Off after a reset or sealing, so a host cannot skip its write to 0x61.
    flash_mode: bool,
    class: u8,
    block_number: u8,
    checksum: u8,
    #[serde(with = "hex")]
    data: Block,
    /// The selected block, which replaces `data` at `loaded_at`.
    #[serde(with = "hex")]
    incoming: Block,
    loading: bool,
    pub loaded_at: Duration,
}

fn checksum(bytes: &[u8]) -> u8 {
    !bytes.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte))
}

impl Window {
    pub fn advance(&mut self, now: Duration) {
        if self.loading && now >= self.loaded_at {
            (self.data, self.loading) = (self.incoming, false);
        }
    }
}

impl Gauge {
    pub(super) fn read_window(&self, code: u8) -> u8 {
        let window = &self.ram.window;
        match code {
            CLASS | CHECKSUM | MODE if self.is_sealed() => 0,
            CLASS => window.class,
            BLOCK_NUMBER => window.block_number,
            CHECKSUM => window.checksum,
            MODE => u8::from(!window.flash_mode),
            _ => window.data[usize::from(code - DATA)],
        }
    }

    pub(super) fn write_window(&mut self, code: u8, byte: u8) {
        let sealed = self.is_sealed();
        match code {
            CLASS | CHECKSUM | MODE if sealed => {}
            BLOCK_NUMBER if sealed => self.select_while_sealed(byte),
            // Unsealed, every class has block 0 alone.
            BLOCK_NUMBER if byte != 0 => {}
            BLOCK_NUMBER => self.select(self.ram.window.class),
            CLASS => self.select(byte),
            MODE => self.ram.window.flash_mode = byte == 0,
            CHECKSUM => self.store_block(byte),
            CHALLENGE_CHECKSUM if self.is_authenticating() => self.authenticate(byte),
            _ if sealed && !self.is_authenticating() => {}
            _ => self.ram.window.data[usize::from(code - DATA)] = byte,
        }
    }

    fn is_authenticating(&self) -> bool {
        if self.is_sealed() {
            self.ram.window.block_number == 0
        } else {
            !self.ram.window.flash_mode
        }
    }

    fn may_open(&self, class: u8) -> bool {
        flash::has_class(class) && (class != SECURITY_CLASS || self.access == Access::Full)
    }

    fn select(&mut self, class: u8) {
        (self.ram.window.class, self.ram.window.block_number) = (class, 0);
        if self.ram.window.flash_mode {
            self.load(class);
        }
    }

    fn select_while_sealed(&mut self, block_number: u8) {
        match block_number {
            0 => self.ram.window.loading = false,
            1..=3 => self.load(MANUFACTURER_A + block_number - 1),
            _ => return,
        }
        self.ram.window.block_number = block_number;
    }

    /// The checksum is new at once, and the bytes follow. They overwrite any written meanwhile.
    fn load(&mut self, class: u8) {
        let block = if self.may_open(class) {
            self.flash.stored_block(class)
        } else {
            [0; BLOCK]
        };
        let window = &mut self.ram.window;
        (window.incoming, window.checksum, window.loading) = (block, checksum(&block), true);
        window.loaded_at = self.now + self.faults.stale_time;
    }

    /// A wrong checksum costs the same wait as a right one, so the bus gives no hint of it.
    fn store_block(&mut self, claimed: u8) {
        self.go_deaf();
        let Window {
            class,
            mut data,
            flash_mode,
            ..
        } = self.ram.window;
        if !flash_mode || !self.may_open(class) || claimed != checksum(&data) {
            return;
        }
        self.ram.window.checksum = claimed;
        if let Some(address) = self
            .faults
            .bad_byte
            .filter(|address| address / BLOCK == usize::from(class))
        {
            data[address % BLOCK] ^= 0x04;
        }
        self.flash.begin_write(class, data, self.now);
    }

    /// With a wrong checksum the challenge stays where the digest would be.
    fn authenticate(&mut self, claimed: u8) {
        self.go_deaf();
        let message = &mut self.ram.window.data[..CHALLENGE_BYTES];
        if claimed != checksum(message) {
            return;
        }
        let key = self.flash.bytes(setting::AUTHENTICATION_KEY, KEY_BYTES);
        let reversed = !self.variant.auth_forward;
        if reversed {
            message.reverse();
        }
        for _ in 0..2 {
            let digest = Sha1::new()
                .chain_update(key)
                .chain_update(&*message)
                .finalize();
            message.copy_from_slice(&digest);
        }
        if reversed {
            message.reverse();
        }
    }
}
