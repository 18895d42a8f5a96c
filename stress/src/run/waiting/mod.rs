//! `run --waiting`: drives the waiting calls at random, and fails if a live waiter sleeps on.

mod board;
mod busy;
mod neglect;
mod plan;
mod round;
mod sender;
mod thief;
mod worker;

use std::fmt;
use std::time::Duration;

use indicatif::HumanCount;
use serde::Serialize;

use super::{Options, Session};
use crate::interrupt;
use crate::report::{self, Failure};
use board::Counts;
use busy::BusyCores;
use plan::Plan;
use round::{Fault, Round, Work};

/// Far longer than a thread waits to run, even on a loaded machine.
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Default, Serialize)]
struct Report {
    passed: bool,
    interrupted: bool,
    seconds: f64,
    seed: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    workers: Option<usize>,
    rounds: u64,
    busy_threads: usize,
    #[serde(flatten)]
    counts: Counts,
    /// The run stops at the first round with a fault.
    fault: Option<Fault>,
    failed: Option<Plan>,
}

pub fn execute(options: &Options, session: Session) -> Result<(), Failure> {
    let busy = options.busy.then(BusyCores::start).transpose()?;
    let busy_threads = busy.as_ref().map_or(0, BusyCores::threads);
    let (seed, workers) = (session.seed, options.workers);
    let work =
        if workers.is_some() { Work::Pool(thief::work) } else { Work::Channel(worker::work) };
    let mut report = Report { seed, workers, passed: true, busy_threads, ..Report::default() };
    while report.passed && (report.rounds == 0 || session.tick().is_some()) {
        let plan = Plan::new(seed.wrapping_add(report.rounds));
        let plan = workers.map_or(plan, |workers| plan.for_pool(workers));
        let (counts, fault) = Round { plan, work, patience: PATIENCE }.run()?;
        report.rounds += 1;
        report.counts += counts;
        (report.passed, report.fault, report.failed) =
            (fault.is_none(), fault, fault.map(|_| plan));
    }
    drop(busy);
    (report.seconds, report.interrupted) = (session.finish(), interrupt::requested());
    report::print(&report, options.json)?;
    report.fault.zip(report.failed).map_or(Ok(()), |(fault, plan)| {
        let mode = if options.busy { "--waiting --busy" } else { "--waiting" };
        let flags = super::flags(mode, workers, plan.seed);
        Err(Failure::Violation(format!("{fault} ({plan}), with {flags}")))
    })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seconds, seed, counts, .. } = self;
        let [inserted, popped, removed, rescheduled] =
            [counts.inserted, counts.popped, counts.removed, counts.rescheduled].map(HumanCount);
        let [rounds, dropped, idle] =
            [self.rounds, counts.futures_dropped, counts.futures_left_idle].map(HumanCount);
        writeln!(f, "waiting     {rounds} rounds in {seconds:.1} s, seed {seed}")?;
        if self.busy_threads > 0 {
            writeln!(f, "busy        {} computing, one on each core", self.busy_threads)?;
        }
        write!(f, "elements    {inserted} inserted, {popped} popped, {removed} removed, ")?;
        writeln!(f, "{rescheduled} rescheduled")?;
        writeln!(f, "futures     {dropped} dropped while waiting, {idle} left idle")?;
        let detail = self.fault.map_or("no waiter stalled".into(), |fault| fault.to_string());
        super::write_verdict(f, self.passed, self.interrupted, &detail)
    }
}
