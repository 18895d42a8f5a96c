//! Pauses for a thread whose inserts keep overlapping others'.
//!
//! Inserts that take turns move each of three cache lines to and fro, and runs of them do not.

use std::cell::Cell;
use std::hint::spin_loop;

use crate::storage::Tag;
use crate::sync::CONTENTION_SPINS;

/// Overlaps are chance unless they come within this many tickets of each other.
const CLOSE: Tag = 16;
/// A pause doubles if the last one bought a run of fewer tickets than this, for each of its spins.
const TICKETS_A_SPIN: Tag = 4;
const MOST_DOUBLINGS: u32 = 2;

/// A thread's last overlap and last pause, by their inserts' tags.
#[derive(Clone, Copy)]
struct History {
    overlapped: Tag,
    paused: Tag,
    doublings: u32,
}

impl History {
    const NONE: Self = Self { overlapped: 0, paused: 0, doublings: 0 };

    /// Notes an overlap. If it calls for a pause, this returns how often that is doubled.
    fn note(&mut self, tag: Tag) -> Option<u32> {
        if tag.wrapping_sub(std::mem::replace(&mut self.overlapped, tag)) > CLOSE {
            return None;
        }
        let run = tag.wrapping_sub(std::mem::replace(&mut self.paused, tag));
        let was_short = run < TICKETS_A_SPIN * Tag::from(CONTENTION_SPINS << self.doublings);
        self.doublings = if was_short { MOST_DOUBLINGS.min(self.doublings + 1) } else { 0 };
        Some(self.doublings)
    }
}

/// The insert with this tag has just overlapped another.
#[cold]
pub(super) fn give_way(tag: Tag) {
    thread_local!(static HISTORY: Cell<History> = const { Cell::new(History::NONE) });
    let mut history = HISTORY.get();
    let spins = history.note(tag).map_or(0, |doublings| CONTENTION_SPINS << doublings);
    HISTORY.set(history);
    (0..spins).for_each(|_| spin_loop());
}

#[cfg(all(test, not(mrpq_loom)))]
mod tests {
    use super::*;

    #[test]
    fn pauses_lengthen_while_runs_are_short_and_chance_overlaps_bring_none() {
        let mut history = History::NONE;
        let pauses = [5000, 5020, 5021, 5022, 5023, 5024, 9000, 9001].map(|tag| history.note(tag));
        assert_eq!(pauses, [None, None, Some(0), Some(1), Some(2), Some(2), None, Some(0)]);
    }
}
