//! Finding out which chip is on a bus.

use std::time::Duration;

use crate::bus::replay::Release;
use crate::chip::options::Options;
use crate::chip::pack::Pack;
use crate::chip::settings::Wanted;
use crate::chip::{Chip, Detection, Family, Identity};
use crate::clock::ms;
use crate::error::{Code, Error, Result};
use crate::families;
use crate::smbus::Link;
use crate::state::Overall;

const ROUND: Duration = ms(100);
/// Before this release, each address had one family.
const SHARED_ADDRESSES: Release = Release(0, 2);

/// How hard to look for the chip.
pub struct Search {
    timeout: Duration,
    /// Where an earlier run of the same flash may have moved it.
    elsewhere: Option<Vec<u8>>,
    /// The only family that the command is for.
    family: Option<&'static dyn Family>,
}

impl Search {
    /// Long enough for a gauge that being addressed wakes through a reset.
    pub const USUAL: Self = Self {
        timeout: ms(300),
        elsewhere: None,
        family: None,
    };
    /// For a pack that has just got power, or is on its way into or out of boot mode.
    pub const AFTER_POWER_UP: Self = Self {
        timeout: ms(3500),
        ..Self::USUAL
    };

    pub fn usual_for(family: Option<&'static dyn Family>) -> Self {
        Self::USUAL.only(family)
    }

    pub fn only(self, family: Option<&'static dyn Family>) -> Self {
        Self { family, ..self }
    }

    pub fn for_flash(link: &Link, wanted: &Wanted, options: &Options) -> Result<Self> {
        let moved = wanted
            .chip
            .configuration()?
            .moved_addresses(link, wanted, options)?;
        Ok(Self {
            elsewhere: Some(moved),
            ..Self::AFTER_POWER_UP
        })
    }

    pub fn open(&self, mut link: Link, options: Options) -> Result<Pack> {
        let identity = self.run(&mut link, &options)?;
        Ok(Pack::new(link, identity, options))
    }

    pub fn run(&self, link: &mut Link, options: &Options) -> Result<Identity> {
        let named = options.chip.map(|chip| chip.family).or(self.family);
        let candidates = match (named, options.address) {
            (Some(family), _) => vec![family],
            (None, None) => families::one_per_address(),
            (None, Some(address)) => vec![first_to_ask(address)],
        };
        let identity = self.among(&candidates, link, options)?;
        tracing::debug!(chip = %identity.chip, address = link.address, "detected");
        match [named, self.family]
            .into_iter()
            .flatten()
            .find(|family| !identity.chip.belongs_to(*family))
        {
            None => Ok(identity),
            Some(family) => Err(Code::WrongChip
                .error(format!(
                    "the chip at 0x{:02X} is {}, not {}",
                    link.address,
                    identity.chip,
                    family.descriptor().wiring.family
                ))
                .pack(Overall::Untouched)),
        }
    }

