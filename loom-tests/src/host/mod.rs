//! Stand-ins for the library's `table::host`.

#[cfg_attr(crossbeam_loom, path = "real_epoch.rs")]
pub(crate) mod epoch;
mod ordered;

use std::cell::Cell;

pub(crate) use epoch::{Guard, pin};
pub(crate) use ordered::OrderedMap;

use crate::explore::racer;
use crate::table::pool::IndexPool;

pub(crate) fn prepare() {}

pub(crate) fn prefetch(_address: *const u8) {}

loom::thread_local!(static BORROWS: Cell<bool> = Cell::new(false));

/// Runs `work` as a thread-local's destructor would, after the thread has given its index back.
pub fn with_borrowed_lane<R>(work: impl FnOnce() -> R) -> R {
    BORROWS.with(|borrows| borrows.set(true));
    let result = work();
    BORROWS.with(|borrows| borrows.set(false));
    result
}

/// A racer's place. The pool that gives out the real indices has models of its own.
pub(crate) struct ThreadIndex(u32);

impl ThreadIndex {
    pub(crate) fn own() -> Option<Self> {
        Some(Self::claim()).filter(|index| !index.is_borrowed())
    }

    pub(crate) fn claim() -> Self {
        Self(racer() as u32)
    }

    pub(crate) fn get(&self) -> u32 {
        self.0
    }

    pub(crate) fn is_borrowed(&self) -> bool {
        BORROWS.with(Cell::get)
    }
}

/// The library's private pool of thread indices and page numbers.
#[derive(Default)]
pub struct Pool(IndexPool);

impl Pool {
    /// Takes an index that nobody holds.
    pub fn take(&self) -> u32 {
        self.0.take()
    }

    /// Gives back an index that was taken.
    pub fn give_back(&self, index: u32) {
        self.0.give_back(index);
    }
}
