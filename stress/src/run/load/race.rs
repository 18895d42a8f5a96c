//! Throughput beside `Mutex<BinaryHeap>`: the same inserts and pops, in interleaved rounds.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;

use indicatif::HumanCount;
use mrpq::Config;
use parking_lot::Mutex;
use serde::Serialize;

use super::heat::Heat;
use super::plan::Plan;
use super::pump::Pump;
use crate::report::{self, Failure};

const ROUNDS: usize = 5;
/// The backlog of a scheduler that keeps up with its work.
const SHORT_BACKLOG: u64 = 100;
/// A heat passes this many elements more than its backlog, at most.
const HEAT_LENGTH: u64 = 1 << 19;

/// A comparison is `None` if it was not asked for, or was cut short by Ctrl-C.
#[derive(Default, Serialize)]
pub struct Race {
    /// At the backlog of the checked run.
    comparison: Option<Comparison>,
    /// At a short backlog, unless that run's was one.
    short_comparison: Option<Comparison>,
}

/// Each figure is the median of the rounds.
#[derive(Serialize)]
struct Comparison {
    backlog: u64,
    elements: u64,
    rounds: usize,
    mrpq_per_second: f64,
    heap_per_second: f64,
    speedup: f64,
    speedup_range: [f64; 2],
}

impl Race {
    /// No heat passes more than `most_elements`, so a short run has a short race.
    pub fn run(
        config: Config<u64>,
        plan: &Plan,
        pump: &Pump,
        most_elements: u64,
    ) -> Result<Self, Failure> {
        let compare_at = |backlog: u64| {
            let elements = most_elements.min(backlog + HEAT_LENGTH);
            let priorities = Vec::from_iter((0..elements).map(|id| plan.first_priority(id)));
            let pump = Pump { backlog, ..pump.clone() };
            compare(config, &Heat { priorities: &priorities, pump: &pump, seed: plan.seed })
        };
        let is_deep = pump.backlog > SHORT_BACKLOG;
        let short_comparison = if is_deep { compare_at(SHORT_BACKLOG)? } else { None };
        Ok(Self { comparison: compare_at(pump.backlog)?, short_comparison })
    }
}

fn compare(config: Config<u64>, heat: &Heat<'_>) -> Result<Option<Comparison>, Failure> {
    let time_ours = || {
        let (producer, mut consumer) = mrpq::channel(config);
        // A refused insert shows as an element that is never popped.
        heat.time("mrpq", |(priority, id)| _ = producer.insert(priority, id), || consumer.pop())
    };
    let time_heap = || {
        let heap = Mutex::new(BinaryHeap::new());
        heat.time(
            "Mutex<BinaryHeap>",
            |element| heap.lock().push(Reverse(element)),
            || heap.lock().pop().map(|Reverse(element)| element),
        )
    };
    let backlog = heat.pump.backlog;
    let label = format!("racing at a backlog of {}", HumanCount(backlog));
    let bar = report::progress(&label, Some(ROUNDS as u64));
    let mut rates = [[0.0; 2]; ROUNDS];
    for (round, rates) in rates.iter_mut().enumerate() {
        bar.set_position(round as u64);
        // They take turns to go first.
        for contender in [round % 2, 1 - round % 2] {
            let rate = if contender == 0 { time_ours()? } else { time_heap()? };
            let Some(rate) = rate else { return Ok(None) };
            rates[contender] = rate;
        }
    }
    let sorted = |figure: fn([f64; 2]) -> f64| {
        let mut figures = rates.map(figure);
        figures.sort_by(f64::total_cmp);
        figures
    };
    let speedups = sorted(|[ours, heap]| ours / heap);
    Ok(Some(Comparison {
        backlog,
        elements: heat.priorities.len() as u64,
        rounds: ROUNDS,
        mrpq_per_second: sorted(|[ours, _]| ours)[ROUNDS / 2],
        heap_per_second: sorted(|[_, heap]| heap)[ROUNDS / 2],
        speedup: speedups[ROUNDS / 2],
        speedup_range: [speedups[0], speedups[ROUNDS - 1]],
    }))
}

impl fmt::Display for Race {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comparisons = Vec::from_iter(self.short_comparison.iter().chain(&self.comparison));
        if comparisons.is_empty() {
            return Ok(());
        }
        writeln!(
            f,
            "throughput  million elements a second, unchecked; medians of {ROUNDS} rounds"
        )?;
        writeln!(f, "{:>21} {:>7} {:>18}", "backlog", "mrpq", "Mutex<BinaryHeap>")?;
        for comparison in comparisons {
            let Comparison { speedup, speedup_range: [least, most], .. } = *comparison;
            writeln!(
                f,
                "{:>21} {:>7.2} {:>18.2}   {speedup:.2} times as fast ({least:.2} to {most:.2}{})",
                HumanCount(comparison.backlog).to_string(),
                comparison.mrpq_per_second / 1e6,
                comparison.heap_per_second / 1e6,
                if (least..=most).contains(&1.0) { ", a tie" } else { "" },
            )?;
        }
        Ok(())
    }
}
