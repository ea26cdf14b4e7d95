//! What state a pack was left in. The prose and the JSON are both made from these values.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

pub const UNPROTECTED: &str =
    "in calibration mode, where both FETs are on and over-current protection is off";

/// Each part is absent where the job never got to it.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct PackState {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overall: Option<Overall>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub settings: Option<Settings>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub boot: Option<BootMode>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub backup: Option<Backup>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub calibration: Option<Calibration>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub readings: Option<Readings>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub protection: Option<Protection>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fet_test: Option<FetTest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub access: Option<Seal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub restored: Option<Restored>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub power: Option<Power>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bench: Option<Sources>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<Recorded>,
}

/// One part of a [`PackState`].
pub trait Aspect {
    /// Adds this to `state`, unless a step closer to the event has said otherwise.
    fn add_to(self, state: &mut PackState);
}

/// Declares an aspect: its place in the state, and each value with its prose.
macro_rules! aspect {
    ($name:ident in $part:ident { $($value:ident => $prose:literal,)* }) => {
        aspect!($name { $($value => $prose,)* });

        impl Aspect for $name {
            fn add_to(self, state: &mut PackState) {
                state.$part.get_or_insert(self);
            }
        }
    };
    ($name:ident { $($value:ident => $prose:literal,)* }) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
        #[serde(rename_all = "snake_case")]
        pub enum $name { $($value,)* }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self { $(Self::$value => write!(formatter, $prose),)* }
            }
        }
    };
}

aspect!(Overall {
    Untouched => "untouched",
    Unchanged => "unchanged",
    Unknown => "not known; `packctl doctor` shows it",
});

impl Aspect for Overall {
    /// It speaks for the whole pack, so it holds only while nothing more exact is known.
    fn add_to(self, state: &mut PackState) {
        if *state == PackState::default() {
            state.overall = Some(self);
        }
    }
}

aspect!(Settings in settings {
    Unchanged => "unchanged",
    Verified => "flashed",
    Partial => "partly written",
    PartialUntilPowerOff => "its settings may be partly applied, until a power cycle brings back the reset values",
    Corrupt => "its charging voltage or current is wrong, and could not be erased: do not charge it",
});

aspect!(BootMode in boot {
    Left => "running again",
    Active => "still in boot mode",
    Unfinished => "still in boot mode, or in Fixed Data Error after a restart",
    Locked => "in boot mode until a power cycle or ten idle minutes",
    Unknown => "it may be in boot mode; `packctl raj leave-boot` ends that",
});

aspect!(Calibration in calibration {
    Unchanged => "its earlier calibration is unchanged",
    Missing => "nothing is stored of a calibration, so it is {UNPROTECTED}",
    Skipped => "running on the defaults of a calibration skip",
    Unfinished => "its calibration is unfinished; until a rerun finishes it, treat it as {UNPROTECTED}",
    Unverified => "calibrated but not verified; the same command verifies it",
        Verified => "calibrated and verified",
    Kept => "its new calibration reads true, and is kept",
    Erased => "the new calibration was erased again, so nothing is stored and its protections are off: it is {UNPROTECTED}",
    Rejected => "the failed calibration could not be erased, so it may pass for calibrated",
});

aspect!(Readings in readings {
    Verified => "verified",
    NotCompared => "not compared with a bench",
});

aspect!(Protection in protection {
    Proved => "the tested protections act",
    Unproved => "its protection test is unfinished",
    Failed => "it failed its protection test, so treat it as unprotected",
});

aspect!(FetTest in fet_test {
    Ended => "the FET test has ended",
    MayBeOn => "the FET test may still be on, with protections overridden",
});

aspect!(Seal in access {
    Sealed => "the gauge is sealed",
    Unsealed => "the gauge is unsealed",
    FullAccess => "the gauge is in full access",
    MayBeOpen => "the gauge may be left open; the same command puts that right",
});

aspect!(Restored in restored {
    Access => "as it was found",
});

aspect!(Power in power {
    Asleep => "put to sleep",
    PoweredDown => "powered down",
});

aspect!(Sources in bench {
    MayBeOn => "the bench may still be on",
});

aspect!(Recorded in record {
    Missing => "it has no record, so it has not passed",
});

/// The file with the pack's earlier settings.
#[derive(Debug, Clone, PartialEq)]
pub struct Backup(pub PathBuf);

impl Aspect for Backup {
    fn add_to(self, state: &mut PackState) {
        state.backup.get_or_insert(self);
    }
}

impl Serialize for Backup {
    /// A path need not be UTF-8, and must not fail the whole document.
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0.display())
    }
}

impl fmt::Display for Backup {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "its earlier settings are in {}",
            self.0.display()
        )
    }
}

impl Aspect for &PackState {
    /// What earlier steps did. A later step that changed nothing does not undo that.
    fn add_to(self, state: &mut PackState) {
        if self.overall.is_some() && *state != PackState::default() {
            return;
        }
        let later = std::mem::take(state);
        let written = later.settings.filter(|own| *own != Settings::Unchanged);
        *state = PackState {
            overall: self.overall,
            settings: written.or(self.settings).or(later.settings),
            boot: later.boot.or(self.boot),
            backup: later.backup.or_else(|| self.backup.clone()),
            calibration: later.calibration.or(self.calibration),
            readings: later.readings.or(self.readings),
            protection: later.protection.or(self.protection),
            fet_test: later.fet_test.or(self.fet_test),
            access: later.access.or(self.access),
            restored: later.restored.or(self.restored),
            power: later.power.or(self.power),
            bench: later.bench.or(self.bench),
            record: later.record.or(self.record),
        };
    }
}

impl PackState {
    pub fn of(aspect: impl Aspect) -> Self {
        let mut state = Self::default();
        aspect.add_to(&mut state);
        state
    }
}

impl fmt::Display for PackState {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn clause(
            joiner: &'static str,
            part: Option<impl ToString>,
        ) -> Option<(&'static str, String)> {
            part.map(|part| (joiner, part.to_string()))
        }
        let calibration_joiner = match self.calibration {
            Some(Calibration::Verified) => ", ",
            _ => "; ",
        };
        let readings_joiner = match self.readings {
            Some(Readings::Verified) => " and ",
            _ => ", but ",
        };
        let clauses = [
            clause(
                "; ",
                self.overall
                    .filter(|_| self.settings != Some(Settings::Unchanged)),
            ),
            clause("; ", self.settings),
            clause(", and ", self.boot),
            clause("; ", self.backup.as_ref()),
            clause(calibration_joiner, self.calibration),
            clause(readings_joiner, self.readings),
            clause("; ", self.protection),
            clause("; ", self.fet_test),
            clause("; ", self.access),
            clause(", ", self.restored),
            clause("; ", self.power),
            clause("; ", self.bench),
            clause("; but ", self.record),
        ];
        for (index, (joiner, text)) in clauses.into_iter().flatten().enumerate() {
            write!(formatter, "{}{text}", if index == 0 { "" } else { joiner })?;
        }
        Ok(())
    }
}
