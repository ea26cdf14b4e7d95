//! What is on a bus. A PC's own SMBus also carries its memory, so only our addresses are tried unasked.

use super::{Chip, FAMILIES};
use crate::error::{Code, Result, fail};
use crate::smbus::Link;

pub struct Found {
    pub address: u8,
    pub chip: Option<Chip>,
    pub remark: String,
}

pub struct Scan {
    pub found: Vec<Found>,
    /// Addresses that could not be tried, and why.
    pub skipped: Vec<String>,
}

pub fn scan(link: &mut Link, also: Option<u8>, everything: bool) -> Result<Scan> {
    let mut scan = Scan {
        found: Vec::new(),
        skipped: Vec::new(),
    };
    let mut places: Vec<_> = FAMILIES
        .iter()
        .map(|family| (family.wiring().address, *family))
        .collect();
    places.extend(
        also.filter(|also| places.iter().all(|place| place.0 != *also))
            .map(|also| (also, FAMILIES[0])),
    );
    let mut tried = 0;
    for (address, family) in &places {
        if let Err(error) = link.attach(family.wiring(), Some(*address)) {
            scan.skipped
                .push(format!("0x{address:02X} was not tried: {error}"));
            continue;
        }
        tried += 1;
        let mut outcome = family.identify(link, None);
        if outcome
            .as_ref()
            .is_err_and(|error| error.code() == Code::NoAnswer)
        {
            // Being addressed wakes a gauge from shutdown, through a reset.
            link.wait(crate::clock::ms(120))?;
            outcome = family.identify(link, None);
        }
        let (chip, remark) = match outcome {
            Ok(identity) if identity.in_boot => (Some(identity.chip), "in boot mode".into()),
            Ok(identity) => (
                Some(identity.chip),
                format!(
                    "{} cell{}",
                    identity.cells,
                    if identity.cells == 1 { "" } else { "s" }
                ),
            ),
            Err(error) => match error.code() {
                Code::NoAnswer => continue,
                Code::WrongChip
                | Code::DriverBound
                | Code::BadPec
                | Code::BadReply
                | Code::NoRepeatedStart => (None, error.to_string()),
                Code::BusIdle | Code::BusFault if link.probe(*address).unwrap_or(false) => {
                    (None, error.to_string())
                }
                _ => return Err(error),
            },
        };
        scan.found.push(Found {
            address: *address,
            chip,
            remark,
        });
    }
    let mut all_ack = tried > 1
        && scan.found.len() == tried
        && scan.found.iter().all(|found| found.chip.is_none());
    if everything {
        link.attach(FAMILIES[0].wiring(), None)?;
        for address in
            (0x08..=0x77).filter(|address| places.iter().all(|place| place.0 != *address))
        {
            match link.probe(address) {
                Ok(false) => {}
                Ok(true) => scan.found.push(Found {
                    address,
                    chip: None,
                    remark: "acknowledges".into(),
                }),
                Err(error) if error.code() == Code::DriverBound => scan.found.push(Found {
                    address,
                    chip: None,
                    remark: error.to_string(),
                }),
                Err(error) => return Err(error),
            }
        }
        all_ack = scan.found.len() > 100;
    }
    if all_ack {
        let detail = scan.found.first().map_or("", |found| &found.remark);
        fail!(BusFault, "every address ACKs, which is a bus fault and not a set of devices ({detail})";
            next "look for SDA shorted to ground, missing pull-ups or an unpowered pack");
    }
    scan.found.sort_by_key(|found| found.address);
    Ok(scan)
}
