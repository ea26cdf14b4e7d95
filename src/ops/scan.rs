//! What is on a bus. A PC's own SMBus also carries its memory, so only our addresses are tried
//! unasked.

use super::detect::{detect, first_to_ask};
use crate::chip::{Detection, Family, Identity};
use crate::clock::ms;
use crate::error::{Code, Result, fail};
use crate::families::{self, FAMILIES};
use crate::smbus::Link;

pub struct Found {
    pub address: u8,
    /// Absent for a device that packctl does not know.
    pub identity: Option<Identity>,
    pub remark: String,
}

#[derive(Default)]
pub struct Scan {
    pub found: Vec<Found>,
    /// Addresses that could not be tried, and why.
    pub skipped: Vec<String>,
}

pub fn scan(link: &mut Link, also: Option<u8>, everything: bool) -> Result<Scan> {
    let usual = families::one_per_address()
        .into_iter()
        .map(|family| family.descriptor().wiring.address);
    let mut addresses: Vec<u8> = usual.collect();
    addresses.extend(also.filter(|also| !addresses.contains(also)));
    let mut scan = Scan::default();
    for &address in &addresses {
        let family = first_to_ask(address);
        match link.attach(&family.descriptor().wiring, Some(address)) {
            Ok(()) => scan.found.extend(look_for(link, family)?),
            Err(error) => scan
                .skipped
                .push(format!("0x{address:02X} was not tried: {error}")),
        }
    }
    let tried = addresses.len() - scan.skipped.len();
    let unknown = scan
        .found
        .iter()
        .filter(|found| found.identity.is_none())
        .count();
    let mut all_ack = tried > 1 && unknown == tried;
    if everything {
        link.attach(&FAMILIES[0].descriptor().wiring, None)?;
        for address in (0x08..=0x77).filter(|address| !addresses.contains(address)) {
            scan.found.extend(probe(link, address)?);
        }
        all_ack = scan.found.len() > 100;
    }
    if all_ack {
        let detail = scan.found.first().map_or("", |found| &found.remark);
        fail!(BusFault,
            "every address ACKs, which is a bus fault and not a set of devices ({detail})";
            next "look for SDA shorted to ground, missing pull-ups or an unpowered pack");
    }
    scan.found.sort_by_key(|found| found.address);
    Ok(scan)
}

fn look_for(link: &mut Link, family: &'static dyn Family) -> Result<Option<Found>> {
    let address = link.address;
    let mut outcome = detect(link, family, None);
    if outcome
        .as_ref()
        .is_err_and(|error| error.code() == Code::NoAnswer)
    {
        // Being addressed wakes a gauge from shutdown, through a reset.
        link.wait(ms(120))?;
        outcome = detect(link, family, None);
    }
    let (identity, remark) = match outcome {
        Ok(Detection::Mine(identity)) => (Some(identity), describe(identity)),
        Ok(Detection::NotMine(refusal)) => (None, refusal.to_string()),
        Err(error) => match error.code() {
            Code::NoAnswer => return Ok(None),
            Code::WrongChip
            | Code::DriverBound
            | Code::BadPec
            | Code::BadReply
            | Code::NoRepeatedStart => (None, error.to_string()),
            Code::BusIdle | Code::BusFault if link.probe(address).unwrap_or(false) => {
                (None, error.to_string())
            }
            _ => return Err(error),
        },
    };
    Ok(Some(Found {
        address,
        identity,
        remark,
    }))
}

fn describe(identity: Identity) -> String {
    match identity.cells {
        _ if identity.in_boot => "in boot mode".into(),
        0 => "its cells are not reported".into(),
        1 => "1 cell".into(),
        cells => format!("{cells} cells"),
    }
}

fn probe(link: &mut Link, address: u8) -> Result<Option<Found>> {
    let remark = match link.probe(address) {
        Ok(false) => return Ok(None),
        Ok(true) => "acknowledges".into(),
        Err(error) if error.code() == Code::DriverBound => error.to_string(),
        Err(error) => return Err(error),
    };
    Ok(Some(Found {
        address,
        identity: None,
        remark,
    }))
}