    fn among(
        &self,
        candidates: &[&'static dyn Family],
        link: &mut Link,
        options: &Options,
    ) -> Result<Identity> {
        let mut was_asked = false;
        for round in 0..=self.timeout.as_millis() / ROUND.as_millis() {
            if round > 0 {
                link.wait(ROUND)?;
            }
            let mut obstacle = None;
            for family in candidates {
                match self.at_any_address(link, *family, options) {
                    Ok(Detection::Mine(identity)) => return Ok(identity),
                    Ok(Detection::NotMine(refusal)) => obstacle = obstacle.or(Some(refusal)),
                    Err(error) => match error.code() {
                        Code::NoAnswer => was_asked = true,
                        Code::UnsuitableAdapter | Code::Usage if candidates.len() > 1 => {}
                        Code::WrongChip | Code::DriverBound => obstacle = obstacle.or(Some(error)),
                        _ => return Err(obstacle.unwrap_or(error)),
                    },
                }
            }
            obstacle.map_or(Ok(()), Err)?;
        }
        Err(nobody_there(
            candidates,
            options.address,
            was_asked,
            &link.capabilities.name,
        ))
    }

    fn at_any_address(
        &self,
        link: &mut Link,
        family: &'static dyn Family,
        options: &Options,
    ) -> Result<Detection> {
        let wiring = &family.descriptor().wiring;
        link.attach(wiring, options.address)?;
        let asked = link.address;
        if let Some(owner) = guarded_owner(link, family)? {
            return Ok(Detection::Mine(owner));
        }
        let outcome = detect(link, family, options.chip);
        let is_silent = outcome
            .as_ref()
            .is_err_and(|error| error.code() == Code::NoAnswer);
        let Some(elsewhere) = self.elsewhere.as_ref().filter(|_| is_silent) else {
            return outcome;
        };
        let others = elsewhere.iter().copied().chain([wiring.address]);
        for address in others.filter(|address| *address != asked) {
            link.address = address;
            // A boot program answers at the usual address, whatever the pack's own is.
            if let Ok(Detection::Mine(identity)) = family.detect(link, options.chip)
                && (identity.in_boot || elsewhere.contains(&address))
            {
                options.host.note(&format!(
                    "nothing answers at 0x{asked:02X}; the pack is at 0x{address:02X}"
                ));
                return Ok(Detection::Mine(identity));
            }
        }
        outcome
    }
}

/// The chip whose usual address `family` is about to ask at, if it is there and has commands that
/// nobody may send. One family's questions can be another's test registers.
fn guarded_owner(link: &mut Link, family: &dyn Family) -> Result<Option<Identity>> {
    let (wiring, address) = (&family.descriptor().wiring, link.address);
    let owner = families::at(address).find(|owner| owner.descriptor().raw_guard.is_some());
    let is_away = address != wiring.address && !link.replays_from_before(SHARED_ADDRESSES);
    let Some(owner) = owner.filter(|_| is_away) else {
        return Ok(None);
    };
    let found = link
        .attach(&owner.descriptor().wiring, None)
        .and_then(|()| owner.detect(link, None));
    match found {
        Ok(Detection::Mine(identity)) => Ok(Some(identity)),
        _ => link.attach(wiring, Some(address)).map(|()| None),
    }
}

pub(super) fn first_to_ask(address: u8) -> &'static dyn Family {
    families::at(address)
        .next()
        .unwrap_or(families::FAMILIES[0])
}

/// Asks `family`, to which the link is attached, and then those that share its usual address.
pub(super) fn detect(
    link: &mut Link,
    family: &'static dyn Family,
    named: Option<Chip>,
) -> Result<Detection> {
    let outcome = family.detect(link, named);
    // Another family's answers can look like a damaged link, as when it sends no PEC.
    let may_be_another = match &outcome {
        Ok(detection) => matches!(detection, Detection::NotMine(_)) && named.is_none(),
        Err(error) => error.code().is_transient() && error.code() != Code::NoAnswer,
    };
    if !may_be_another || link.replays_from_before(SHARED_ADDRESSES) {
        return outcome;
    }
    let (wiring, address) = (&family.descriptor().wiring, link.address);
    for other in families::at(wiring.address) {
        let theirs = &other.descriptor().wiring;
        if theirs.family == wiring.family {
            continue;
        }
        match link
            .attach(theirs, Some(address))
            .and_then(|()| other.detect(link, None))
        {
            Ok(Detection::NotMine(_)) => {}
            Err(error) if error.code().is_transient() => {}
            theirs => return theirs,
        }
    }
    link.attach(wiring, Some(address)).and(outcome)
}

fn nobody_there(
    families: &[&dyn Family],
    address: Option<u8>,
    asked: bool,
    adapter: &str,
) -> Error {
    if !asked {
        return Code::UnsuitableAdapter
            .error(format!("the {adapter} suits none of the chips"))
            .next("add --chip to see why");
    }
    let tried: Vec<_> = families
        .iter()
        .map(|family| {
            format!(
                "0x{:02X}",
                address.unwrap_or(family.descriptor().wiring.address)
            )
        })
        .collect();
    let error = Code::NoAnswer
        .error(format!("nothing answers at {}", tried.join(", ")))
        .pack(Overall::Untouched);
    match address.filter(|address| families::FAMILIES.iter().any(|family| family.descriptor().wiring.address << 1 == address & !1)) {
        Some(address) => error.next(seven_bit_advice(address)),
        None => error.next(
            "check that the pack is powered and awake (a charger wakes it), and check SDA, SCL and ground; \
             `packctl scan` shows what else is on the bus",
        ),
    }
}

pub fn seven_bit_advice(address: u8) -> String {
    format!(
        "0x{address:02X} looks like an 8-bit address: try --address 0x{:02X}",
        address >> 1
    )
}
