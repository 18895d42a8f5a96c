//! The longest single call, beside the pause of a queue that sorted its backlog all at once.

use std::hint::black_box;
use std::time::Instant;

use fastrand::Rng;
use mrpq::Config;

use super::peers::{RESOLUTION, SLOTS, sliding, sparse};
use crate::{Case, Sample, Settings};

/// A call's time is its least over this many identical runs, which leaves out the system's pauses.
pub const RUNS: usize = 3;
/// About one element a slot.
pub const SPREAD: u64 = RESOLUTION << 20;

/// The time reported is that of the longest call, and of the whole sort. `mrpq` is exact.
pub fn case(settings: Settings) -> Case {
    let backlog = Backlog::new(settings);
    Case::new("pauses/channel", 1)
        .with("mrpq", move || backlog.longest_call(Config::exact()))
        .with("mrpq-sliding", move || backlog.longest_call(sliding(SLOTS, RESOLUTION)))
        .with("mrpq-sparse", move || backlog.longest_call(sparse()))
        .with("sort-unstable", move || backlog.sort())
}

/// The nanoseconds of one sort of the whole backlog, which is what a pause is judged against.
pub fn one_sort(settings: Settings) -> f64 {
    Backlog::new(settings).sort()
}

#[derive(Clone, Copy)]
struct Backlog {
    size: usize,
    seed: u64,
}

impl Backlog {
    fn new(settings: Settings) -> Self {
        Self { size: settings.size(1 << 20), seed: settings.seed }
    }

    fn longest_call(self, config: Config<u64>) -> Sample {
        let mut least = vec![u64::MAX; 4 * self.size];
        (0..RUNS).for_each(|_| self.time_calls(config, &mut least));
        let longest = |calls: &[u64]| calls.iter().copied().max().unwrap_or(0) as f64;
        let (fill, rest) = least.split_at(self.size);
        let (hold, drain) = rest.split_at(2 * self.size);
        let phases = [("fill_max_ns", fill), ("hold_max_ns", hold), ("drain_max_ns", drain)];
        let figures = phases.map(|(name, calls)| (name, longest(calls))).into();
        Sample { ns: longest(&least), figures }
    }

    /// Fills, holds and drains a channel, and lowers each of `least` to its call's time.
    fn time_calls(self, config: Config<u64>, least: &mut [u64]) {
        let (producer, mut consumer) = mrpq::channel(config);
        let insert = |priority| producer.insert(priority, 0_u64).expect("the queue is open");
        let mut pop = || consumer.pop().expect("the queue is not empty").0;
        let (mut rng, mut calls, mut last) =
            (Rng::with_seed(self.seed), least.iter_mut(), Instant::now());
        let mut lap = || {
            let (least, now) = (calls.next().expect("four calls an element"), Instant::now());
            *least = ((now - last).as_nanos() as u64).min(*least);
            last = now;
        };
        for _ in 0..self.size {
            insert(rng.u64(..SPREAD));
            lap();
        }
        for _ in 0..self.size {
            let priority = pop();
            lap();
            insert(priority + rng.u64(..SPREAD));
            lap();
        }
        for _ in 0..self.size {
            black_box(pop());
            lap();
        }
    }

    fn sort(self) -> f64 {
        let once = |_| {
            let mut rng = Rng::with_seed(self.seed);
            let mut elements =
                Vec::from_iter((0..self.size as u64).map(|n| (rng.u64(..SPREAD), n)));
            let start = Instant::now();
            black_box(&mut elements).sort_unstable_by_key(|element| element.0);
            start.elapsed().as_nanos() as f64
        };
        (0..RUNS).map(once).fold(f64::INFINITY, f64::min)
    }
}
