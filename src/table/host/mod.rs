//! Services that other crates and the thread runtime give the table. The loom models have a
//! stand-in for each.

mod epoch;
mod ordered;
mod thread;

pub(super) use crate::prefetch::prefetch;
pub(super) use epoch::{Guard, pin};
pub(super) use ordered::OrderedMap;
pub(super) use thread::ThreadIndex;

/// Sets up what the process shares. That may block, so it is not left to the first insert.
pub(super) fn prepare() {
    epoch::collector();
    thread::prepare();
}
