//! When the consumer slides the window.
//!
//! Producers read its position on each logged insert, so a short move waits for some pops.

use crate::config::{Config, TableKind};
use crate::priority::Priority;
use crate::table::Table;

/// A move is made after this many pops, or at once if it is this share of the window's length.
const POPS: u64 = 60;
const SHARE: u64 = 16;

/// A queue has exactly one, which is its cursor's.
pub(super) struct Slider {
    /// Where we last put the window.
    base: u64,
    /// A move this far is made at once.
    stride: u64,
    /// So is any move after this many pops.
    moves_after: u64,
}

impl Slider {
    /// For a fixed window, it is one whose move is never due.
    pub(super) fn new<P: Priority>(config: &Config<P>) -> Self {
        let (stride, moves_after) = match config.kind() {
            TableKind::Sliding => (config.slots() / SHARE, 0),
            _ => (u64::MAX, u64::MAX),
        };
        Self { base: config.first_slot(), stride, moves_after }
    }

    /// Follows the pop from `slot` that has brought the count to `popped`.
    #[inline]
    pub(super) fn follow<E>(&mut self, (popped, slot): (u64, u64), table: &Table<E>) {
        if popped >= self.moves_after || self.base.abs_diff(slot) >= self.stride {
            self.slide((popped, slot), table);
        }
    }

    #[inline]
    pub(super) fn slide<E>(&mut self, (popped, slot): (u64, u64), table: &Table<E>) {
        if self.base != slot {
            (self.base, self.moves_after) = (slot, popped + POPS);
            table.slide_to(slot);
        }
    }
}
