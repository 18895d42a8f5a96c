//! Short waits that keep the core.

use std::hint::spin_loop;
use std::time::{Duration, Instant};

/// Tries a lock a few more times, a microsecond or two apart. Each change of hands moves a dozen
/// cache lines, so workers that do little but pop get more done in longer turns.
#[cold]
pub(crate) fn stand_back<G>(try_lock: impl Fn() -> Option<G>) -> Option<G> {
    const TRIES: u32 = 4;
    const SPINS: u32 = 64;
    (0..TRIES).find_map(|_| ((0..SPINS).for_each(|_| spin_loop()), try_lock()).1)
}

/// The pauses between the looks of a thread that spins. They never give up the core.
pub(crate) struct Spin {
    pauses: u32,
    /// The clock is not read for a spin that is over at once.
    end: Option<Instant>,
    deadline: Option<Instant>,
}

impl Spin {
    /// Longer than it takes to wake a thread, or two that had both slept would never spin again.
    const LONGEST: Duration = Duration::from_micros(20);
    /// The pauses between two readings of the clock. Each such run has longer ones than the last.
    const RUN: u32 = 16;

    pub(crate) fn until(deadline: Option<Instant>) -> Self {
        Self { pauses: 0, end: None, deadline }
    }

    /// Returns false once it is time to sleep instead.
    #[inline]
    pub(crate) fn pause(&mut self) -> bool {
        self.pauses += 1;
        if self.pauses % Self::RUN == 0 || (self.pauses == 1 && self.deadline.is_some()) {
            let now = Instant::now();
            let end = *self.end.get_or_insert_with(|| now + Self::LONGEST);
            if now >= self.deadline.map_or(end, |deadline| deadline.min(end)) {
                return false;
            }
        }
        (0..1 << (self.pauses / Self::RUN).min(3)).for_each(|_| spin_loop());
        true
    }
}
