//! Replacing the fixed data so that a cut leaves the old, the new, or Fixed Data Error.

use std::path::PathBuf;

use super::application::{self, mode_name};
use super::boot::{Block, Boot, WORD};
use super::commands::*;
use super::flash_journal::{Flash, address_in};
use super::location::{self, Found, Reported};
use super::{fixed_data, rules, stored};
use crate::chip::journal::Journal;
use crate::chip::pack::{Known, Pack};
use crate::chip::settings::{self, Flashed, Wanted};
use crate::clock::Cancel;
use crate::error::{Code, Result, fail};
use crate::field::{Change, Field, Image, Role};
use crate::state::{Backup, BootMode, Settings, UNPROTECTED};

/// The word with the charging voltage and current, both of which the start-up check covers.
const HELD_BACK: u8 = 0;
const REWRITE: &str = "rewrite the pack's fixed data";
const BLANK_WORD: [u8; WORD] = [0xFF; WORD];

pub fn read_settings(pack: &mut Pack) -> Result<Image> {
    let reported = Reported::read(pack)?;
    let length = fixed_data::length(pack.chip());
    Boot::visit(pack, |boot| {
        let found = location::find(boot, &[])?;
        location::confirm(&found, reported.as_ref())?;
        let mut image = Image::whole(&found.bytes);
        image.forget(length..Block::SIZE);
        Ok(image)
    })
}

struct Plan {
    found: Found,
    /// The pack's last whole settings: what it holds, or what a cut flash saved.
    earlier: Vec<u8>,
    intended: Vec<u8>,
    calibration: Vec<u8>,
    changes: Vec<Change>,
    /// Of the flashes of this pack that this one settles.
    journals: Vec<Journal<Flash>>,
}

pub fn flash(pack: &mut Pack, wanted: &Wanted) -> Result<Flashed> {
    location::require_known_layout(pack)?;
    pack.expect_to_ask(REWRITE)?;
    let reported = Reported::read(pack)?;
    let seems_small = location::shows_small_part(pack)?;
    let mut boot = Boot::enter(pack)?;
    let mut plan = match plan(&mut boot, wanted, reported.as_ref(), seems_small) {
        Ok(Some(plan)) => plan,
        Ok(None) => return restart_from_application(boot, wanted),
        Err(error) => return boot.retreat(Err(error)),
    };
    let mut flashed = Flashed {
        changes: std::mem::take(&mut plan.changes),
        compared_bytes: Block::SIZE,
        ..Flashed::default()
    };
    if boot.pack.options.dry_run {
        return boot.retreat(Ok(flashed));
    }
    // This flash is good for 1,000 erases, so none is spent on a block that is already right.
    if plan.found.bytes != plan.intended {
        flashed.backup = Some(replace(&mut boot, &mut plan)?);
        flashed.written = true;
    }
    let mode = start(&mut boot, &plan.intended).map_err(|error| error.pack(Settings::Verified))?;
    boot.pack.known = Known {
        has_restarted: true,
        settings: Some(Image::whole(&plan.intended)),
        constants: stored::constants(&plan.calibration, boot.pack.identity.cells),
        outdated_by: outdating_change(&plan),
    };
    plan.journals.into_iter().for_each(Journal::remove);
    let state = match mode {
        mode::CALIBRATION => format!("{UNPROTECTED}; run `packctl calibrate`"),
        _ => format!("in mode {}", mode_name(mode).unwrap_or_default()),
    };
    let address = boot.pack.link.address;
    flashed.remark = Some(format!("the application runs at 0x{address:02X}, {state}"));
    Ok(flashed)
}

/// Saves the block, and then rewrites it. Gives the backup.
fn replace(boot: &mut Boot, plan: &mut Plan) -> Result<PathBuf> {
    let saved = boot.pack.host().agree(REWRITE).and_then(|()| {
        let (calibration, earlier) = (plan.calibration.clone(), plan.earlier.clone());
        Flash::save(
            boot.pack,
            boot.home,
            plan.found.block,
            calibration,
            earlier,
            plan.intended.clone(),
        )
    });
    let journal = match saved {
        Ok(journal) => journal,
        Err(error) => return boot.retreat(Err(error)),
    };
    let backup = journal.content.earlier_file.clone();
    plan.journals.push(journal);
    rewrite(boot, &plan.found, &plan.intended).map_err(|error| {
        error
            .pack(Settings::Partial)
            .pack(BootMode::Unfinished)
            .pack(Backup(backup.clone()))
    })?;
    Ok(backup)
}

