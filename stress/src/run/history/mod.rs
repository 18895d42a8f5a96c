//! `run --history`: records many short runs call by call, and checks each against the promises.

mod call;
mod check;
mod length;
mod pool_rules;
#[cfg(test)]
mod pool_tests;
mod ranked;
mod record;
mod record_pool;
mod rule;
mod scenario;
mod stays;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::fmt;

use indicatif::HumanCount;
use mrpq::Config;
use serde::Serialize;

use super::crew::Crew;
use super::routes::Routes;
use super::subject::Numbered;
use super::table::Table;
use super::{Options, Session};
use crate::interrupt;
use crate::report::{self, Failure};
use call::{Action, History};
use check::check;
use ranked::Ranked;
use record::record;
use record_pool::record_pool;
use rule::{Breaches, Rule};
use scenario::{Scenario, Sweep};

#[derive(Default, Serialize)]
struct Report {
    passed: bool,
    interrupted: bool,
    seconds: f64,
    seed: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    workers: Option<usize>,
    histories: u64,
    calls: u64,
    overlapping_calls: u64,
    threads: BTreeSet<usize>,
    inserted: u64,
    popped: u64,
    removed: u64,
    rescheduled: u64,
    lengths_read: u64,
    #[serde(flatten)]
    routes: Routes,
    /// Those in which a slot switched from one route to the other.
    histories_on_both_routes: u64,
    lost: u64,
    duplicated: u64,
    misordered: u64,
    /// The sweep stops at the first history that breaks a rule.
    failed: Option<Scenario>,
    breaches: Breaches,
}

pub fn execute(options: &Options, session: Session) -> Result<(), Failure> {
    let (sweep, workers) = (Sweep::from(options), options.workers);
    let mut report = Report { seed: session.seed, workers, passed: true, ..Report::default() };
    while report.passed && (report.histories == 0 || session.tick().is_some()) {
        let scenario = sweep.scenario(session.seed.wrapping_add(report.histories));
        let (history, routes) = record_real(&scenario, &session.crew)?;
        report.routes.add(routes);
        report.histories_on_both_routes += u64::from(routes.switched());
        report.add(&scenario, &history, check(&history, &scenario));
    }
    (report.seconds, report.interrupted) = (session.finish(), interrupt::requested());
    report::print(&report, options.json)?;
    report.verdict()
}

fn record_real(scenario: &Scenario, crew: &Crew) -> Result<(History, Routes), Failure> {
    match scenario.table {
        Table::Ranked => record_on(scenario.bound(Config::<Ranked>::exact()), scenario, crew),
        _ => record_on(scenario.config()?, scenario, crew),
    }
}

fn record_on<P: Numbered>(
    config: Config<P>,
    scenario: &Scenario,
    crew: &Crew,
) -> Result<(History, Routes), Failure> {
    if scenario.stealing {
        let pool = mrpq::stealing::<P, u64>(config, scenario.consumers);
        let (history, last) = record_pool(pool, scenario, crew)?;
        return Ok((history, last.stats().into()));
    }
    let (producer, consumer) = mrpq::channel::<P, u64>(config);
    let history = match scenario.consumers {
        1 => record(&producer, &mut [consumer], scenario, crew),
        several => record(&producer, &mut vec![consumer.into_shared(); several], scenario, crew),
    }?;
    Ok((history, producer.stats().into()))
}

impl Report {
    fn add(&mut self, scenario: &Scenario, history: &History, breaches: Breaches) {
        self.histories += 1;
        self.calls += history.0.len() as u64;
        self.overlapping_calls += history.overlapping_calls() as u64;
        self.threads.insert(scenario.threads());
        for call in &history.0 {
            match &call.action {
                Action::Insert { result: Ok(()), .. } => self.inserted += 1,
                Action::Pop { result, .. } => self.popped += result.len() as u64,
                Action::Remove { result: Some(_), .. } => self.removed += 1,
                Action::Reschedule { result: Ok(()), .. } => self.rescheduled += 1,
                Action::Len { .. } => self.lengths_read += 1,
                _ => {}
            }
        }
        if !breaches.is_empty() {
            self.lost = breaches.count(Rule::Lost);
            self.duplicated = breaches.count(Rule::Duplicated);
            // On a stable queue, each breach of a thread's order is one of stable order too.
            let ties = if scenario.stable { Rule::StableOrder } else { Rule::ThreadOrder };
            self.misordered = breaches.count(Rule::SkippedLowerSlot) + breaches.count(ties);
            (self.passed, self.failed, self.breaches) = (false, Some(*scenario), breaches);
        }
    }

    fn verdict(&self) -> Result<(), Failure> {
        let Some(scenario) = self.failed else { return Ok(()) };
        let (summary, seed) = (self.breaches.summary(), scenario.seed);
        let flags = super::flags("--history", self.workers, seed);
        Err(Failure::Violation(format!("{summary} ({scenario}), with {flags}")))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seconds, seed, threads, .. } = self;
        let [histories, calls, overlapping] =
            [self.histories, self.calls, self.overlapping_calls].map(HumanCount);
        let [inserted, popped, removed, rescheduled] =
            [self.inserted, self.popped, self.removed, self.rescheduled].map(HumanCount);
        let [fewest, most] = [threads.first(), threads.last()].map(|count| count.unwrap_or(&0));
        writeln!(
            f,
            "histories   {histories} in {seconds:.1} s, on {fewest} to {most} threads, from seed {seed}"
        )?;
        writeln!(f, "calls       {calls}, of which {overlapping} overlapped another")?;
        writeln!(
            f,
            "elements    {inserted} inserted, {popped} popped, {removed} removed, {rescheduled} rescheduled"
        )?;
        let switched = HumanCount(self.histories_on_both_routes);
        writeln!(f, "{}; {switched} histories switched between them", self.routes)?;
        if let Some(scenario) = self.failed {
            writeln!(f, "failed      seed {}: {scenario}", scenario.seed)?;
        }
        for example in &self.breaches.examples {
            writeln!(f, "{:12}{example}", "")?;
        }
        super::write_verdict(f, self.passed, self.interrupted, &self.breaches.summary())
    }
}
