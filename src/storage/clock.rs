//! A channel's logical clock, whose readings say which of two inserts came first.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crossbeam_utils::CachePadded;

use crate::sync::AtomicU64;

/// A reading of the [`Clock`]. An insert that returned before another began has no higher a tag.
pub(crate) type Tag = u64;

/// Most inserts only read it, so it costs them no shared write.
#[derive(Default)]
pub(crate) struct Clock(CachePadded<AtomicU64>);

impl Clock {
    #[inline]
    pub(crate) fn now(&self) -> Tag {
        // Acquire: pairs with the tick of an intake, and shows that it has reset the log's floor.
        self.0.load(Acquire)
    }

    /// Puts later readings above all that were made before.
    pub(crate) fn advance(&self) {
        // Relaxed: only the value matters, and an update carries the last tick's release on.
        self.0.fetch_add(1, Relaxed);
    }

    /// A tag above all that were read before.
    #[inline]
    pub(crate) fn tick(&self) -> Tag {
        // Release and Acquire: as for `now`, on either side.
        self.0.fetch_add(1, AcqRel) + 1
    }
}