/// `None` for a blank pack found in boot mode, which only its application can identify.
fn plan(
    boot: &mut Boot,
    wanted: &Wanted,
    reported: Option<&Reported>,
    seems_small: bool,
) -> Result<Option<Plan>> {
    let calibration = stored::read_own_data(boot)?;
    let journals = Flash::find(boot.pack, &calibration)?;
    let found = location::find(boot, &journals)?;
    let chip = boot.pack.chip();
    let is_whole =
        rules::is_complete(chip, &found.bytes) && rules::resembles_fixed_data(&found.bytes);
    let earlier = match cut_flash(&journals, &found, is_whole, boot.was_found_in_boot) {
        Some(cut) => resume(boot.pack, cut, wanted)?,
        None if boot.was_found_in_boot && found.is_blank() => return Ok(None),
        None if boot.was_found_in_boot && !is_whole => fail!(UnknownLayout,
            "the pack was found in boot mode, and its block is neither valid fixed data nor \
             fits a saved one";
            next "give the --backup-dir of the interrupted flash; or run `packctl raj \
                  leave-boot`, so that its firmware can be identified"),
        None => location::confirm(&found, reported).map(|()| found.bytes.clone())?,
    };
    if found.is_blank()
        && !seems_small
        && !journals
            .iter()
            .any(|journal| journal.content.identifies_pack())
        && !boot.was_found_in_boot
    {
        location::confirm_size(boot)?;
    }
    let intended = intended_block(&earlier, wanted)?;
    let changes = settings::plan(boot.pack, &Image::whole(&earlier), &Image::whole(&intended))?;
    let plan = Plan {
        found,
        earlier,
        intended,
        calibration,
        changes,
        journals,
    };
    if let Some(change) = outdating_change(&plan) {
        boot.pack.host().warn(&format!(
            "the pack will need recalibrating, since its {change} changes; run `packctl calibrate \
             --recalibrate` afterwards"
        ));
    }
    Ok(Some(plan))
}

/// The flash whose cut left `found`, if one did. A whole block is the truth unless it is torn.
fn cut_flash<'a>(
    journals: &'a [Journal<Flash>],
    found: &Found,
    is_whole: bool,
    in_boot: bool,
) -> Option<&'a Flash> {
    let mut flashes = journals.iter().map(|journal| &journal.content);
    let flash = flashes.find(|flash| flash.block == found.block && flash.fits(&found.bytes))?;
    (!is_whole || flash.identifies_pack() && flash.tore(&found.bytes, in_boot)).then_some(flash)
}

fn intended_block(earlier: &[u8], wanted: &Wanted) -> Result<Vec<u8>> {
    let (chip, mut base) = (wanted.chip, Image::whole(earlier));
    let is_given = |field: &&Field| field.role == Role::Plain && wanted.image.touches(field);
    for register in chip.settings().filter(is_given) {
        // Flags that a profile does not mention must not stay set just because flash is blank.
        if base.raw(register) == Some(register.mask()) {
            base.set(register, &vec![0; register.size]);
        }
    }
    let intended = base.overlaid(&wanted.image).bytes().to_vec();
    if !rules::is_complete(chip, earlier) && !rules::is_complete(chip, &intended) {
        let missing = settings::missing(chip, &wanted.image);
        let (count, first) = (
            missing.len(),
            missing.first().map_or("none", |field| field.name),
        );
        fail!(UnsafeSettings,
            "the pack's fixed data is blank or incomplete, and the file leaves out {count} \
             settings, such as {first}: it would stay in Fixed Data Error";
            next "flash a full profile; `packctl example` prints one");
    }
    Ok(intended)
}

/// The block to build on after a cut.
fn resume(pack: &Pack, journal: &Flash, wanted: &Wanted) -> Result<Vec<u8>> {
    let chip = pack.chip();
    let had_settings = rules::is_complete(chip, &journal.earlier);
    let saved = if had_settings {
        &journal.earlier
    } else {
        &journal.intended
    };
    let is_left_out = |field: &&Field| saved[field.range()].iter().any(|byte| *byte != 0xFF);
    if !journal.identifies_pack()
        && settings::missing(chip, &wanted.image)
            .iter()
            .any(is_left_out)
    {
        let file = journal.intended_file.display();
        fail!(Refused,
            "a flash was cut short, but this pack has no calibration to show that it is the same \
             one, so a partial profile cannot build on {file}";
            next "if it is the same pack, run `packctl flash {file}`");
    }
    pack.host().note(&format!(
        "resuming the flash that saved {}",
        journal.earlier_file.display()
    ));
    // A full profile on a blank pack needs no more than the blank block.
    Ok(if settings::missing(chip, &wanted.image).is_empty() {
        &journal.earlier
    } else {
        saved
    }
    .clone())
}

