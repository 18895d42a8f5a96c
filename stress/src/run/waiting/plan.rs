//! What one round does, drawn from its seed.

use std::fmt;
use std::time::{Duration, Instant};

use mrpq::Config;
use serde::Serialize;

/// Later than any run lasts between two bursts.
pub const FAR: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Slots {
    Exact,
    Narrow,
    /// One slot holds everything, so a far front hides the due elements behind it.
    Wide,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Plan {
    pub seed: u64,
    pub slots: Slots,
    /// Whether the workers take only elements that are due.
    pub due: bool,
    pub capacity: Option<usize>,
    pub producers: usize,
    /// A channel's one is a `Consumer`, and more share it.
    pub workers: usize,
    /// Whether the round ends with `close`, or else with the last producer's drop.
    pub closes: bool,
}

impl Plan {
    pub fn new(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self {
            seed,
            slots: [Slots::Exact, Slots::Narrow, Slots::Wide][random.usize(..3)],
            due: random.bool(),
            capacity: [None, Some(1), Some(3), Some(8)][random.usize(..4)],
            producers: random.usize(1..=3),
            workers: random.usize(1..=4),
            closes: random.bool(),
        }
    }

    /// The same round on a stealing pool. It has no due calls, and mostly is left to end by itself.
    pub fn for_pool(self, workers: usize) -> Self {
        Self { workers, due: false, closes: self.closes && self.due, ..self }
    }

    pub fn config(&self) -> Config<Instant> {
        let sliding = |resolution: Duration| {
            let now = Instant::now();
            Config::sliding(now..now + 1000 * resolution, resolution).expect("a short window")
        };
        let config = match self.slots {
            Slots::Exact => Config::exact(),
            Slots::Narrow => sliding(Duration::from_micros(100)),
            Slots::Wide => sliding(10 * FAR),
        };
        self.capacity.map_or(config, |capacity| config.bounded(capacity))
    }

    /// Each idle future may hold one unit of room, so this leaves one for the live waiters.
    pub fn most_idle(&self) -> usize {
        self.capacity.map_or(8, |capacity| capacity - 1)
    }

    /// The choices of the round's `thread`-th thread.
    pub fn random(&self, thread: usize) -> fastrand::Rng {
        fastrand::Rng::with_seed(self.seed.wrapping_mul(64).wrapping_add(thread as u64))
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { slots, producers, workers, .. } = self;
        let slots = format!("{slots:?}").to_lowercase();
        let wanted = if self.due { "due" } else { "any" };
        let bound = self.capacity.map_or("none".into(), |capacity| capacity.to_string());
        write!(f, "{slots} slots, bound {bound}, {producers} producers, ")?;
        write!(f, "{workers} workers taking {wanted} elements")
    }
}
