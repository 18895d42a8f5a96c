//! Stress tests, applications and benchmarks for mrpq.

mod bench;
mod cores;
mod input;
mod interrupt;
mod paths;
mod prefetch;
mod report;
mod run;
mod spread;
mod timers;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use report::Failure;

/// Stress tests, applications and benchmarks for the mrpq priority queue.
///
/// With no command it does `run`, whose options are below; `COMMAND --help` gives another's. It
/// exits with 0 when all is well, 1 when a check finds a violation, and 2 on bad options or input,
/// or if it cannot write. Ctrl-C gives the report so far, and a second one exits at once.
#[derive(Parser)]
#[command(name = "mrpq-stress", version, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: run::Options,
}

#[derive(Subcommand)]
enum Command {
    /// Race producers against a consumer and account for every element (the default)
    Run(run::Options),
    /// Replay a packet capture as connection timers
    Timers(timers::Options),
    /// Find shortest paths in a DIMACS graph, beside a binary heap
    Paths(paths::Options),
    /// Measure the queue beside its peers, and write JSON and charts
    Bench(bench::Options),
}

fn main() -> ExitCode {
    execute().map_or_else(|failure| fail(&failure), |()| ExitCode::SUCCESS)
}

fn execute() -> Result<(), Failure> {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) if error.use_stderr() => return Err(error.into()),
        Err(help) => return report::finish_output(help.print()),
    };
    match cli.command.unwrap_or(Command::Run(cli.run)) {
        Command::Run(options) => run::execute(&options),
        Command::Timers(options) => timers::execute(&options),
        Command::Paths(options) => paths::execute(&options),
        Command::Bench(options) => bench::execute(&options),
    }
}

fn fail(failure: &Failure) -> ExitCode {
    // With standard error gone, the exit code is all that is left to say it with.
    let _ = writeln!(std::io::stderr(), "mrpq-stress: {failure}");
    failure.exit_code()
}
