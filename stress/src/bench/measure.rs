//! Runs a case's contenders in turn, and sums up their rounds.

use std::fmt;
use std::time::Instant;

use mrpq_bench::concurrent::threads::cores;
use mrpq_bench::{Case, Sample};

use super::ratio::{Ratio, median, range};
use super::results::{CaseResult, ContenderResult};
use crate::interrupt;

/// Each round runs every contender once, so that a drift in the machine's speed falls on them all.
/// `starting` hears of each run, with the share of the case that is done. Ctrl-C makes it `None`.
pub fn measure(
    case: &Case,
    rounds: u32,
    mut starting: impl FnMut(&str, f64),
) -> Option<CaseResult> {
    let (start, count) = (Instant::now(), case.contenders.len());
    let (mut samples, runs) = (vec![Vec::new(); count], rounds as usize * count);
    for run in 0..runs {
        if interrupt::requested() {
            return None;
        }
        let contender = &case.contenders[run % count];
        starting(&contender.name, run as f64 / runs as f64);
        samples[run % count].push((contender.run)());
    }
    let contenders = (case.contenders.iter().zip(&samples))
        .map(|(contender, own)| sum_up(&contender.name, own, &samples[0]))
        .collect();
    let (name, threads, seconds) = (case.name.clone(), case.threads, start.elapsed().as_secs_f64());
    Some(CaseResult { name, threads, oversubscribed: threads > cores(), seconds, contenders })
}

fn sum_up(name: &str, samples: &[Sample], baseline: &[Sample]) -> ContenderResult {
    let times = |samples: &[Sample]| Vec::from_iter(samples.iter().map(|sample| sample.ns));
    let rounds_ns = times(samples);
    let ratio = Ratio::of_rounds(&rounds_ns, &times(baseline));
    let figures = samples[0].figures.iter().map(|&(name, _)| {
        let all = samples.iter().flat_map(|sample| &sample.figures);
        let values = all.filter(|figure| figure.0 == name).map(|figure| figure.1);
        (name.to_owned(), median(&Vec::from_iter(values)))
    });
    ContenderResult {
        name: name.into(),
        ns: median(&rounds_ns),
        ratio: ratio.median,
        ratio_range: [ratio.least, ratio.most],
        tie: ratio.is_tie(),
        rounds_ns,
        figures: figures.collect(),
    }
}

impl fmt::Display for CaseResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.heading())?;
        for (index, contender) in self.contenders.iter().enumerate() {
            let ContenderResult { name, ns, rounds_ns, figures, .. } = contender;
            let [least, most] = range(rounds_ns);
            let times = format!("({least:.1}–{most:.1})");
            let ratio = match index {
                0 => format!("n = {}", rounds_ns.len()),
                _ => format!("x {}", contender.over(&self.contenders[0])),
            };
            writeln!(f, "  {name:<24}{ns:>10.1} ns {times:<20} {ratio}")?;
            let cells = figures.iter().map(|(name, value)| format!("{name} {value:.1}"));
            for line in Vec::from_iter(cells).chunks(4) {
                writeln!(f, "      {}", line.join("  "))?;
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
        let result = measure(&case(), 3, |_, _| {}).unwrap();
        let [ours, peer] = &result.contenders[..] else { panic!("two contenders ran") };
        assert_eq!((ours.ns, ours.ratio, peer.ratio), (2.0, 1.0, 2.5));
        assert_eq!((peer.ratio_range, peer.tie), ([5.0 / 9.0, 5.0], true));
        assert_eq!((ours.figures.len(), ours.figure("tail")), (1, Some(20.0)));
        assert!(result.oversubscribed);
    }

    #[test]
    fn contenders_take_turns() {
        let mut turns = Vec::new();
        measure(&case(), 2, |name, done| turns.push(format!("{name} {done}")));
        assert_eq!(turns, ["ours 0", "peer 0.25", "ours 0.5", "peer 0.75"]);
    }
}
