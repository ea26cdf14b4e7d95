//! Replacing the fixed data so that a cut leaves the old, the new, or Fixed Data Error.

use std::path::PathBuf;
use std::sync::Arc;

use super::application::{self, mode_name};
use super::boot::{Block, Boot};
use super::commands::*;
use super::flash_journal::{Flash, address_in};
use super::location::{self, Found, Reported};
use super::rewrite::rewrite;
use super::{WIRING, fixed_data, recognise, rules, stored};
use crate::chip::journal::Journal;
use crate::chip::pack::{Known, Pack};
use crate::chip::settings::{self, Flashed, Wanted};
use crate::host::{Agreed, Consent};

use crate::error::{Code, Result, fail};
use crate::field::{Change, Field, Image, Role};
use crate::state::{Backup, BootMode, Settings, UNPROTECTED};

const REWRITE: &str = "rewrite the pack's fixed data";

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
    attempt(pack, wanted, None)
}

/// Nobody is kept waiting for in boot mode: the pack runs while the user reads the plan.
fn ask_and_return(mut boot: Boot, wanted: &Wanted, plan: Plan) -> Result<Flashed> {
    let shown = (plan.calibration, plan.found.bytes);
    drop(plan.journals);
    boot.retreat(Ok(()))?;
    let host = boot.pack.host();
    host.agree(REWRITE)?;
    boot.pack.options.host = Arc::new(Agreed(host.clone()));
    let flashed = attempt(boot.pack, wanted, Some(shown));
    boot.pack.options.host = host;
    flashed
}

/// `shown` is the calibration and the block of the pack whose plan the user has agreed to.
fn attempt(pack: &mut Pack, wanted: &Wanted, shown: Option<(Vec<u8>, Vec<u8>)>) -> Result<Flashed> {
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
        if boot.pack.host().consent() == Consent::Ask && !boot.was_found_in_boot {
            return ask_and_return(boot, wanted, plan);
        }
        if shown.is_some_and(|shown| shown != (plan.calibration.clone(), plan.found.bytes.clone()))
        {
            let error = Code::Refused.error("the pack is no longer the one whose plan was shown");
            return boot.retreat(Err(error.next("run the same command again")));
        }
        flashed.backup = Some(replace(&mut boot, &mut plan)?);
        flashed.written = true;
    }
    let mode = start(&mut boot, &plan.intended).map_err(|error| error.pack(Settings::Verified))?;
    boot.pack.known = Known {
        has_restarted: true,
        settings: Some(Image::whole(&plan.intended)),
        constants: stored::constants(&plan.calibration, boot.pack.identity.cells),
        outdated_by: outdating_change(&plan),
        stored_calibration: Some(plan.calibration.clone()),
        ..std::mem::take(&mut boot.pack.known)
    };
    plan.journals.into_iter().for_each(Journal::remove);
    let state = match mode {
        mode::CALIBRATION => format!("{UNPROTECTED}; run `packctl calibrate`"),
        _ => format!("in mode {}", mode_name(mode).unwrap_or_default()),
    };
    let address = boot.pack.link.address;
    flashed.mode = mode_name(mode);
    let moved = match address == boot.home || address == WIRING.address {
        true => String::new(),
        false => format!("; from now on, give --address 0x{address:02X}"),
    };
    flashed.remark = Some(format!(
        "the application runs at 0x{address:02X}, {state}{moved}"
    ));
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
    let known = &mut boot.pack.known;
    (known.fingerprint, known.signature) = (
        recognise::fingerprint(&calibration),
        stored::signature(&calibration),
    );
    let mut intended = Image::whole(&intended_block(&earlier, wanted)?);
    if let Some(review) = &wanted.review {
        review(boot.pack, &Image::whole(&earlier), &mut intended)?;
    }
    let changes = settings::plan(boot.pack, &Image::whole(&earlier), &intended)?;
    let plan = Plan {
        found,
        earlier,
        intended: intended.bytes().to_vec(),
        calibration,
        changes,
        journals,
    };
    warn_of_outdating(boot.pack, &plan);
    Ok(Some(plan))
}

fn warn_of_outdating(pack: &Pack, plan: &Plan) {
    let cells = |block: &[u8]| block[fixed_data::CELLS.at as usize];
    let (before, after) = (cells(&plan.earlier), cells(&plan.intended));
    if after < before && before != 0xFF {
        pack.host().warn(&format!(
            "the pack was set for {before} cells: any above cell {after} will be neither measured \
             nor protected"
        ));
    }
    if let Some(change) = outdating_change(plan) {
        pack.host().warn(&format!(
            "the pack will need recalibrating, since its {change} changes; run `packctl calibrate \
             --recalibrate` afterwards"
        ));
    }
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
        let is_blank = |field: &&Field| intended[field.range()].iter().all(|byte| *byte == 0xFF);
        let missing: Vec<_> = missing.into_iter().filter(is_blank).collect();
        fail!(UnsafeSettings,
            "the pack's fixed data is blank or incomplete, and it would stay in Fixed Data Error \
             without these {} settings: {}", missing.len(), settings::name_all(&missing);
            next "flash a full profile; `packctl profile new` writes one");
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
