//! The fixed data as settings: where it is in files, and the way to its checks and its flash.

use super::boot::Block;
use super::{CHIPS, Raj240, fixed_data, flash, flash_journal, is_large, rules};
use crate::chip::Chip;
use crate::chip::capabilities::Configure;
use crate::chip::capabilities::draft::Propose;
use crate::chip::cell::Duty;
use crate::chip::options::Options;
use crate::chip::pack::Pack;
use crate::chip::settings::check::Checker;
use crate::chip::settings::{Flashed, Layout, Scope, Wanted};
use crate::error::Result;
use crate::field::document::{Document, Entry};
use crate::field::{Board, Field, Image};
use crate::files::memory::Memory;
use crate::smbus::Link;

impl Configure for Raj240 {
    fn fields(&self) -> &'static [Field] {
        &fixed_data::FIELDS
    }

    fn layout(&self, chip: Chip) -> Layout {
        let block = if is_large(chip) {
            Block::High
        } else {
            Block::Low
        };
        Layout {
            origin: block.address(),
            length: fixed_data::length(chip),
            size: Block::SIZE,
            writes_unnamed: true,
        }
    }

    fn duty(&self, chip: Chip, image: &Image, board: &Board) -> Duty {
        rules::duty(chip, image, board)
    }

    fn check(&self, checker: &mut Checker) {
        rules::check(checker);
    }

    fn read(&self, pack: &mut Pack, _: Scope) -> Result<Image> {
        flash::read_settings(pack)
    }

    fn flash(&self, pack: &mut Pack, wanted: &Wanted) -> Result<Flashed> {
        flash::flash(pack, wanted)
    }

    fn proposals(&self) -> Option<&'static dyn Propose> {
        Some(&Raj240)
    }

    fn name_field(&self) -> Option<&'static Field> {
        Some(fixed_data::DEVICE_NAME)
    }

    fn shorthand(&self, document: &Document, entry: &Entry, image: &mut Image) -> bool {
        fixed_data::thermistor_shorthand(document, entry, image)
    }

    fn origin_in(&self, chip: Chip, memory: &Memory) -> Option<u32> {
        const SMALL_FLASH_END: u32 = 0x1_0000;
        const DATA_FLASH: u32 = 0xF_0000;
        let (low, high) = (Block::Low.address(), Block::High.address());
        let covers = |address| memory.byte(address).is_some();
        if !is_large(chip) {
            let has_large_tail = memory.byte_count() == fixed_data::length(CHIPS[3]);
            let is_for_large =
                has_large_tail || memory.first_within(SMALL_FLASH_END..DATA_FLASH).is_some();
            return memory
                .first_within(low..low + 0x100)
                .filter(|_| !is_for_large)
                .map(|_| low);
        }
        // Before 6.20 the large parts kept theirs at the low address too.
        let is_filled = |start: u32| {
            (start..start + 0x100)
                .any(|address| memory.byte(address).is_some_and(|byte| byte != 0xFF))
        };
        let is_old_layout = !is_filled(high) && covers(low) && covers(low + 0x100);
        if is_old_layout {
            Some(low)
        } else {
            memory.first_within(high..high + 0x100).map(|_| high)
        }
    }

    fn moved_addresses(&self, link: &Link, wanted: &Wanted, options: &Options) -> Result<Vec<u8>> {
        flash_journal::moved_addresses(link, wanted, options)
    }
}
