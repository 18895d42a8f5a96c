//! The default mode: a sustained load on a sliding window, with every element accounted for.

mod audit;
mod job;
mod ledger;
mod memory;
mod plan;
mod pump;
mod race;
#[cfg(test)]
mod tests;

use std::fmt;
use std::time::Duration;

use indicatif::HumanCount;
use mrpq::Config;
use serde::Serialize;

use super::{Options, Session};
use crate::interrupt;
use crate::report::{self, Failure};
use audit::{Audit, audit};
use ledger::Tally;
use memory::Memory;
pub use plan::Distribution;
use plan::{BLOCK, Plan};
use pump::Pump;
use race::Comparison;

const DEFAULT_SLOTS: u64 = 4096;
/// The comparison passes this many elements more than the backlog, at most.
const RACE_LENGTH: u64 = 1 << 20;

#[derive(Serialize)]
struct Report {
    passed: bool,
    interrupted: bool,
    seconds: f64,
    #[serde(flatten)]
    pump: Pump,
    #[serde(flatten)]
    plan: Plan,
    #[serde(flatten)]
    tally: Tally,
    comparison: Option<Comparison>,
    memory: Memory,
}

pub fn execute(options: &Options, session: Session) -> Result<(), Failure> {
    let plan = plan_from(options, session.seed)?;
    let config = super::window(plan.slots, plan.resolution, Config::sliding)?;

    let producers = options.producers.unwrap_or_else(crate::spare_cores);
    let pump = Pump { producers, backlog: options.backlog, crew: session.crew.clone() };

    let (producer, mut consumer) = mrpq::channel(config);
    // However short the run, it does some work to pass judgement on.
    let clock = |tally: &Tally| session.tick().or((tally.inserted == 0).then_some(Duration::ZERO));
    let Audit { tally, memory } = audit((&producer, &mut consumer), &plan, &pump, clock)?;
    let seconds = session.finish();
    drop((producer, consumer));

    let comparison = if options.no_compare || !tally.is_clean() {
        None
    } else {
        let blocks = tally.inserted.min(pump.backlog + RACE_LENGTH).div_ceil(BLOCK);
        race::compare(config, &plan, &pump, blocks)?
    };
    let (passed, interrupted) = (tally.is_clean(), interrupt::requested());
    let report = Report { passed, interrupted, seconds, pump, plan, tally, comparison, memory };
    report::print(&report, options.json)?;
    if report.memory.level == Some(false) {
        report::warn("memory was still growing at the end of the run");
    }
    verdict(&report.tally, plan.seed)
}

fn plan_from(options: &Options, seed: u64) -> Result<Plan, Failure> {
    let &Options { resolution, spread, distribution, cancel, .. } = options;
    let reschedule = options.reschedule.unwrap_or((1.0 - cancel).min(0.1));
    if cancel + reschedule > 1.0 {
        return Err(Failure::BadInput("--cancel and --reschedule add up to more than 1".into()));
    }
    let slots = options.slots.unwrap_or(DEFAULT_SLOTS);
    Ok(Plan { seed, resolution, slots, spread, distribution, cancel, reschedule })
}

fn verdict(tally: &Tally, seed: u64) -> Result<(), Failure> {
    if tally.is_clean() {
        return Ok(());
    }
    Err(Failure::Violation(format!("{}, with --seed {seed}", violations(tally))))
}

fn violations(tally: &Tally) -> String {
    tally.violations().map(|(name, count)| format!("{count} {name}")).join(", ")
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { pump, plan, tally, seconds, .. } = self;
        let (producers, backlog, seed) = (pump.producers, HumanCount(pump.backlog), plan.seed);
        let plural = if producers == 1 { "" } else { "s" };
        writeln!(
            f,
            "load        {producers} producer{plural}, 1 consumer, backlog {backlog}, seed {seed}"
        )?;
        let [inserted, popped, removed, rescheduled] =
            [tally.inserted, tally.popped, tally.removed, tally.rescheduled].map(HumanCount);
        writeln!(f, "checked     {inserted} inserted in {seconds:.1} s")?;
        writeln!(f, "{:12}{popped} popped, {removed} removed, {rescheduled} rescheduled", "")?;
        write!(f, "{}", self.memory)?;
        if let Some(comparison) = &self.comparison {
            write!(f, "{comparison}")?;
        }
        super::write_verdict(f, self.passed, self.interrupted, &violations(tally))
    }
}
