//! One run of a pack: putting it together, letting time pass, and saving it.

use std::sync::Arc;
use std::time::Duration;

use super::state::Saved;
use super::{
    Build, Cells, Design, Faults, MeterRack, Options, PARTS, Part, Rig, Sources, Spent, StateFile,
    World, wire,
};
use crate::clock::{Clock, SystemClock, VirtualClock, ms};
use crate::error::{Result, fail};

/// How often real cells catch up with a current.
const CELL_STEP: Duration = ms(250);
/// With no current, only a charger chip can start one by itself.
const IDLE_STEP: Duration = ms(10_000);

impl Part {
    fn named(name: Option<&str>) -> Result<&'static Self> {
        let name = name.unwrap_or(PARTS[0].name);
        let Some(part) = PARTS.iter().find(|part| part.name == name) else {
            let names: Vec<_> = PARTS.iter().map(|part| part.name).collect();
            fail!(Usage, "there is no simulated `{name}`"; next "use one of: {}", names.join(", "));
        };
        Ok(part)
    }

    fn cell_count(&self, options: &mut Options, suggested: Option<usize>) -> Result<usize> {
        let fitting = suggested
            .map(|cells| cells as u64)
            .filter(|cells| (1..=self.most_cells).contains(cells));
        let asked = options.integer("cells", 1..=self.most_cells)?;
        Ok(asked.or(fitting).unwrap_or(self.usual_cells) as usize)
    }
}

fn new_clock(realtime: bool) -> Arc<dyn Clock> {
    if realtime {
        Arc::new(SystemClock::default())
    } else {
        Arc::new(VirtualClock::default())
    }
}

impl Rig {
    pub(super) fn new(options: &mut Options, chip: Option<&str>, design: &Design) -> Result<Self> {
        let state = options.text("state")?.map(StateFile::open).transpose()?;
        let saved = state.as_ref().map(StateFile::load).transpose()?.flatten();
        let asked = options.text("chip")?.map(|name| name.to_lowercase());
        let saved_part = saved.as_ref().map(|saved| saved.part.as_str());
        let part = Part::named(saved_part.or(asked.as_deref()).or(chip))?;
        let count = part.cell_count(options, design.cells)?;
        if saved.is_none() {
            options.suggest("chemistry", design.chemistry);
            options.suggest("capacity-mah", design.capacity_mah);
            options.suggest("shunt-mohm", design.shunt_mohm.map(|mohm| mohm.min(50.0)));
        }
        let saved_mv = saved.as_ref().map(|saved| saved.world.cells_mv.clone());
        let mut rig = Self::assemble(part, count, saved, options)?;
        rig.run_chip(rig.epoch);
        rig.adopt_cell_voltages(&saved_mv.unwrap_or_default());
        // Last, so that a run which fails to start leaves the file alone.
        options.finish()?;
        rig.state = state;
        rig.save()?;
        Ok(rig)
    }

    fn assemble(
        part: &Part,
        count: usize,
        saved: Option<Saved>,
        options: &mut Options,
    ) -> Result<Self> {
        let seed = options.integer("seed", 0..=u64::MAX)?.unwrap_or(1);
        let realtime = options.flag("realtime")?;
        let unit = saved
            .as_ref()
            .map_or_else(|| fastrand::u64(1..), |saved| saved.unit);
        let cells = Cells::take(
            part.name,
            saved.as_ref().and_then(|saved| saved.cells),
            options,
        )?;
        let (epoch, mut rest, chip) = match saved {
            Some(saved) => (saved.age, saved.world, Some(saved.chip)),
            None => (
                Duration::ZERO,
                World::resting(seed, count, cells.storage_mv()),
                None,
            ),
        };
        rest.adjust(options)?;
        let device = (part.build)(Build {
            part: part.name,
            seed,
            cells: rest.cells_mv.len(),
            options,
            saved: chip,
        })?;
        let mut random = fastrand::Rng::with_seed(seed ^ 0xBE7C);
        Ok(Self {
            part: part.name,
            unit,
            clock: new_clock(realtime),
            realtime,
            epoch,
            advanced: epoch,
            device,
            world: rest.clone(),
            rest,
            cells,
            sources: Sources::new(&mut random, part.most_cells > 1, options)?,
            rack: MeterRack::new(random, options)?,
            faults: Faults::new(seed, options)?,
            wire: wire::Wire::default(),
            spent: Spent::default(),
            state: None,
        })
    }

