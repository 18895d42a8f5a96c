//! The searches on several threads, summed up beside the best on one.

use std::fmt;

use mrpq_bench::concurrent::threads::cores;
use serde::Serialize;

use super::NAMES;
use crate::spread::Spread;

/// One search on several threads.
pub struct Measured {
    pub ms: f64,
    pub relaxed_again: usize,
    pub finished_alone: bool,
}

#[derive(Serialize)]
pub struct Outcome {
    workers: usize,
    oversubscribed: bool,
    /// The queue with the least median time on one thread.
    one_thread: &'static str,
    one_thread_ms: f64,
    /// Whether that time is below all three of those that follow.
    one_thread_wins: bool,
    pool: Figures,
    locked_heap: Figures,
    multiqueue: Figures,
}

#[derive(Serialize)]
struct Figures {
    /// These two are medians.
    ms: f64,
    relaxed_again: u64,
    /// The one thread's time over this one's, round by round.
    speedup: Spread,
    /// The rounds in which the workers repeated so much that one thread finished the search.
    finished_alone: usize,
}

impl Outcome {
    /// From each round's searches, and the name and times of each search on one thread. `None`
    /// without a round.
    pub fn new(
        workers: usize,
        rounds: &[[Measured; 3]],
        one_thread: &[(&'static str, Vec<f64>)],
    ) -> Option<Self> {
        let medians = one_thread.iter().filter_map(|(name, times)| {
            Some((Spread::of(times.iter().copied())?.median, *name, times))
        });
        let (one_thread_ms, one_thread, times) = medians.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let figures = |queue: usize| {
            let own = rounds.iter().map(|round| &round[queue]);
            let relaxed_again = Spread::of(own.clone().map(|it| it.relaxed_again as f64))?;
            Some(Figures {
                ms: Spread::of(own.clone().map(|it| it.ms))?.median,
                relaxed_again: relaxed_again.median.round() as u64,
                finished_alone: own.clone().filter(|it| it.finished_alone).count(),
                speedup: Spread::of(own.zip(times).map(|(it, alone)| alone / it.ms))?,
            })
        };
        let (pool, locked_heap, multiqueue) = (figures(0)?, figures(1)?, figures(2)?);
        Some(Self {
            workers,
            oversubscribed: workers > cores(),
            one_thread,
            one_thread_ms,
            one_thread_wins: one_thread_ms < pool.ms.min(locked_heap.ms).min(multiqueue.ms),
            pool,
            locked_heap,
            multiqueue,
        })
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let note = if self.oversubscribed { " (more than the cores)" } else { "" };
        writeln!(
            f,
            "workers        {}{note}, beside the {} on one thread",
            self.workers, self.one_thread
        )?;
        let queues = NAMES.into_iter().zip([&self.pool, &self.locked_heap, &self.multiqueue]);
        for (name, Figures { ms, relaxed_again, speedup, finished_alone }) in queues.clone() {
            writeln!(
                f,
                "{name:<15}{ms:.3} ms, {speedup:.2} times as fast, {relaxed_again} relaxed again"
            )?;
            if *finished_alone > 0 {
                writeln!(
                    f,
                    "{:15}too much repeated: one thread finished {finished_alone} of the rounds",
                    ""
                )?;
            }
        }
        match queues.min_by(|a, b| a.1.ms.total_cmp(&b.1.ms)) {
            Some((name, _)) if !self.one_thread_wins => writeln!(f, "the {name} wins"),
            _ => writeln!(f, "one thread wins"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_workers_are_judged_against_the_best_median_on_one_thread() {
        let rounds = [(8.0, 5), (4.0, 9), (6.0, 70)].map(|(ms, relaxed_again)| {
            [ms + 1.0, ms + 2.0, ms].map(|ms| Measured {
                ms,
                relaxed_again,
                finished_alone: relaxed_again > 50,
            })
        });
        for (best, verdict) in [(3.0, "one thread wins\n"), (6.5, "the MultiQueue wins\n")] {
            let one_thread = [("lucky", vec![1.0, 9.0, 9.0]), ("steady", vec![best; 3])];
            let outcome = Outcome::new(2, &rounds, &one_thread).unwrap();
            assert_eq!((outcome.one_thread, outcome.one_thread_ms), ("steady", best));
            let Figures { ms, relaxed_again, speedup, finished_alone } = outcome.pool;
            assert_eq!(
                (ms, relaxed_again, speedup.median, finished_alone),
                (7.0, 9, best / 7.0, 1)
            );
            assert!(outcome.to_string().ends_with(verdict), "{outcome}");
        }
    }
}
