//! Tries each instrument, before anything is written for its sake.

use super::super::meters::{Probe, Settle};
use super::super::{Role, sources};
use super::ScpiBench;
use crate::bench::Bench;
use crate::error::Result;

impl ScpiBench {
    pub(super) fn prepare_sources(&mut self) -> Result<()> {
        // A killed run may have left any of them on, and one that cannot go off must not go on.
        self.off()?;
        for source in self
            .file
            .instruments
            .iter_mut()
            .filter(|one| one.role.is_output())
        {
            sources::find_error_queue(&mut self.session, source)?;
            self.session.set_up(source)?;
            sources::find_queries(&mut self.session, source)?;
        }
        Ok(())
    }

    pub(super) fn try_meters(&mut self) -> Result<()> {
        let charge_meter = self
            .file
            .charge_meter()
            .filter(|meter| meter.role == Role::Charger);
        let mut floating: Vec<_> = charge_meter
            .iter()
            .map(|one| (one, &*one.channels[0]))
            .collect();
        if self.file.has(Role::CellSource) {
            floating.extend(self.file.channels(Role::CellMeter));
        }
        for (meter, channel) in floating {
            let setting = None;
            self.meters.try_floating(
                &mut self.session,
                &Probe {
                    meter,
                    channel,
                    setting,
                },
            )?;
        }
        self.read_if(
            !self.file.has(Role::CellSource),
            Role::CellMeter,
            Settle::No,
        )?;
        [Role::PackMeter, Role::CurrentMeter, Role::Thermometer]
            .into_iter()
            .try_for_each(|role| self.read(role, Settle::No).map(drop))
    }
}
