//! Holding a pack's readings against the profile's limits.

use crate::bench::{Fixture, Levels};
use crate::chip::constant::Constant;
use crate::chip::pack::Pack;
use crate::error::Result;
use crate::field::{Field, Reading, Unit};
use crate::ops::verify;
use crate::profile::Profile;
use crate::profile::limits::Rule;
use crate::station::record::Measurement;

/// A measurement, and how it misses its limit if it does.
pub struct Judged {
    pub measurement: Measurement,
    pub miss: Option<String>,
}

pub fn judge_all(
    pack: &mut Pack,
    fixture: Option<&mut Fixture>,
    profile: &Profile,
    levels: &Levels,
) -> Result<Vec<Judged>> {
    let cells = pack.vitals().cells;
    let (mut fields, mut rules) = (Vec::new(), Vec::new());
    for limit in &profile.limits {
        fields.extend(limit.field.map_or(cells.clone(), |field| vec![field]));
        rules.resize(fields.len(), &limit.rule);
    }
    if let Some(fixture) = fixture {
        unload(pack, fixture, profile, levels, &fields)?;
    }
    if fields.is_empty() {
        return Ok(Vec::new());
    }
    let readings = pack.read_checked(&fields)?;
    let rows = fields.iter().zip(rules).zip(&readings);
    Ok(rows
        .map(|((field, rule), reading)| judge(field, rule, reading))
        .collect())
}

/// Verification has left its load on, which only some readings and a final state feel.
fn unload(
    pack: &mut Pack,
    fixture: &mut Fixture,
    profile: &Profile,
    levels: &Levels,
    fields: &[&Field],
) -> Result<()> {
    let feels_load = |field: &&Field| match field.quantity_unit() {
        Unit::Milliamp => true,
        Unit::Millivolt => !fixture.abilities.cell_source,
        _ => false,
    };
    let must_settle = fixture.is_loaded() && fields.iter().any(feels_load);
    if must_settle || !profile.final_states.is_empty() {
        fixture.unload(levels)?;
    }
    if must_settle {
        let settling = verify::capability(pack)?.prepare(pack)?.settling;
        pack.link.wait(settling)?;
    }
    Ok(())
}

pub fn judge(field: &Field, rule: &Rule, reading: &Reading) -> Judged {
    // A chip may offer a stand-in for a value that it cannot give. That is a missing measurement.
    let is_itself = reading.field() == field;
    let (pass, expected) = (is_itself && rule.allows(reading), rule.describe(field));
    let miss = (!pass).then(|| format!("{} is {reading}, and must be {expected}", field.name));
    let mut measurement = Measurement {
        name: field.name.into(),
        pass,
        ..Measurement::default()
    };
    if let Rule::Between { low, high } = *rule {
        (measurement.low, measurement.high) = (low, high);
        measurement.value = reading.quantity().filter(|_| is_itself);
        measurement.unit = field.quantity_unit().symbol().into();
    } else {
        (measurement.expected, measurement.found) = (Some(expected), Some(reading.to_string()));
    }
    Judged { measurement, miss }
}

/// A limit on a constant that the calibration does not have fails.
pub fn judge_constants(constants: &[Constant], profile: &Profile) -> Vec<Judged> {
    let mut judged = Vec::new();
    for limit in &profile.constant_limits {
        let before = judged.len();
        for constant in constants
            .iter()
            .filter(|constant| constant.kind == limit.kind)
        {
            let mut constant = constant.clone();
            constant.narrow(limit.low, limit.high, "that is the profile's limit");
            judged.push(Judged {
                measurement: (&constant).into(),
                miss: constant.miss(),
            });
        }
        if judged.len() == before {
            let (name, unit) = (limit.kind.name.to_string(), limit.kind.symbol.into());
            judged.push(Judged {
                miss: Some(format!(
                    "{name} has a limit, and this calibration has no such value"
                )),
                measurement: Measurement {
                    name,
                    unit,
                    low: limit.low,
                    high: limit.high,
                    ..Measurement::default()
                },
            });
        }
    }
    judged
}
