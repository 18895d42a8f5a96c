//! The `bench` command: runs the cases of `mrpq-bench`, and reports medians and their ratios.

mod chart;
mod map;
mod measure;

use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::value_parser;
use mrpq_bench::concurrent::threads::cores;
use mrpq_bench::{Case, Settings};
use serde::Serialize;

use crate::interrupt;
use crate::report::{self, Failure};
use measure::{CaseResult, Effort};

/// What `--quick` divides the sizes by.
const QUICK_SHRINK: usize = 1000;
const RESULTS_FILE: &str = "results.json";

#[derive(clap::Args)]
pub struct Options {
    /// Run only these workloads, each a name such as stream/1p, or a group such as stream or map/*/32
    #[arg(short, long, value_name = "NAMES", value_delimiter = ',')]
    workload: Vec<String>,
    /// Run only these contenders, such as mrpq,segqueue
    #[arg(short, long, value_name = "NAMES", value_delimiter = ',')]
    contender: Vec<String>,
    /// Run each contender this many times [default: as many as fit in 3 seconds, from 1 to 5]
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
    /// Write results.json and the charts to this directory
    #[arg(short, long, value_name = "DIR", default_value = "target/bench")]
    out: PathBuf,
    /// Print JSON at the end, instead of tables along the way
    #[arg(long)]
    json: bool,
}

/// The results of a run, and what they were measured on.
#[derive(Serialize)]
struct Results {
    cores: usize,
    seed: u64,
    shrink: usize,
    optimized: bool,
    interrupted: bool,
    cases: Vec<CaseResult>,
}

impl Results {
    fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("the results have only string keys")
    }
}

pub fn execute(options: &Options) -> Result<(), Failure> {
    let shrink = if options.quick { QUICK_SHRINK } else { 1 };
    let settings = Settings { shrink, seed: options.seed };
    let mut cases = mrpq_bench::cases(settings);
    cases.push(crate::paths::grid_case(settings));
    let cases = select(cases, options)?;
    if options.list {
        return cases.iter().try_for_each(|case| {
            let names: Vec<&str> = case.contenders.iter().map(|c| c.name.as_str()).collect();
            report::print(&format!("{:<32} {}", case.name, names.join(" ")), false)
        });
    }
    let optimized = !cfg!(debug_assertions);
    if !optimized && !options.quick {
        report::warn("this is a debug build; measure with `cargo run --release`");
    }
    let effort = match options.rounds.or(options.quick.then_some(1)) {
        Some(rounds) => Effort { rounds, budget: Duration::MAX },
        None => Effort { rounds: 5, budget: Duration::from_secs(3) },
    };
    let (cores, seed) = (cores(), options.seed);
    let mut results =
        Results { cores, seed, shrink, optimized, interrupted: false, cases: Vec::new() };
    interrupt::listen();
    // Saving first finds a bad directory at once. Saving after each case lets a run be killed.
    fs::create_dir_all(&options.out).map_err(|error| cannot_write(&options.out, &error))?;
    save(&results, &options.out)?;
    let total = cases.len();
    for (done, case) in cases.into_iter().enumerate() {
        let label = format!("{}/{total} {}", done + 1, case.name);
        let Some(result) = measure::measure(&case, effort, &label) else {
            results.interrupted = true;
            save(&results, &options.out)?;
            break;
        };
        if !options.json {
            report::print(&result, false)?;
        }
        results.cases.push(result);
        save(&results, &options.out)?;
    }
    if !options.json {
        map::summaries(&results.cases)
            .iter()
            .try_for_each(|line| report::print(&line.to_string(), false))?;
    }
    let files = [vec![RESULTS_FILE], draw(&results.cases, &options.out)?].concat().join(", ");
    let directory = report::one_line(&options.out.to_string_lossy());
    let wrote = format!("wrote {files} in {directory}{}", interrupt::note(results.interrupted));
    report::print(&if options.json { results.to_json() } else { wrote }, false)
}

fn save(results: &Results, directory: &Path) -> Result<(), Failure> {
    let path = directory.join(RESULTS_FILE);
    fs::write(&path, results.to_json() + "\n").map_err(|error| cannot_write(&path, &error))
}

/// Writes the charts that these cases have data for, and returns their names.
fn draw(cases: &[CaseResult], directory: &Path) -> Result<Vec<&'static str>, Failure> {
    let mut drawn = Vec::new();
    for (name, chart) in chart::CHARTS {
        let path = directory.join(name);
        if let Some(svg) = chart(cases).map_err(|error| cannot_write(&path, &error))? {
            fs::write(&path, svg).map_err(|error| cannot_write(&path, &error))?;
            drawn.push(name);
        }
    }
    Ok(drawn)
}

fn cannot_write(path: &Path, cause: &impl Display) -> Failure {
    Failure::BadInput(format!("cannot write {}: {cause}", path.display()))
}

/// Applies the filters. A name that selects nothing is an error.
fn select(mut cases: Vec<Case>, options: &Options) -> Result<Vec<Case>, Failure> {
    let covers = |name: &String, case: &Case| {
        let mut parts = case.name.split('/');
        name.split('/').all(|wanted| parts.next().is_some_and(|part| [part, "*"].contains(&wanted)))
    };
    let unknown = |what: String| Err(Failure::BadInput(format!("{what} (see `bench --list`)")));
    let (workloads, contenders) = (&options.workload, &options.contender);
    if let Some(name) = workloads.iter().find(|name| !cases.iter().any(|case| covers(name, case))) {
        return unknown(format!("there is no workload `{name}`"));
    }
    cases.retain(|case| workloads.is_empty() || workloads.iter().any(|name| covers(name, case)));
    for name in contenders {
        if !cases.iter().flat_map(|case| &case.contenders).any(|entry| entry.name == *name) {
            return unknown(format!("no chosen workload has a contender `{name}`"));
        }
    }
    for case in &mut cases {
        case.contenders.retain(|entry| contenders.is_empty() || contenders.contains(&entry.name));
    }
    cases.retain(|case| !case.contenders.is_empty());
    Ok(cases)
}
