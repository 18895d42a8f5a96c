//! The pool of thread indices and page numbers: one holder at a time, each after the last.

use loom::cell::Cell;
use mrpq_loom::{Pool, explore, race, race3};

/// A pool with 0 on top of 1, and plain memory that belongs to whoever holds each index.
#[derive(Default)]
struct Lanes {
    pool: Pool,
    uses: [Cell<u32>; 4],
}

impl Lanes {
    fn with_two_free() -> Self {
        let lanes = Self::default();
        let taken = [lanes.take(), lanes.take()];
        taken.into_iter().rev().for_each(|index| lanes.pool.give_back(index));
        lanes
    }

    fn take(&self) -> u32 {
        let index = self.pool.take();
        let uses = &self.uses[index as usize];
        uses.set(uses.get() + 1);
        index
    }

    fn borrow(&self) -> u32 {
        let index = self.take();
        self.pool.give_back(index);
        index
    }
}

#[test]
fn an_index_passes_from_one_holder_to_the_next() {
    explore([(0, 0), (0, 1), (1, 0)], || {
        let lanes = Lanes::with_two_free();
        race(|| lanes.borrow(), || lanes.borrow())
    });
}

/// The first thread reads that 1 lies under 0. Then the second takes both, and gives back 0.
#[test]
fn a_stalled_take_fails_though_the_same_index_is_on_top_again() {
    explore([[0, 1, 2]], || {
        let lanes = Lanes::with_two_free();
        let shuffle = || {
            let (first, second) = (lanes.take(), lanes.take());
            lanes.pool.give_back(first);
            second
        };
        let (stalled, kept) = race(|| lanes.take(), shuffle);
        let mut held = [stalled, kept, lanes.take()];
        held.sort_unstable();
        held
    });
}

#[test]
fn three_threads_never_share_an_index() {
    explore([0, 1, 2], || {
        let lanes = Lanes::with_two_free();
        race3(|| lanes.borrow(), || lanes.borrow(), || lanes.take()).2
    });
}
