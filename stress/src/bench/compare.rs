//! Sets two saved runs side by side.

use std::fmt;

use indexmap::IndexMap;
use serde::Serialize;

use super::ratio::{geometric_mean, range};
use super::results::{ContenderResult, Results};
use crate::report::one_line;

/// With fewer rounds than this, two runs of the same code would often not overlap.
const LEAST_ROUNDS: usize = 3;

#[derive(Serialize)]
pub struct Comparison<'a> {
    changes: Vec<Change<'a>>,
    /// The geometric mean of our contenders' changes.
    ours: Option<f64>,
    /// The same for the peers. Their code is the same in both runs, so this is the machine's drift.
    peers: Option<f64>,
    /// How many results are in one run and not in the other.
    only_before: usize,
    only_after: usize,
}

#[derive(Serialize)]
struct Change<'a> {
    case: &'a str,
    contender: &'a str,
    before_ns: f64,
    after_ns: f64,
    /// `after_ns` over `before_ns`.
    change: f64,
    verdict: &'static str,
    #[serde(skip)]
    ours: bool,
}

/// The ways in which the two runs were not taken alike.
pub fn mismatches(before: &Results, after: &Results) -> Vec<String> {
    let settings = |run: &Results| {
        let Results { cores, seed, shrink, optimized, .. } = run;
        let values =
            [cores.to_string(), seed.to_string(), shrink.to_string(), optimized.to_string()];
        ["cores", "seed", "shrink", "optimized"].into_iter().zip(values)
    };
    let differing = settings(before).zip(settings(after)).filter(|(before, after)| before != after);
    differing
        .map(|((name, was), (_, is))| format!("the runs differ in `{name}`: {was} and {is}"))
        .collect()
}

impl<'a> Comparison<'a> {
    pub fn new(before: &'a Results, after: &'a Results) -> Self {
        let (before, after) = (by_name(before), by_name(after));
        let changes = Vec::from_iter(after.iter().filter_map(|(&(case, contender), &is)| {
            let was = *before.get(&(case, contender))?;
            let (change, verdict, ours) = (is.ns / was.ns, verdict(was, is), is.is_ours());
            Some(Change {
                case,
                contender,
                before_ns: was.ns,
                after_ns: is.ns,
                change,
                verdict,
                ours,
            })
        }));
        let [ours, peers] = [true, false].map(|ours| {
            let side = changes.iter().filter(|row| row.ours == ours && row.change.is_normal());
            geometric_mean(&Vec::from_iter(side.map(|row| row.change)))
        });
        let [only_before, only_after] = [before, after].map(|run| run.len() - changes.len());
        Self { changes, ours, peers, only_before, only_after }
    }

    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }
}

fn by_name(run: &Results) -> IndexMap<(&str, &str), &ContenderResult> {
    let cases = run.cases.iter();
    cases
        .flat_map(|case| case.contenders.iter().map(|entry| ((&*case.name, &*entry.name), entry)))
        .collect()
}

/// Rounds of different runs cannot be paired, so a change counts only if their ranges do not meet.
fn verdict(before: &ContenderResult, after: &ContenderResult) -> &'static str {
    let [[was_least, was_most], [least, most]] = [before, after].map(|run| range(&run.rounds_ns));
    if before.rounds_ns.len().min(after.rounds_ns.len()) < LEAST_ROUNDS {
        "too few rounds"
    } else if most < was_least {
        "faster"
    } else if least > was_most {
        "slower"
    } else {
        "tie"
    }
}

impl fmt::Display for Comparison<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for rows in self.changes.chunk_by(|a, b| a.case == b.case) {
            writeln!(f, "{}", one_line(rows[0].case))?;
            for Change { contender, before_ns, after_ns, change, verdict, .. } in rows {
                write!(f, "  {:<24}{before_ns:>10.1} to {after_ns:>10.1} ns", one_line(contender))?;
                writeln!(f, " {change:>7.2}x  {verdict}")?;
            }
        }
        for (side, mean) in [("ours", self.ours), ("the peers, which shows drift", self.peers)] {
            if let Some(mean) = mean {
                writeln!(f, "time after over time before, geometric mean of {side}: {mean:.2}")?;
            }
        }
        let Self { only_before, only_after, .. } = self;
        write!(f, "not compared: {only_before} only before, {only_after} only after")
    }
}
