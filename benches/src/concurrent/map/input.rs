//! The priorities of a cell, drawn before anything is timed.

use fastrand::Rng;
use mrpq::{Config, Priority};

use crate::Settings;

/// Threads claim work, and compare counts, once in this many elements.
pub const STRIDE: usize = 32;
/// How far priorities rise with each insert.
const PACE: u64 = 64;
const TIMED: usize = 1 << 18;

/// What a queue is given, in this order.
pub struct Input<P: Priority> {
    pub config: Config<P>,
    /// Inserted before the first pop.
    pub backlog: Vec<P>,
    /// Untimed steps. A queue that puts off sorting its backlog does that here, where a heap did it
    /// in the untimed inserts.
    pub warm_up: Vec<P>,
    pub timed: Vec<P>,
}

/// The sizes of an input, and its seed.
#[derive(Clone, Copy)]
pub struct Draws {
    depth: usize,
    warm_up: usize,
    timed: usize,
    seed: u64,
}

impl Draws {
    pub fn new(depth: usize, settings: Settings) -> Self {
        let steps = |full: usize| settings.size(full).next_multiple_of(STRIDE);
        // Twice the depth replaces the whole backlog. The deepest queue has an eighth replaced.
        let warm_up = steps((2 * depth).clamp(1 << 13, 1 << 17));
        let depth = depth.div_ceil(settings.shrink);
        Self { depth, warm_up, timed: steps(TIMED), seed: settings.seed }
    }

    /// An insert lands this far ahead of the front at most, which keeps the depth as it is.
    fn spread(self) -> u64 {
        2 * PACE * self.depth.max(256) as u64
    }

    /// A window of twice the spread, or no window where that is too many slots.
    pub fn window(self, resolution: u64) -> Config<u64> {
        Config::sliding(0..(2 * self.spread()).max(64 * resolution), resolution)
            .or_else(|_| Config::sparse(0, resolution))
            .expect("the resolution is not zero")
    }

    /// The map's priorities. The lesser of two draws is how a queue that has long been running
    /// spreads its backlog.
    pub fn rising(self) -> impl Iterator<Item = u64> {
        let (mut rng, spread) = (Rng::with_seed(self.seed), self.spread());
        (0_usize..).map(move |index| match index.checked_sub(self.depth) {
            None => rng.u64(..spread).min(rng.u64(..spread)),
            Some(step) => PACE * step as u64 + rng.u64(..spread),
        })
    }

    pub fn input<P: Priority>(
        self,
        config: Config<P>,
        mut priorities: impl Iterator<Item = P>,
    ) -> Input<P> {
        let [backlog, warm_up, timed] = [self.depth, self.warm_up, self.timed]
            .map(|count| priorities.by_ref().take(count).collect());
        Input { config, backlog, warm_up, timed }
    }
}
