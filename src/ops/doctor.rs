//! `doctor`: the link first, then the pack. Every finding has a next step.

use super::detect::Search;
use crate::bus::Form;
use crate::chip::Identity;
use crate::chip::findings::{Findings, Level};
use crate::chip::options::Options;
use crate::chip::pack::{Known, Pack};
use crate::error::{Code, Result};
use crate::field::Field;
use crate::smbus::Link;

const LINK_SAMPLES: usize = 200;
/// A read at 100 kHz takes half a millisecond on the wire.
const SLOW_READ_MS: f64 = 25.0;

/// Goes as far as the link allows. Only an interrupt is an error.
pub fn doctor(link: Link, options: Options) -> Result<Findings> {
    let mut findings = Findings::default();
    match examine(link, options, &mut findings) {
        Err(error) if error.code() == Code::Interrupted => return Err(error),
        Err(error) if error.code() == Code::NoAnswer => {
            findings.failed(error);
            explain_silence(&mut findings);
        }
        Err(error) => findings.failed(error),
        Ok(()) => {}
    }
    Ok(findings)
}

fn examine(mut link: Link, options: Options, findings: &mut Findings) -> Result<()> {
    describe_adapter(&link, findings);
    let identity = Search::USUAL.run(&mut link, &options)?;
    findings.chip = Some(identity.chip);
    findings.ok(
        "chip",
        format!("{} answers at 0x{:02X}", identity.chip, link.address),
    );
    let wiring = &identity.chip.descriptor().wiring;
    if link.capabilities.rates.is_empty() {
        let message = format!(
            "the adapter cannot tell its clock rate; the {} takes at most {} kHz",
            wiring.family, wiring.fastest_khz
        );
        findings.add(
            Level::Note,
            "clock-rate",
            message,
            "check the rate in the device tree or the adapter's settings",
        );
    }
    if link.forgoes_pec() {
        findings.add(
            Level::Warning,
            "no-pec",
            "PEC is off, so a damaged byte can pass for a value",
            "use an adapter with PEC, and leave out --pec off",
        );
    }
    if !identity.in_boot {
        measure_link(&mut link, identity, findings)?;
    }
    let mut pack = Pack {
        link,
        identity,
        options,
        known: Known::default(),
    };
    let diagnosis = pack.descriptor().diagnosis;
    diagnosis.map_or(Ok(()), |diagnosis| diagnosis.diagnose(&mut pack, findings))
}

fn explain_silence(findings: &mut Findings) {
    findings.add(
        Level::Note,
        "silent",
        "a pack that has powered down is silent too, with its FETs off; reading cannot tell it \
         from a broken wire",
        "measure the cells, and if they are sound connect a charger and run `packctl doctor` again",
    );
}

pub(crate) fn describe_adapter(link: &Link, findings: &mut Findings) {
    let adapter = &link.capabilities;
    let rates: Vec<_> = adapter
        .rates
        .iter()
        .map(|rate| rate.khz.to_string())
        .collect();
    let rates = if rates.is_empty() {
        String::new()
    } else {
        format!(", {} kHz", rates.join("/"))
    };
    let kind = if link.can(Form::I2c) {
        "plain I2C"
    } else {
        "SMBus only"
    };
    findings.ok(
        "adapter",
        format!(
            "{} is open to this user: {kind}{rates}, up to {} bytes",
            adapter.name, adapter.longest_transfer
        ),
    );
    if !link.can_read_blocks() {
        let message = "the adapter has no block read, which a RAJ240 needs for its name, \
              calibration and flashing";
        findings.add(
            Level::Warning,
            "no-block-read",
            message,
            "use an adapter with plain I2C",
        );
    }
    for caution in link.cautions() {
        let (message, next) = caution
            .split_once("; ")
            .unwrap_or((&caution, "use another adapter if errors appear"));
        findings.add(Level::Warning, "adapter", message, next);
    }
}

fn measure_link(link: &mut Link, identity: Identity, findings: &mut Findings) -> Result<()> {
    let (start, before) = (link.last_end(), link.counts);
    let (mut values, mut failures) = (Vec::new(), Vec::new());
    // A link this bad has shown enough, and each failure may cost a time-out.
    while values.len() + failures.len() < LINK_SAMPLES && failures.len() < LINK_SAMPLES / 10 {
        match link.once(|link| read_constant(link, identity.chip.descriptor().constant)) {
            Ok(value) => values.push(value),
            Err(error) if error.code().is_transient() => failures.push(error),
            Err(error) => return Err(error),
        }
    }
    let reads = values.len() + failures.len();
    let each_ms = (link.last_end() - start).as_secs_f64() * 1e3 / reads as f64;
    values.sort_unstable();
    let outliers = values
        .iter()
        .filter(|value| **value != values[values.len() / 2])
        .count();
    let bad = failures.len() + outliers + (link.counts.retries - before.retries) as usize;
    let message = format!(
        "{bad} of {reads} reads were bad ({:.1} %); a read takes {each_ms:.2} ms",
        bad as f64 * 100.0 / reads as f64
    );
    let message = failures.first().map_or(message.clone(), |first| {
        format!("{message}; the first: {first}")
    });
    let next = "shorten the cable, check ground and the pull-ups, and avoid a Raspberry Pi's own \
          controller";
    match bad {
        0 if each_ms > SLOW_READ_MS => findings.add(
            Level::Warning,
            "link",
            message,
            "lower the adapter's USB latency, or avoid hubs",
        ),
        0 => findings.ok("link", message),
        _ if bad * 20 < reads => findings.add(Level::Warning, "link", message, next),
        _ => findings.failed(Code::BadReply.error(message).next(next)),
    }
    Ok(())
}

fn read_constant(link: &mut Link, field: &Field) -> Result<u16> {
    match field.size {
        1 => link.read_byte(field.at as u8).map(u16::from),
        _ => link.read_word(field.at as u8),
    }
}
