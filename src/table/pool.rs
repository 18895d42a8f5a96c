//! A lock-free supply of small numbers, which reuses those given back.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::buckets::Buckets;
use crate::sync::{AtomicU32, AtomicU64};

/// One change of the stack, in the upper half of `top`.
const CHANGE: u64 = 1 << 32;

#[derive(Default)]
pub(crate) struct IndexPool {
    /// A stack of free indices: a count of changes, then the top index plus one, or zero. The count
    /// fails a `take` whose top was taken and given back meanwhile.
    top: AtomicU64,
    /// For each free index, the one below it, in the same form.
    below: Buckets<AtomicU32>,
    never_used: AtomicU32,
}

impl IndexPool {
    pub(crate) fn take(&self) -> u32 {
        // Acquire, here and below: pairs with `give_back`, and shows the link below the top
        // and all that the index's last holder did.
        let mut top = self.top.load(Acquire);
        while let Some(index) = (top as u32).checked_sub(1) {
            // Relaxed: ordered by `top`, and a stale link fails the exchange.
            let below = self.below.get_or_grow(index).load(Relaxed);
            match self.top.compare_exchange(top, Self::changed(top, below), Acquire, Acquire) {
                Ok(_) => return index,
                Err(current) => top = current,
            }
        }
        // Relaxed: only uniqueness matters.
        let index = self.never_used.fetch_add(1, Relaxed);
        if index >= u32::MAX / 2 {
            // Over a terabyte of storage in use. Like a failed allocation, this cannot be survived.
            std::process::abort();
        }
        index
    }

    pub(crate) fn give_back(&self, index: u32) {
        let link = self.below.get_or_grow(index);
        // Relaxed: the old top is only copied. The link is published by the exchange.
        let mut top = self.top.load(Relaxed);
        loop {
            link.store(top as u32, Relaxed);
            // Release: pairs with `take`.
            match self.top.compare_exchange(top, Self::changed(top, index + 1), Release, Relaxed) {
                Ok(_) => return,
                Err(current) => top = current,
            }
        }
    }

    fn changed(top: u64, new_top: u32) -> u64 {
        (top & !(CHANGE - 1)).wrapping_add(CHANGE) | u64::from(new_top)
    }

    pub(super) fn bytes(&self) -> usize {
        self.below.bytes()
    }
}
