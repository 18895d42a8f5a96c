//! A lane's count of its inserts into the table, which `len` adds up.
//!
//! An insert is counted after it is published, or `len` could promise an element that no pop finds.
//! But the reader may then show or pop an element that is not yet counted, and `len` would be one
//! short. So the insert first marks the count as pending, and a reader that gets there first
//! finishes it. Either moves the word to the same value.
//!
//! An insert that finds the channel closed *withdraws* its element, unless the reader has counted
//! that. So this word also decides whether the element was ever queued.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::sync::AtomicU64;

const PENDING: u64 = 1;
/// The insert is taking its element back, which the reader must neither show nor pop.
const WITHDRAWING: u64 = 2;
const ONE: u64 = 4;

/// Its lane's own loads are `Relaxed`, since it has written the word last or knows the value.
#[derive(Default)]
pub(crate) struct Tally(AtomicU64);

/// An insert that has begun, and the word as it was before. A reschedule has none.
pub(super) struct Pending<'a>(&'a Tally, u64);

impl Tally {
    pub(crate) fn count(&self) -> u64 {
        // Acquire: pairs with `finish`, so that a pop finds what this counts.
        self.0.load(Acquire) / ONE
    }

    #[inline]
    pub(super) fn begin(&self) -> Pending<'_> {
        let before = self.0.load(Relaxed);
        // Release: pairs with `vouch`, and shows that the lane's last insert has finished.
        self.0.store(before + PENDING, Release);
        Pending(self, before)
    }

    /// Counts an insert whose element the reader has seen, unless it `is_finished`. Returns false if
    /// that insert is withdrawing.
    #[cold]
    pub(super) fn vouch(&self, is_finished: impl Fn() -> bool) -> bool {
        // Asked after each reading of the word, which otherwise might be a later insert's.
        let is_in = |state, word: u64| word % ONE == state && !is_finished();
        let counted = |word: u64| is_in(PENDING, word).then(|| word.next_multiple_of(ONE));
        // Acquire, for each reading: pairs with `begin` and `finish`. Relaxed on success: that reads
        // the same word.
        !self.0.fetch_update(Relaxed, Acquire, counted).is_err_and(|word| is_in(WITHDRAWING, word))
    }
}

impl Pending<'_> {
    /// Returns false if the reader has counted the insert, which then stands.
    pub(super) fn try_withdraw(&self) -> bool {
        let Self(Tally(word), before) = *self;
        // Relaxed: only the word's own order matters.
        word.compare_exchange(before + PENDING, before + WITHDRAWING, Relaxed, Relaxed).is_ok()
    }

    #[inline]
    pub(super) fn finish(self, is_accepted: bool) {
        // Release: pairs with `count`; and with `vouch`, to show a withdrawn element gone.
        // No model shows this: an append fences first, but on x86 that fence binds only the
        // compiler. After a withdrawal, only a peek's last load of the cell's bit could be stale.
        self.0.0.store(self.1 + ONE * u64::from(is_accepted), Release);
    }
}
