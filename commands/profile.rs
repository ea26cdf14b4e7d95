//! `profile new`.

use anyhow::Result;

use crate::context::Context;
use crate::output::Output;

#[derive(clap::Subcommand)]
pub enum Command {
    New,
}

pub fn run(_: &mut Context, _: &Command) -> Result<Output> {
    Ok(Output::default())
}
