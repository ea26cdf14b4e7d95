//! A bench of SCPI instruments, over TCP or serial.

mod address;
mod bench;
mod command;
mod connection;
mod file;
mod framing;
mod instrument;
mod meters;
mod presets;
mod range;
mod ratings;
mod session;
mod sources;
mod steps;
mod table;
mod usbtmc;

pub use address::Address;
pub use bench::ScpiBench;
pub use file::BenchFile;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    CellSource,
    Load,
    Charger,
    CellMeter,
    PackMeter,
    CurrentMeter,
    Thermometer,
}

impl Role {
    const ALL: [Self; 7] = [
        Self::CellSource,
        Self::Load,
        Self::Charger,
        Self::CellMeter,
        Self::PackMeter,
        Self::CurrentMeter,
        Self::Thermometer,
    ];

    /// Its key in a bench file.
    pub fn name(self) -> &'static str {
        match self {
            Self::CellSource => "cell_source",
            Self::Load => "load",
            Self::Charger => "charger",
            Self::CellMeter => "cell_meter",
            Self::PackMeter => "pack_meter",
            Self::CurrentMeter => "current_meter",
            Self::Thermometer => "thermometer",
        }
    }

    /// The key of the commands that do its job.
    fn work_key(self) -> &'static str {
        if self.is_output() { "set" } else { "read" }
    }

    fn is_output(self) -> bool {
        matches!(self, Self::CellSource | Self::Load | Self::Charger)
    }
}
