//! What one thread of a model can change about how the shipped source treats its calls.

use std::cell::Cell;

#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {
    pub(crate) logs: bool,
    pub(crate) segment_cells: Option<usize>,
    pub(crate) lane: Option<u32>,
    pub(crate) is_ending: bool,
    pub(crate) spins: u32,
    pub(crate) shard: usize,
    pub(crate) has_long_tasks: bool,
}

loom::thread_local!(static SETTINGS: Cell<Settings> = Cell::default());

pub(crate) fn current() -> Settings {
    SETTINGS.with(Cell::get)
}

fn with<R>(settings: Settings, work: impl FnOnce() -> R) -> R {
    let before = SETTINGS.with(|cell| cell.replace(settings));
    let result = work();
    SETTINGS.with(|cell| cell.set(before));
    result
}

/// Runs `work` with no slot counting as busy. Otherwise every slot does, so an insert goes to the
/// table wherever the config and the window let it.
pub fn logging<R>(work: impl FnOnce() -> R) -> R {
    with(Settings { logs: true, ..current() }, work)
}

/// Runs `work` with a wait spinning for this many looks before it sleeps.
pub fn spinning<R>(spins: u32, work: impl FnOnce() -> R) -> R {
    with(Settings { spins, ..current() }, work)
}

/// Runs `work` with a segment for each element.
pub fn with_single_cells<R>(work: impl FnOnce() -> R) -> R {
    with_segment_cells(1, work)
}

/// Runs `work` with this many cells in each segment that it opens.
pub fn with_segment_cells<R>(cells: usize, work: impl FnOnce() -> R) -> R {
    with(Settings { segment_cells: Some(cells), ..current() }, work)
}

/// Runs `work` on the lane of the racer in this place, which must not be using it.
pub fn on_lane<R>(lane: u32, work: impl FnOnce() -> R) -> R {
    with(Settings { lane: Some(lane), ..current() }, work)
}

/// Runs `work` as a thread-local's destructor would, after the thread has given its index back.
pub fn without_a_lane<R>(work: impl FnOnce() -> R) -> R {
    with(Settings { is_ending: true, ..current() }, work)
}

/// Runs `work` with an injector's inserts going to this shard, and not to the first.
pub fn injecting_into<R>(shard: usize, work: impl FnOnce() -> R) -> R {
    with(Settings { shard, ..current() }, work)
}

/// Runs `work` with a worker's looks at every shard. Otherwise its tasks seem to take no time.
pub fn with_long_tasks<R>(work: impl FnOnce() -> R) -> R {
    with(Settings { has_long_tasks: true, ..current() }, work)
}
