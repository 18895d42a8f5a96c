//! The building blocks that both routes share. None of them knows of slots or priorities.

mod apart;
mod clock;
#[cfg(not(mrpq_loom))]
pub(crate) mod epoch;
mod indices;
mod lazy;
mod moves;
mod spin_lock;
#[cfg(not(mrpq_loom))]
pub(crate) mod thread_index;

#[cfg(mrpq_loom)]
pub(crate) use crate::stand_ins::{epoch, thread_index};
pub(crate) use apart::Apart;
pub(crate) use clock::{Clock, Tag};
pub(crate) use indices::{IndexPool, IndexStack};
pub(crate) use lazy::{LazyArray, OnceBox};
pub(crate) use moves::{hand_over, move_in, move_out};
pub(crate) use spin_lock::{SpinGuard, SpinLock};

/// The floor of a route that holds nothing.
pub(crate) const VACANT: u64 = u64::MAX;

/// A way to pin the calling thread, for calls that seldom need to.
pub(crate) trait Pinner {
    fn pinned<R>(&self, work: impl FnOnce(&epoch::Guard<'_>) -> R) -> R;
}
