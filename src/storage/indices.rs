//! Lock-free collections of small numbers.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::lazy::LazyArray;
use crate::sync::{AtomicU32, AtomicU64};

/// One change of the stack, in the upper half of `top`.
const CHANGE: u64 = 1 << 32;

/// A stack that holds each index at most once.
#[derive(Default)]
pub(crate) struct IndexStack {
    /// A count of changes, then the top index plus one, or zero. The count fails a `pop` whose top
    /// was popped and pushed again meanwhile.
    top: AtomicU64,
    /// For each index in the stack, the one below it, in the same form.
    below: LazyArray<AtomicU32>,
}

impl IndexStack {
    /// What was on top at some instant.
    pub(crate) fn peek(&self) -> Option<u32> {
        // Relaxed: it is a guess, and shows nothing.
        (self.top.load(Relaxed) as u32).checked_sub(1)
    }

    pub(crate) fn pop(&self) -> Option<u32> {
        // Acquire, here and when the exchange fails: pairs with `push`, and shows the link below
        // the top and all that the pusher did.
        let mut top = self.top.load(Acquire);
        loop {
            let index = (top as u32).checked_sub(1)?;
            // Relaxed: ordered by `top`, and a stale link fails the exchange.
            let below = self.below.get_or_grow(index).load(Relaxed);
            // Relaxed on success: by its count, that reads the very write that was acquired.
            match self.top.compare_exchange(top, Self::changed(top, below), Relaxed, Acquire) {
                Ok(_) => return Some(index),
                Err(current) => top = current,
            }
        }
    }

    pub(crate) fn push(&self, index: u32) {
        let link = self.below.get_or_grow(index);
        // Relaxed: the old top is only copied. The link is published by the exchange.
        let mut top = self.top.load(Relaxed);
        loop {
            link.store(top as u32, Relaxed);
            // Release: pairs with `pop`.
            match self.top.compare_exchange(top, Self::changed(top, index + 1), Release, Relaxed) {
                Ok(_) => return,
                Err(current) => top = current,
            }
        }
    }

    fn changed(top: u64, new_top: u32) -> u64 {
        (top & !(CHANGE - 1)).wrapping_add(CHANGE) | u64::from(new_top)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.below.bytes()
    }
}

/// A supply of indices, which reuses the one that was given back last.
#[derive(Default)]
pub(crate) struct IndexPool {
    free: IndexStack,
    never_used: AtomicU32,
}

impl IndexPool {
    /// The bits of an index. Each stands for a thread or for kilobytes of storage.
    pub(crate) const BITS: u32 = 27;

    pub(crate) fn take(&self) -> u32 {
        self.free.pop().unwrap_or_else(|| {
            // Relaxed: only uniqueness matters.
            let index = self.never_used.fetch_add(1, Relaxed);
            if index >= 1 << Self::BITS {
                // Some 200 GB in one channel. Like a failed allocation, this cannot be survived.
                std::process::abort();
            }
            index
        })
    }

    pub(crate) fn give_back(&self, index: u32) {
        self.free.push(index);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.free.bytes()
    }
}
