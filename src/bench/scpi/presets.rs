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
    pub has_error_queue: bool,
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
        has_error_queue: true,
    },
    Preset {
        name: "rigol-dp832",
        role: Role::CellMeter,
        port: 5555,
        setup: &[],
        work: &[":INST:NSEL {channel}", ":MEAS:VOLT?"],
        off: &[],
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
        has_error_queue: true,
    },
    Preset {
        name: "keysight-e36312a",
        role: Role::CellMeter,
        port: 5025,
        setup: &[],
        work: &["MEAS:VOLT? (@{channel})"],
        off: &[],
        has_error_queue: true,
    },
    Preset {
        name: "rigol-dl3021",
        role: Role::Load,
        port: 5555,
        setup: &[":SOUR:FUNC CURR"],
        work: &[":SOUR:CURR:LEV:IMM {amps}", ":SOUR:INP:STAT ON"],
        off: &[":SOUR:INP:STAT OFF"],
        has_error_queue: true,
    },
    Preset {
        name: "rigol-dl3021",
        role: Role::CurrentMeter,
        port: 5555,
        setup: &[],
        work: &[":MEAS:CURR?"],
        off: &[],
        has_error_queue: true,
    },
    Preset {
        name: "siglent-sdl1020x",
        role: Role::Load,
        port: 5025,
        setup: &[":FUNC CURRENT"],
        work: &[":CURR:LEV:IMM {amps}", ":INPUT ON"],
        off: &[":INPUT OFF"],
        has_error_queue: false,
    },
    Preset {
        name: "siglent-sdl1020x",
        role: Role::CurrentMeter,
        port: 5025,
        setup: &[],
        work: &[":MEAS:CURR?"],
        off: &[],
        has_error_queue: false,
    },
    Preset {
        name: "keysight-34461a",
        role: Role::CellMeter,
        port: 5025,
        setup: &["CONF:VOLT:DC 10", "VOLT:DC:NPLC 1"],
        work: &["READ?"],
        off: &[],
        has_error_queue: true,
    },
    Preset {
        name: "keysight-34461a",
        role: Role::PackMeter,
        port: 5025,
        setup: &["CONF:VOLT:DC 100", "VOLT:DC:NPLC 1"],
        work: &["READ?"],
        off: &[],
        has_error_queue: true,
    },
    Preset {
        name: "keysight-34461a",
        role: Role::CurrentMeter,
        port: 5025,
        setup: &["CONF:CURR:DC 3"],
        work: &["READ?"],
        off: &[],
        has_error_queue: true,
    },
];
