//! Choices that affect only speed, and that a model makes for itself.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// The most cells in a segment: what fits in its state word beside the flags. A function, so that a
/// model can set up a segment for each element.
#[inline]
pub(crate) fn segment_cells() -> usize {
    60
}

/// How many of a lane's inserts into a slot go to the log before the slot counts as busy: what the
/// lane has learnt. A model overrules that, to pick its route.
#[inline]
pub(crate) fn busy_after(learnt: u8) -> u8 {
    learnt
}

/// Where a search for a free desk starts. A function, so that a model's threads need not share one.
#[inline]
pub(crate) fn first_desk() -> u32 {
    0
}

/// Runs `work` on this thread's note of the desk that it had last, in whichever channel.
#[inline]
pub(crate) fn last_desk<R>(work: impl FnOnce(&Cell<u32>) -> R) -> R {
    // It has no destructor, so it can be used while the thread ends.
    thread_local!(static LAST_DESK: Cell<u32> = const { Cell::new(0) });
    LAST_DESK.with(work)
}

/// Counts an injector's insert, and returns how many whole runs of them this thread has made, plus a
/// number of its own, so that threads seldom fill the same shard.
#[inline]
pub(crate) fn count_injection(run: usize) -> usize {
    thread_local!(static INJECTIONS: Cell<usize> = const { Cell::new(0) });
    INJECTIONS.with(|count| {
        let own = (std::ptr::from_ref(count).addr() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        count.replace(count.get().wrapping_add(1)) / run + (own >> 48) as usize
    })
}

/// The clock by which a worker paces its looks.
#[derive(Default)]
pub(crate) struct Stopwatch(Option<Instant>);

impl Stopwatch {
    /// The time since the last call. The first lap is as long as any can be.
    pub(crate) fn lap(&mut self) -> Duration {
        let now = Instant::now();
        self.0.replace(now).map_or(Duration::MAX, |last| now - last)
    }
}
