//! New profiles: a family's values, written out with their comments and checked.

mod inputs;
mod render;
mod wrap;

use super::{Overrides, Profile};
use crate::chip::Chip;
use crate::chip::capabilities::draft::Draft;
pub use crate::chip::capabilities::draft::Outline;
use crate::chip::cell::starting::{CHARGE_C, DISCHARGE_C};
use crate::chip::settings::check;
use crate::error::{Error, Result, fail};
pub use inputs::{NamedChemistry, capacity_mah, cells, chemistry};
pub use wrap::wrap;

pub const WHOSE_VALUES: &str = "These values are packctl's own cautious guesses, not the chip \
    maker's or the cell maker's. Your cell's own datasheet decides.";

/// A profile that passes `check`.
pub struct Template {
    pub text: String,
    /// The pack that it is for, in words.
    pub subject: String,
    pub assumptions: Vec<String>,
    /// What may make this pack unfit, which the user must judge.
    pub cautions: Vec<String>,
    preparations: Vec<String>,
}

impl Template {
    /// Fails, naming the cause, where such a pack cannot be safe.
    pub fn new(chip: Chip, outline: &Outline) -> Result<Self> {
        let draft = draft(chip, outline)?;
        let mut template = Self {
            text: String::new(),
            subject: subject(chip, outline),
            assumptions: [assumed_of_cell(outline, &draft), draft.assumptions.clone()].concat(),
            cautions: draft.cautions.clone(),
            preparations: draft.preparations.clone(),
        };
        template.text = render::profile(chip, &template, &draft);
        let profile = Profile::parse(&template.text, &Overrides::default()).map_err(unfit)?;
        let problems = profile.problems();
        check::refuse_errors(&problems).map_err(unfit)?;
        let warnings = problems.iter().map(ToString::to_string);
        template.cautions.extend(warnings);
        Ok(template)
    }

    /// What to do with the profile, once it is in `file`.
    pub fn next_steps(&self, file: &str) -> Vec<String> {
        let steps = [
            "Correct [cell] from your cell's datasheet, then the settings and the names.".into(),
            format!("Check the file after each edit:\npackctl settings check {file}"),
            format!(
                "Try it on a simulated pack:\npackctl provision {file} --bus sim:blank --serial 1 \
                 --records trial --yes"
            ),
        ];
        [&steps[..], &self.preparations].concat()
    }
}

fn draft(chip: Chip, outline: &Outline) -> Result<Draft> {
    let Some(family) = chip.configuration()?.proposals() else {
        fail!(WrongChip, "the {chip}'s settings follow from its board, not from its cell alone";
            next "start from the example that `packctl example {chip}` prints");
    };
    family.draft(chip, outline)
}

fn unfit(error: Error) -> Error {
    error
        .without_places()
        .during("the new profile fails packctl's own check, so it is not written")
        .next("start from a file that `packctl example` lists, and report these arguments")
}

fn subject(chip: Chip, outline: &Outline) -> String {
    let (name, mah) = (outline.chemistry.typical().name, outline.capacity_mah);
    match outline.cells {
        1 => format!("{chip} with one {name} cell of {mah} mAh"),
        cells => format!("{chip} with {cells} {name} cells of {mah} mAh in series"),
    }
}

fn assumed_of_cell(outline: &Outline, draft: &Draft) -> Vec<String> {
    let starting = outline.chemistry.starting();
    let [charge, discharge] =
        [draft.cell.max_charge_ma, draft.cell.max_discharge_ma].map(Option::unwrap_or_default);
    vec![
        format!(
            "The voltages are for {} that take {} to {} mV.",
            starting.kind, starting.min, starting.max
        ),
        format!(
            "A cell takes a charge of {charge} mA at {} to {} °C, and gives {discharge} mA at {} \
             to {} °C.",
            CHARGE_C[0], CHARGE_C[1], DISCHARGE_C[0], DISCHARGE_C[1]
        ),
    ]
}

/// A heading and its items, `width` wide. An item's later lines are commands, and stay whole.
pub fn listed(heading: &str, items: &[String], width: usize) -> Vec<String> {
    let mut lines = Vec::from_iter((!items.is_empty()).then(|| heading.to_string()));
    for item in items {
        let (prose, commands) = item.split_once('\n').unwrap_or((item, ""));
        let marks = std::iter::once("-").chain(std::iter::repeat(" "));
        let wrapped = marks.zip(wrap(prose, width - "  - ".len()));
        lines.extend(wrapped.map(|(mark, line)| format!("  {mark} {line}")));
        lines.extend(commands.lines().map(|command| format!("      {command}")));
    }
    lines
}
