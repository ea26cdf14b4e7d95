//! The commands of instruments that a bench file can name instead of spelling them out.

use super::Role;
use crate::field::names;

/// One instrument in one role.
pub struct Preset {
    name: &'static str,
    role: Role,
    pub port: u16,
    pub setup: &'static [&'static str],
    /// Sets an output and switches it on, or takes a reading.
    pub work: &'static [&'static str],
    pub off: &'static [&'static str],
    /// Takes a reading of a charger's own current.
    pub own_meter: &'static [&'static str],
    pub has_error_queue: bool,
}

impl Preset {
    /// Whether the instrument is an electronic load, whatever its role here.
    pub fn is_of_a_load(&self) -> bool {
        find(self.name, Role::Load).is_ok()
    }
}

pub fn find(name: &str, role: Role) -> Result<&'static Preset, String> {
    let suitable = || PRESETS.iter().filter(|preset| preset.role == role);
    suitable()
        .find(|preset| names::same(preset.name, name))
        .ok_or_else(|| {
            let kind = format!("{} preset", role.name());
            names::unknown(&kind, name, suitable().map(|preset| preset.name))
        })
}

const PRESETS: &[Preset] = &[
    Preset {
        name: "rigol-dp832",
        role: Role::CellSource,
        port: 5555,
        setup: &[],
        work: &[
            ":INST:NSEL {channel}",
            ":SOUR:VOLT {volts}",
            ":SOUR:CURR {amps}",
            ":OUTP ON",
        ],
        off: &[":INST:NSEL {channel}", ":OUTP OFF"],
        own_meter: &[],
        has_error_queue: true,
    },
    Preset {
        name: "rigol-dp832",
        role: Role::CellMeter,
        port: 5555,
        setup: &[],
        work: &[":INST:NSEL {channel}", ":MEAS:VOLT?"],
        off: &[],
        own_meter: &[],
        has_error_queue: true,
    },
    Preset {
        name: "keysight-e36312a",
        role: Role::CellSource,
        port: 5025,
        setup: &[],
        work: &[
            "VOLT {volts},(@{channel})",
            "CURR {amps},(@{channel})",
            "OUTP 1,(@{channel})",
        ],
        off: &["OUTP 0,(@{channel})"],
        own_meter: &[],
        has_error_queue: true,
    },
    Preset {
        name: "keysight-e36312a",
        role: Role::CellMeter,
        port: 5025,
        setup: &[],
        work: &["MEAS:VOLT? (@{channel})"],
        off: &[],
        own_meter: &[],
        has_error_queue: true,
    },
    Preset {
        name: "rigol-dp832",
        role: Role::Charger,
        port: 5555,
        setup: &[],
        work: &[
            ":INST:NSEL {channel}",
            ":SOUR:VOLT {volts}",
            ":SOUR:CURR {amps}",
            ":OUTP ON",
        ],
        off: &[":INST:NSEL {channel}", ":OUTP OFF"],
        own_meter: &[":INST:NSEL {channel}", ":MEAS:CURR?"],
        has_error_queue: true,
    },
    Preset {
        name: "keysight-e36312a",
        role: Role::Charger,
        port: 5025,
        setup: &[],
        work: &[
            "VOLT {volts},(@{channel})",
            "CURR {amps},(@{channel})",
            "OUTP 1,(@{channel})",
        ],
        off: &["OUTP 0,(@{channel})"],
        own_meter: &["MEAS:CURR? (@{channel})"],
        has_error_queue: true,
    },
    Preset {
        name: "rigol-dl3021",
        role: Role::Load,
        port: 5555,
        setup: &[":SOUR:FUNC CURR"],
        work: &[":SOUR:CURR:LEV:IMM {amps}", ":SOUR:INP:STAT ON"],
        off: &[":SOUR:INP:STAT OFF"],
        own_meter: &[],
        has_error_queue: true,
    },
    Preset {
        name: "rigol-dl3021",
        role: Role::CurrentMeter,
        port: 5555,
        setup: &[],
        work: &[":MEAS:CURR?"],
        off: &[],
        own_meter: &[],
        has_error_queue: true,
    },
    Preset {
        name: "siglent-sdl1020x",
        role: Role::Load,
        port: 5025,
        setup: &[":FUNC CURRENT"],
        work: &[":CURR:LEV:IMM {amps}", ":INPUT ON"],
        off: &[":INPUT OFF"],
        own_meter: &[],
        has_error_queue: false,
    },
    Preset {
        name: "siglent-sdl1020x",
        role: Role::CurrentMeter,
        port: 5025,
        setup: &[],
        work: &[":MEAS:CURR?"],
        off: &[],
        own_meter: &[],
        has_error_queue: false,
    },
    Preset {
        name: "keysight-34461a",
        role: Role::CellMeter,
        port: 5025,
        setup: &["CONF:VOLT:DC 10", "VOLT:DC:NPLC 1"],
        work: &["READ?"],
        off: &[],
        own_meter: &[],
        has_error_queue: true,
    },
    Preset {
        name: "keysight-34461a",
        role: Role::PackMeter,
        port: 5025,
        setup: &["CONF:VOLT:DC 100", "VOLT:DC:NPLC 1"],
        work: &["READ?"],
        off: &[],
        own_meter: &[],
        has_error_queue: true,
    },
    Preset {
        name: "keysight-34461a",
        role: Role::CurrentMeter,
        port: 5025,
        setup: &["CONF:CURR:DC 3"],
        work: &["READ?"],
        off: &[],
        own_meter: &[],
        has_error_queue: true,
    },
];
