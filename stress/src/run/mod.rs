//! The `run` command.

use crate::report::Failure;

#[derive(clap::Args)]
pub struct Options {}

pub fn execute(_options: &Options) -> Result<(), Failure> {
    Err(Failure::BadInput("`run` is not built yet".into()))
}
