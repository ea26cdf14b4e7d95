//! `doctor`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use packctl::Blame;
use packctl::unstable::doctor;
use packctl::unstable::findings::{Finding, Findings};
use packctl::unstable::self_test::SelfTest;
use packctl::unstable::slots::Station;

use crate::context::Context;
use crate::output::Output;

#[derive(clap::Args)]
pub struct Arguments {
    /// Test this station's adapters, instruments, clock and disk, which needs no pack
    #[arg(long, value_name = "FILE")]
    station: Option<PathBuf>,
    /// The station's folder of records [default: records]
    #[arg(long, value_name = "DIR", requires = "station")]
    records: Option<PathBuf>,
}

pub fn run(context: &mut Context, arguments: &Arguments) -> Result<Output> {
    let records = arguments.records.as_deref().unwrap_or(Path::new("records"));
    let findings = match &arguments.station {
        Some(path) => of_station(context, &Station::read(path)?, records)?,
        None => of_pack(context)?,
    };
    Ok(show(findings))
}

fn of_station(context: &mut Context, station: &Station, records: &Path) -> Result<Findings> {
    let (options, profile) = (context.options()?, context.profile()?.cloned());
    context.simulated = station.slots.iter().any(|slot| slot.bus.is_simulated());
    let test = SelfTest {
        setup: &context.setup(),
        options: &options,
        profile: profile.as_ref(),
        records,
    };
    crate::signals::await_clean_up();
    Ok(test.run(&station.slots)?.into_findings())
}

fn of_pack(context: &mut Context) -> Result<Findings> {
    let findings = match context
        .connect(None)
        .map_err(anyhow::Error::downcast::<packctl::Error>)
    {
        Ok((connection, options)) => doctor::doctor(connection.link, options)?,
        // An adapter that cannot be opened is a finding like any other.
        Err(Ok(error)) if error.blame() == Blame::Station => {
            let mut findings = Findings::default();
            findings.failed(error);
            findings
        }
        Err(error) => return Err(error.map_or_else(|other| other, Into::into)),
    };
    context.chip = findings.chip.or(context.chip);
    Ok(findings)
}

fn show(findings: Findings) -> Output {
    let lines = |finding: &Finding| {
        let next = finding
            .next
            .as_ref()
            .map(|next| format!("         next: {next}\n"))
            .unwrap_or_default();
        format!(
            "{:<8} {}\n{next}",
            format!("{:?}", finding.level).to_lowercase(),
            finding.message
        )
    };
    Output::text(&findings.list.iter().map(lines).collect::<String>())
        .with("findings", &findings.list)
        .failing(findings.failure)
}