    pub(super) fn age(&self) -> Duration {
        self.epoch + self.clock.now()
    }

    pub(super) fn is_powered(&self) -> bool {
        !self.faults.is_cut() && self.sources.powers_pack()
    }

    /// The current that really flows, charge positive.
    pub(super) fn flowing_ma(&self) -> f64 {
        if self.is_powered() {
            self.device.flowing_ma(&self.world)
        } else {
            0.0
        }
    }

    /// Brings the chip and the cells up to the present.
    pub(super) fn advance(&mut self) {
        let now = self.age();
        let cells_move = !self.cells.are_held && !self.sources.drives_cells();
        loop {
            let flowing_ma = self.flowing_ma();
            let left = now.saturating_sub(self.advanced);
            let step = match (
                cells_move,
                flowing_ma != 0.0 || self.world.current_ma != 0.0,
            ) {
                (false, _) => left,
                (true, true) => left.min(CELL_STEP),
                (true, false) => left.min(IDLE_STEP),
            };
            self.run_chip(self.advanced + step);
            if cells_move && flowing_ma != 0.0 {
                for cell in &mut self.rest.cells_mv {
                    *cell = self.cells.after(*cell, flowing_ma, step);
                }
            }
            self.update_world();
            if step == left {
                return;
            }
        }
    }

    fn run_chip(&mut self, until: Duration) {
        if self.is_powered() {
            let busy_until = self.device.busy_until().min(until);
            self.spent.chip += busy_until.saturating_sub(self.advanced);
            self.device.advance(until, &self.world);
        }
        self.advanced = until;
    }

    /// Works out the current that is asked for, and what real cells show under it.
    pub(super) fn update_world(&mut self) {
        let is_driven = self.sources.drives_cells();
        let stack = if is_driven { &self.world } else { &self.rest };
        self.world.current_ma = self.rest.current_ma + self.sources.current_ma(stack.stack_mv());
        if !is_driven {
            let overpotential_mv = self.cells.overpotential_mv(self.flowing_ma());
            for (cell, rest) in self.world.cells_mv.iter_mut().zip(&self.rest.cells_mv) {
                *cell = (rest + overpotential_mv).max(0.0);
            }
        }
    }

    pub(super) fn change_world(&mut self, change: impl Fn(&mut World)) {
        self.advance();
        let before_mv = self.world.cells_mv.clone();
        let open_circuit_mv = self.rest.cells_mv.clone();
        change(&mut self.world);
        change(&mut self.rest);
        if !self.sources.drives_cells() {
            self.rest.cells_mv = open_circuit_mv;
        }
        self.adopt_cell_voltages(&before_mv);
    }

    /// A cell that was just set shows exactly that voltage, under whatever current flows.
    fn adopt_cell_voltages(&mut self, before_mv: &[f64]) {
        if !self.sources.drives_cells() {
            let overpotential_mv = self.cells.overpotential_mv(self.flowing_ma());
            let cells = self.rest.cells_mv.iter_mut().zip(&self.world.cells_mv);
            for (index, (rest, shown)) in cells.enumerate() {
                if before_mv.get(index) != Some(shown) {
                    *rest = shown - overpotential_mv;
                }
            }
        }
        self.update_world();
    }

    pub(super) fn save(&mut self) -> Result<()> {
        let Some(state) = &self.state else {
            return Ok(());
        };
        state.store(
            (self.part, self.unit),
            self.advanced,
            &self.rest,
            self.cells,
            self.device.save(),
        )
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        // Two commands are never back to back, so work under way gets a moment to finish.
        if self.state.is_some() && self.is_powered() {
            self.advance();
            self.advanced += Duration::from_secs(1);
            self.device.advance(self.advanced, &self.rest);
        }
        // Every write was saved as it happened; only the passing of time can be lost here.
        let _ = self.save();
    }
}
