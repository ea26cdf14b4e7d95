//! `erase`.

use anyhow::Result;
use packctl::Code;
use packctl::unstable::calibrate::{self, Found};
use packctl::unstable::families::raj240::{Raj240, erase};
use packctl::unstable::{Connection, Family, Fixture, Flow, Options, Pack, Search};

use crate::calibrate::{BenchArgument, comparisons_json, levels};
use crate::context::Context;
use crate::output::Output;

const FAMILY: Option<&dyn Family> = Some(&Raj240);

#[derive(Clone, Copy, clap::ValueEnum)]
enum Area {
    Calibration,
    History,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// Neither can be put back. With no calibration the pack is unprotected; it is saved first if
    /// --chip names the part, and its errors if there is a bench. The history is the learned
    /// capacity and usage
    area: Area,
    #[command(flatten)]
    bench: BenchArgument,
}

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    let spec = arguments.bench.spec()?;
    if let Area::History = arguments.area {
        if spec.is_some() {
            Err(Code::Usage
                .error("the history needs no bench")
                .next("leave out --bench"))?;
        }
        return context.act(FAMILY, erase::history);
    }
    let levels = levels(context)?;
    let (connection, options) = context.connect(Some(Raj240.descriptor().chips[0]))?;
    let Some(mut fixture) = connection.fixture(spec.as_ref(), &options)? else {
        let pack = &mut open(context, Search::USUAL, connection, options)?;
        let found = Found::unmeasured(pack, "there is no --bench".into());
        return Ok(conclude(pack, &found)?);
    };
    let job = |fixture: &mut Fixture| {
        let pack = &mut open(context, Search::AFTER_POWER_UP, connection, options)?;
        let found = match Found::measure(pack, fixture, &levels) {
            // A bench that nobody asked for must not stand in the way.
            Err(error) if spec.is_none() && error.code() == Code::Bench => {
                fixture.set(levels.verify_mv, Flow::None)?;
                Found::unmeasured(pack, error.to_string())
            }
            found => found?,
        };
        let status = calibrate::capability(pack.chip())?.status(pack, &levels);
        if !fixture.abilities.cell_source && status.is_ok_and(|status| status.points == 2) {
            pack.host().warn(
                "this bench cannot make a new calibration: the pack is set for two points, which \
                 need a cell simulator",
            );
        }
        conclude(pack, &found)
    };
    Ok(fixture.run(&levels, job)?)
}

fn open(
    context: &mut Context,
    search: Search,
    connection: Connection,
    options: Options,
) -> packctl::Result<Pack> {
    let mut pack = search.only(FAMILY).open(connection.link, options)?;
    context.found(&pack);
    erase::prepare(&mut pack)?;
    Ok(pack)
}

fn conclude(pack: &mut Pack, found: &Found) -> packctl::Result<Output> {
    let done = erase::calibration(pack, found.for_archive())?;
    Ok(Output::done(done).with("as_found", comparisons_json(&found.errors)))
}
