//! `doctor`.

use anyhow::Result;
use packctl::Blame;
use packctl::unstable::doctor;
use packctl::unstable::findings::{Finding, Findings};

use crate::context::Context;
use crate::output::Output;

pub fn run(context: &mut Context) -> Result<Output> {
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
    Ok(
        Output::text(&findings.list.iter().map(lines).collect::<String>())
            .with("findings", &findings.list)
            .failing(findings.failure),
    )
}
