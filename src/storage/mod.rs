//! The building blocks that both routes share. None of them knows of slots or priorities.

mod apart;
#[cfg(not(mrpq_loom))]
pub(crate) mod epoch;
mod indices;
mod lazy;
mod moves;
mod spin_lock;
#[cfg(not(mrpq_loom))]
pub(crate) mod thread_index;
mod tree;

#[cfg(mrpq_loom)]
pub(crate) use crate::stand_ins::{epoch, thread_index};
pub(crate) use apart::{Apart, Gap, gap};
pub(crate) use indices::{IndexPool, IndexStack};
pub(crate) use lazy::{LazyArray, OnceBox};
pub(crate) use moves::{hand_over, move_in, move_in_whole, move_out};
pub(crate) use spin_lock::{SpinGuard, SpinLock};
pub(crate) use tree::IndexTree;

/// Says which of two elements of one slot is older, when they have taken different routes.
pub(crate) type Tag = u64;

/// The floor of a route that holds nothing.
pub(crate) const VACANT: u64 = u64::MAX;

/// A way to pin the calling thread, for calls that seldom need to.
pub(crate) trait Pinner {
    fn pinned<R>(&self, work: impl FnOnce(&epoch::Guard<'_>) -> R) -> R;
}

/// The places of the bits that are set, lowest first.
#[inline]
pub(crate) fn bits(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let place = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(place)
    })
}