fn restart_from_application(mut boot: Boot, wanted: &Wanted) -> Result<Flashed> {
    boot.leave(&[])?;
    let pack = boot.pack;
    pack.identity = super::detect::identify(&mut pack.link, Some(pack.identity.chip))?;
    if pack.identity.in_boot {
        return Err(application::in_boot_mode());
    }
    flash(pack, wanted)
}

/// The settings that change under the stored calibration, if that depends on them.
fn outdating_change(plan: &Plan) -> Option<&'static str> {
    use fixed_data::{CELLS, ONE_POINT_CALIBRATION, SECOND_THERMISTOR_TABLE, THERMISTOR_TABLE};
    let (earlier, intended) = (&plan.earlier, &plan.intended);
    let differs =
        |field: &Field| field.raw(&earlier[field.range()]) != field.raw(&intended[field.range()]);
    let table = THERMISTOR_TABLE.at as usize..SECOND_THERMISTOR_TABLE.at as usize;
    if plan.calibration.iter().all(|byte| *byte == 0xFF) {
        None
    } else if differs(CELLS) {
        Some("number of cells")
    } else if differs(ONE_POINT_CALIBRATION) {
        Some("calibration method")
    } else {
        let has_offset = stored::has_temperature_offset(&plan.calibration);
        (has_offset && earlier[table.clone()] != intended[table]).then_some("thermistor table")
    }
}

fn rewrite(boot: &mut Boot, found: &Found, intended: &[u8]) -> Result<()> {
    let block = found.block;
    if !(found.is_blank() && boot.is_blank(block)?) {
        boot.erase(block)?;
    }
    let mut unfinished = intended.to_vec();
    unfinished[usize::from(HELD_BACK) * WORD..][..WORD].copy_from_slice(&BLANK_WORD);
    program(boot, block, &unfinished)?;
    let last = program(
        boot,
        block,
        &intended[..(usize::from(HELD_BACK) + 1) * WORD],
    );
    if last
        .as_ref()
        .is_err_and(|error| error.code() == Code::VerifyMismatch)
    {
        // With a wrong last word the block would pass the start-up check, and must not.
        let erased = Cancel::ignoring(
            boot,
            |boot| &mut boot.pack.link.cancel,
            |boot| boot.erase(block),
        );
        if erased.is_err() {
            return last.map_err(|error| error.pack(Settings::Corrupt));
        }
    }
    last
}

/// Writes the words of `image` that are not blank, and reads all of it back.
fn program(boot: &mut Boot, block: Block, image: &[u8]) -> Result<()> {
    let mut read_back = vec![0xFF; image.len()];
    // The boot program sometimes ignores a write. A word that is still blank can be written again.
    for _ in 0..4 {
        let words = (0..=u8::MAX).zip(
            image
                .as_chunks::<WORD>()
                .0
                .iter()
                .zip(read_back.as_chunks::<WORD>().0),
        );
        let pending: Vec<_> = words
            .filter(|(_, (word, found))| **found == BLANK_WORD && **word != BLANK_WORD)
            .collect();
        if pending.is_empty() {
            break;
        }
        for (done, (index, (word, _))) in pending.iter().enumerate() {
            boot.pack
                .host()
                .progress("writing flash", done, pending.len());
            boot.write(block, *index, **word)?;
        }
        read_back = boot.read(block.address(), image.len(), Some(image))?;
    }
    let wrong: Vec<_> = (0..image.len())
        .filter(|offset| image[*offset] != read_back[*offset])
        .collect();
    let Some(&offset) = wrong.first() else {
        return Ok(());
    };
    fail!(
        VerifyMismatch,
        "fixed data differs at 0x{:X}: wrote {:02X}, read {:02X} ({} of {} bytes)",
        block.address() + offset as u32,
        image[offset],
        read_back[offset],
        wrong.len(),
        Block::SIZE
    )
}

/// Leaves boot mode, and confirms that the application runs on the new block.
fn start(boot: &mut Boot, intended: &[u8]) -> Result<u16> {
    let mode = boot.leave(&[address_in(intended)])?;
    if mode == mode::FIXED_DATA_ERROR {
        fail!(UnknownLayout,
            "the application still reports Fixed Data Error, so it keeps its fixed data elsewhere";
            next "check --chip");
    }
    let pack = &mut *boot.pack;
    pack.identity = super::detect::identify(&mut pack.link, Some(pack.identity.chip))?;
    match Reported::read(pack)?.and_then(|reported| reported.difference(intended)) {
        Some(difference) => {
            fail!(VerifyMismatch,
                "the application does not run on the new block: {difference}"; next "check --chip")
        }
        None => Ok(mode),
    }
}
