//! The `bench` command: runs the cases of `mrpq-bench`, and reports medians and their ratios.

mod chart;
mod compare;
mod folder;
mod map;
mod measure;
mod progress;
mod ratio;
mod results;
mod select;
mod tables;

use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;
use clap::value_parser;
use mrpq_bench::concurrent::threads::cores;
use mrpq_bench::{Case, Settings};

use crate::interrupt;
use crate::report::{self, Failure};
use compare::Comparison;
use folder::Folder;
use progress::Progress;
use results::Results;

/// What `--quick` divides the sizes by.
const QUICK_SHRINK: usize = 1000;
const DEFAULT_ROUNDS: u32 = 5;

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
#[command(after_help = "\
A round runs each contender once, in turn, on the same input. A time is the median of the rounds, in \
nanoseconds an operation. A ratio (x) is a contender's time over the first one's in the same round: \
the median, with the range. It is a tie when the range includes 1.")]
pub struct Options {
    #[command(subcommand)]
    saved: Option<Saved>,
    /// Run only these workloads, each a name such as stream/1p, or a group such as stream or map/*/32
    #[arg(short, long, value_name = "NAMES", value_delimiter = ',')]
    workload: Vec<String>,
    /// Run only these contenders, such as mrpq,segqueue
    #[arg(short, long, value_name = "NAMES", value_delimiter = ',')]
    contender: Vec<String>,
    /// Run each contender this many times [default: 5]
    #[arg(short, long, value_parser = value_parser!(u32).range(1..=1000))]
    rounds: Option<u32>,
    /// Seeds the input
    #[arg(long, default_value_t = Settings::FULL.seed)]
    seed: u64,
    /// Run one round at a thousandth of the size, to see that it works
    #[arg(long)]
    quick: bool,
    /// List the workloads and their contenders, and run nothing
    #[arg(long, conflicts_with = "json")]
    list: bool,
    /// Write results.json and the charts to this directory. An unfinished run leaves earlier ones
    /// there alone, and goes to results.partial.json
    #[arg(short, long, value_name = "DIR", default_value = "target/bench")]
    out: PathBuf,
    /// Print JSON at the end, instead of tables along the way
    #[arg(long)]
    json: bool,
}

/// What can be done with saved results.
#[derive(clap::Subcommand)]
enum Saved {
    /// Compare two saved runs
    Compare {
        /// A results.json, or the directory that holds it
        before: PathBuf,
        /// The run to judge against it
        after: PathBuf,
        /// Print JSON instead of a table
        #[arg(long)]
        json: bool,
    },
    /// Print the documentation's tables from a saved run, as Markdown
    Table {
        /// A results.json, or the directory that holds it
        results: PathBuf,
        /// Print only this table [default: all that the run has results for]
        #[arg(value_parser = PossibleValuesParser::new(tables::names()))]
        name: Option<String>,
    },
    /// Print the heat chart of the map from a saved run, as SVG
    Chart {
        /// A results.json, or the directory that holds it
        results: PathBuf,
    },
}

pub fn execute(options: &Options) -> Result<(), Failure> {
    let lacking = |path: &Path, what: &str| {
        Failure::BadInput(format!("{}: the run has no results for {what}", path.display()))
    };
    match &options.saved {
        None => run(options),
        Some(Saved::Compare { before, after, json }) => {
            let runs = (Results::load(before)?, Results::load(after)?);
            let comparison = Comparison::new(&runs.0, &runs.1);
            if comparison.is_empty() {
                return Err(lacking(after, &format!("anything in {}", before.display())));
            }
            compare::mismatches(&runs.0, &runs.1).iter().for_each(|text| report::warn(text));
            report::print(&comparison, *json)
        }
        Some(Saved::Table { results, name }) => {
            let markdown = tables::markdown(&Results::load(results)?.cases, name.as_deref());
            let what = name.as_ref().map_or("any table".into(), |name| format!("table `{name}`"));
            report::print(&markdown.ok_or_else(|| lacking(results, &what))?, false)
        }
        Some(Saved::Chart { results }) => {
            let svg = chart::heat(&Results::load(results)?.cases)
                .map_err(|error| Failure::BadInput(format!("cannot draw the map: {error}")))?;
            report::print(&svg.ok_or_else(|| lacking(results, "the map"))?, false)
        }
    }
}

fn run(options: &Options) -> Result<(), Failure> {
    let shrink = if options.quick { QUICK_SHRINK } else { 1 };
    let settings = Settings { shrink, seed: options.seed };
    let mut cases = mrpq_bench::cases(settings);
    cases.push(crate::paths::grid_case(settings));
    let cases = select::select(cases, &options.workload, &options.contender)?;
    if options.list {
        return cases.iter().try_for_each(|case| {
            let names: Vec<&str> = case.contenders.iter().map(|c| c.name.as_str()).collect();
            report::print(&format!("{:<36} {}", case.name, names.join(" ")), false)
        });
    }
    let optimized = !cfg!(debug_assertions);
    if !optimized && !options.quick {
        report::warn("this is a debug build; measure with `cargo run --release`");
    }
    let (cores, seed) = (cores(), options.seed);
    // It counts as interrupted until it ends, since it may be killed.
    let mut results =
        Results { cores, seed, shrink, optimized, interrupted: true, cases: Vec::new() };
    let folder = Folder::open(&options.out)?;
    interrupt::listen();
    measure_all(cases, options, &mut results, &folder)?;
    let files = folder.finish(&results)?;
    let directory = report::one_line(&options.out.to_string_lossy());
    if !files.contains(&Results::FILE) {
        report::warn(&format!("the run did not end, so the earlier one in {directory} is kept"));
    }
    if options.json {
        return report::print(&results.to_json(), false);
    }
    for summary in map::summaries(&results.cases) {
        report::print(&summary.to_string(), false)?;
    }
    let files = if files.is_empty() { "nothing".to_owned() } else { files.join(", ") };
    let note = interrupt::note(results.interrupted);
    report::print(&format!("wrote {files} in {directory}{note}"), false)
}

/// Dropping a case frees its input.
fn measure_all(
    cases: Vec<Case>,
    options: &Options,
    results: &mut Results,
    folder: &Folder,
) -> Result<(), Failure> {
    let rounds = options.rounds.unwrap_or(if options.quick { 1 } else { DEFAULT_ROUNDS });
    let mut progress = Progress::new(&cases);
    for (index, case) in cases.into_iter().enumerate() {
        let starting = |contender: &str, part: f64| {
            progress.update(index, part, &format!("{} {contender}", case.name));
        };
        let Some(result) = measure::measure(&case, rounds, starting) else {
            return Ok(());
        };
        results.cases.push(result);
        folder.save_so_far(results)?;
        if !options.json {
            progress.suspend(|| report::print(&results.cases[index], false))?;
        }
    }
    results.interrupted = false;
    Ok(())
}
