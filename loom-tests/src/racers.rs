//! Who is running in a model, and whether its race has begun.

use std::cell::Cell;

/// The most threads in a race.
pub(crate) const RACERS: usize = 3;

loom::thread_local!(pub(crate) static RACER: Cell<usize> = Cell::new(0));
thread_local!(pub(crate) static RACING: Cell<bool> = const { Cell::new(false) });

/// The calling thread's place in its race. Outside a race it is 0, so the first racer carries on
/// with the lane that the set-up used.
pub(crate) fn racer() -> usize {
    RACER.with(Cell::get)
}

pub(crate) fn is_racing() -> bool {
    RACING.get()
}

/// Runs bookkeeping as a part of the step before it. It must not block.
pub(crate) fn in_same_step<R>(work: impl FnOnce() -> R) -> R {
    loom::stop_exploring();
    let result = work();
    loom::explore();
    result
}
