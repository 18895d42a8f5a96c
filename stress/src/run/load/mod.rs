//! The default mode: a sustained load, with every element accounted for.

mod audit;
mod heat;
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
use serde::Serialize;

use super::routes::Routes;
use super::table::Table;
use super::{Options, Session};
use crate::interrupt;
use crate::report::{self, Failure};
use audit::{Audit, audit, audit_pool};
use ledger::Tally;
use memory::Memory;
pub use plan::Distribution;
use plan::Plan;
use pump::Pump;
use race::Race;

const DEFAULT_SLOTS: u64 = 4096;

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
    #[serde(flatten)]
    routes: Routes,
    #[serde(flatten)]
    race: Race,
    memory: Memory,
}

pub fn execute(options: &Options, session: Session) -> Result<(), Failure> {
    let plan = plan_from(options, session.seed)?;
    let config = plan.table.config(plan.slots, plan.resolution, plan.stable)?;

    let producers = options.producers.unwrap_or_else(crate::cores::spare_cores);
    let &Options { workers, backlog, .. } = options;
    let pump = Pump { producers, workers, backlog, crew: session.crew.clone() };

    // However short the run, it does some work to pass judgement on.
    let clock = |tally: &Tally| session.tick().or((tally.inserted == 0).then_some(Duration::ZERO));
    let (Audit { tally, memory }, routes) = if let Some(workers) = workers {
        let (injector, workers) = mrpq::stealing(config, workers);
        (audit_pool((&injector, workers), &plan, &pump, clock)?, injector.stats().into())
    } else {
        let (producer, mut consumer) = mrpq::channel(config);
        (audit((&producer, &mut consumer, &[]), &plan, &pump, clock)?, producer.stats().into())
    };
    let seconds = session.finish();

    let race = if options.no_compare || workers.is_some() || !tally.is_clean() {
        Race::default()
    } else {
        Race::run(config, &plan, &pump, tally.inserted)?
    };
    let (passed, interrupted) = (tally.is_clean(), interrupt::requested());
    let report = Report { passed, interrupted, seconds, pump, plan, tally, routes, race, memory };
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
    let table = options.table.unwrap_or(Table::Sliding);
    if matches!(table, Table::Fixed | Table::Ranked) {
        return Err(Failure::BadInput(
            "that --table needs --history; the load takes sliding, sparse or exact".into(),
        ));
    }
    let stable = options.stable || table.is_exact();
    let slots = options.slots.unwrap_or(DEFAULT_SLOTS);
    Ok(Plan { seed, table, stable, resolution, slots, spread, distribution, cancel, reschedule })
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
        let (backlog, seed) = (HumanCount(pump.backlog), plan.seed);
        let ends = match pump.workers {
            Some(workers) => [(pump.producers, "injector"), (workers, "worker")],
            None => [(pump.producers, "producer"), (1, "consumer")],
        };
        let [inserting, popping] =
            ends.map(|(count, end)| format!("{count} {end}{}", if count == 1 { "" } else { "s" }));
        writeln!(f, "load        {inserting}, {popping}, backlog {backlog}, seed {seed}")?;
        writeln!(f, "config      {}", plan.table.describe(plan.slots, plan.stable))?;
        let [inserted, popped, removed, rescheduled] =
            [tally.inserted, tally.popped, tally.removed, tally.rescheduled].map(HumanCount);
        writeln!(f, "checked     {inserted} inserted in {seconds:.1} s")?;
        writeln!(f, "{:12}{popped} popped, {removed} removed, {rescheduled} rescheduled", "")?;
        write!(f, "{}\n{}{}", self.routes, self.memory, self.race)?;
        super::write_verdict(f, self.passed, self.interrupted, &violations(tally))
    }
}
