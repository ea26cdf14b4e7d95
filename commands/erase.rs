//! `erase`.

use anyhow::Result;
use packctl::Code;
use packctl::unstable::calibrate::Found;
use packctl::unstable::families::raj240::{Raj240, erase};
use packctl::unstable::{Connection, Family, Fixture, Flow, Options, Pack, Profile, Search};

use crate::calibrate::{BenchArgument, comparisons_json};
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
    /// The calibration is saved first, with its errors if there is a bench; it cannot be put back,
    /// and without one the pack is unprotected. The history is the learned capacity and usage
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
    let levels = context
        .profile()?
        .map_or_else(Profile::usual_levels, Profile::levels);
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
