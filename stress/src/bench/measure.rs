//! Runs a case's contenders in turn, and sums up their rounds.

use std::fmt;
use std::time::{Duration, Instant};

use mrpq_bench::concurrent::threads::cores;
use mrpq_bench::{Case, Sample};
use serde::{Serialize, Serializer};

use crate::{interrupt, report};

/// How often a contender runs: at least once, and then as often as fits both limits.
#[derive(Clone, Copy)]
pub struct Effort {
    pub rounds: u32,
    pub budget: Duration,
}

#[derive(Serialize)]
pub struct CaseResult {
    pub name: String,
    pub threads: usize,
    pub oversubscribed: bool,
    pub contenders: Vec<ContenderResult>,
}

#[derive(Serialize)]
pub struct ContenderResult {
    pub name: String,
    /// The median of `rounds_ns`.
    pub ns: f64,
    /// `ns` over that of the case's first contender.
    pub ratio: f64,
    pub rounds_ns: Vec<f64>,
    /// The median of each further figure, in the workload's order.
    #[serde(serialize_with = "as_map")]
    pub figures: Vec<(&'static str, f64)>,
}

impl CaseResult {
    /// The name, with a mark if there were more threads than cores.
    pub fn heading(&self) -> String {
        format!("{}{}", self.name, if self.oversubscribed { " (oversubscribed)" } else { "" })
    }
}

impl ContenderResult {
    pub fn figure(&self, name: &str) -> Option<f64> {
        self.figures.iter().find(|figure| figure.0 == name).map(|figure| figure.1)
    }
}

fn as_map<S: Serializer>(figures: &[(&str, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(figures.iter().copied())
}

/// Each round runs every contender once, so that a drift in the machine's speed falls on them all.
/// Ctrl-C makes it `None`.
pub fn measure(case: &Case, effort: Effort, label: &str) -> Option<CaseResult> {
    let steps = u64::from(effort.rounds) * case.contenders.len() as u64;
    let progress = report::progress(label, Some(steps));
    let mut runs = vec![(Vec::new(), Duration::ZERO); case.contenders.len()];
    for _ in 0..effort.rounds {
        for (contender, (samples, spent)) in case.contenders.iter().zip(&mut runs) {
            if interrupt::requested() {
                return None;
            }
            let next = spent.checked_div(samples.len() as u32);
            if next.is_none_or(|next| *spent + next <= effort.budget) {
                progress.set_message(contender.name.clone());
                let start = Instant::now();
                samples.push((contender.run)());
                *spent += start.elapsed();
            }
            progress.inc(1);
        }
    }
    let baseline = median(runs[0].0.iter().map(|sample| sample.ns));
    let contenders = (case.contenders.iter().zip(&runs))
        .map(|(contender, (samples, _))| sum_up(&contender.name, samples, baseline))
        .collect();
    let (name, threads) = (case.name.clone(), case.threads);
    Some(CaseResult { name, threads, oversubscribed: threads > cores(), contenders })
}

fn sum_up(name: &str, samples: &[Sample], baseline: f64) -> ContenderResult {
    let rounds_ns: Vec<f64> = samples.iter().map(|sample| sample.ns).collect();
    let ns = median(rounds_ns.iter().copied());
    let figures = samples[0].figures.iter().map(|&(name, _)| {
        let all = samples.iter().flat_map(|sample| &sample.figures);
        (name, median(all.filter(|figure| figure.0 == name).map(|figure| figure.1)))
    });
    let figures = figures.collect();
    ContenderResult { name: name.into(), ns, ratio: ns / baseline, rounds_ns, figures }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

impl fmt::Display for CaseResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.heading())?;
        for ContenderResult { name, ns, ratio, rounds_ns, figures } in &self.contenders {
            let least = rounds_ns.iter().copied().fold(*ns, f64::min);
            let most = rounds_ns.iter().copied().fold(*ns, f64::max);
            write!(f, "  {name:<24}{ns:>10.1} ns {ratio:>7.2}x")?;
            writeln!(f, "   {least:.1} to {most:.1}, n = {}", rounds_ns.len())?;
            for line in figures.chunks(4) {
                let cells = line.iter().map(|(name, value)| format!("{name} {value:.1}"));
                writeln!(f, "      {}", cells.collect::<Vec<_>>().join("  "))?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    fn case() -> Case {
        let round = Cell::new(0);
        let varying = move || {
            let ns = [9.0, 1.0, 2.0][round.replace(round.get() + 1)];
            Sample { ns, figures: vec![("tail", 10.0 * ns)] }
        };
        Case::new("case", cores() + 1).with("ours", varying).with("peer", || 5.0)
    }

    #[test]
    fn results_are_medians_with_ratios_to_the_first_contender() {
        let result = measure(&case(), Effort { rounds: 3, budget: Duration::MAX }, "").unwrap();
        let [ours, peer] = &result.contenders[..] else { panic!("two contenders ran") };
        assert_eq!((ours.ns, ours.ratio, peer.ratio), (2.0, 1.0, 2.5));
        assert_eq!(ours.figures, [("tail", 20.0)]);
        assert!(result.oversubscribed);
    }

    #[test]
    fn a_contender_over_its_budget_still_runs_once() {
        let slow = || {
            std::thread::sleep(Duration::from_millis(1));
            1.0
        };
        let effort = Effort { rounds: 5, budget: Duration::ZERO };
        let result = measure(&Case::new("case", 1).with("slow", slow), effort, "").unwrap();
        assert_eq!(result.contenders[0].rounds_ns, [1.0]);
    }

    #[test]
    fn the_median_of_an_even_count_is_halfway() {
        assert_eq!(median([4.0, 1.0, 2.0, 9.0].into_iter()), 3.0);
    }
}
