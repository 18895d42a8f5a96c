//! A lower bound on what lies beneath it: the step that the floor and the ring's tree are made of.
//!
//! Producers only lower it, and only the consumer raises it. Each side writes, fences and then
//! reads what the other writes. So a producer sees the raised bound and lowers it again, or the
//! consumer's second look sees the producer's segment.

use std::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};

use crate::steps::step;
use crate::storage::VACANT;
use crate::sync::{AtomicU64, fence};

pub(super) struct Bound(AtomicU64);

impl Default for Bound {
    fn default() -> Self {
        Self(AtomicU64::new(VACANT))
    }
}

impl Bound {
    #[inline]
    pub(super) fn get(&self) -> u64 {
        step();
        // Acquire: pairs with the fence in `cover`, and shows what lies beneath.
        // No model shows this: it also keeps a pop's claim after this load, and loom never moves a
        // write before an earlier read.
        self.0.load(Acquire)
    }

    /// Makes the bound cover `number`, which the caller has just put beneath it.
    #[inline]
    pub(super) fn cover(&self, number: u64) {
        // Pairs with the fence in `raise`.
        fence(SeqCst);
        self.lower(number);
    }

    #[inline]
    fn lower(&self, number: u64) {
        if number < self.get() {
            // Relaxed: the fence in `cover` releases what lies beneath, and `raise` adds nothing.
            self.0.fetch_min(number, Relaxed);
        }
    }

    /// Raises the bound to `target`, or to what `look_again` finds, if that is lower. The closure
    /// is given the old bound. Consumer only.
    #[inline]
    pub(super) fn raise(&self, target: u64, look_again: impl FnOnce(u64) -> u64) {
        // Relaxed: the fence acquires what the old bound covered.
        let old = self.0.swap(target, Relaxed);
        // Pairs with the fence in `cover`.
        fence(SeqCst);
        self.lower(look_again(old));
    }
}
