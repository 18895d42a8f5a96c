//! The priorities of a cell, drawn before anything is timed.

use fastrand::Rng;
use mrpq::{Config, Priority};

use crate::Settings;

/// Threads claim work, and compare counts, once in this many elements.
pub const STRIDE: usize = 32;
/// How far priorities rise with each insert.
const PACE: u64 = 64;
const TIMED: usize = 1 << 18;
/// How many times thinner a changing density is at its thinnest.
const THIN: u64 = 1 << 13;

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
        // The heaps take ten times as long a step there.
        let timed = steps(if depth > TIMED { TIMED / 2 } else { TIMED });
        let depth = depth.div_ceil(settings.shrink);
        Self { depth, warm_up, timed, seed: settings.seed }
    }

    /// An insert lands this far ahead of the front at most, which keeps the depth as it is.
    fn spread(self) -> u64 {
        2 * PACE * self.depth.max(256) as u64
    }

    /// The map's priorities, in slots of this width.
    pub fn slotted(self, resolution: u64) -> Input<u64> {
        self.input(window(self.spread(), resolution), self.rising())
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

    /// Uniform over `count` levels, and independent of [`rising`](Self::rising).
    pub fn levels(self, count: u8) -> impl Iterator<Item = u8> {
        let mut rng = Rng::with_seed(self.seed).fork();
        std::iter::repeat_with(move || rng.u8(..count))
    }

    /// The map's order of elements, with stretches of [`THIN`] times the usual gaps between them.
    pub fn changing(self, resolution: u64) -> Input<u64> {
        const STRETCH: u64 = PACE << 15;
        let widen = |priority: u64| {
            let (pairs, within) = (priority / (2 * STRETCH), priority % (2 * STRETCH));
            let widened = pairs * STRETCH + within.saturating_sub(STRETCH);
            priority + widened * (THIN - 1)
        };
        self.input(window(THIN * self.spread(), resolution), self.rising().map(widen))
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

/// A window of twice the spread, or no window where that is too many slots.
fn window(spread: u64, resolution: u64) -> Config<u64> {
    Config::sliding(0..(2 * spread).max(64 * resolution), resolution)
        .or_else(|_| Config::sparse(0, resolution))
        .expect("the resolution is not zero")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many of the timed inserts fall in each slot that gets any.
    fn crowds(input: &Input<u64>, resolution: u64) -> Vec<usize> {
        let mut slots: Vec<u64> =
            input.timed.iter().map(|priority| priority / resolution).collect();
        slots.sort_unstable();
        slots.chunk_by(u64::eq).map(<[u64]>::len).collect()
    }

    #[test]
    fn a_resolution_of_1024_puts_16_elements_in_a_slot() {
        let slots = crowds(&Draws::new(1024, Settings::FULL).slotted(1024), 1024).len();
        assert_eq!((TIMED as f64 / slots as f64).round(), 16.0);
    }

    #[test]
    fn a_changing_density_has_half_of_its_elements_in_crowded_slots() {
        let crowds = crowds(&Draws::new(180, Settings::FULL).changing(65_536), 65_536);
        let crowded: usize = crowds.iter().filter(|&&crowd| crowd > 500).sum();
        let lonely: usize = crowds.iter().filter(|&&crowd| crowd < 4).sum();
        assert!(crowded.min(lonely) > TIMED * 45 / 100, "{crowded} and {lonely}");
    }
}
