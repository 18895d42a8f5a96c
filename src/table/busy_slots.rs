//! A lane's guess at which slots are busy, and so worth a segment. A wrong guess costs only time.

use std::sync::atomic::Ordering::Relaxed;

use super::open_segments::spread;
use crate::sync::{AtomicU64, busy_after};

const FIRST_SCORES: usize = 16;
/// A lane that is filling more slots than this at once would miss the processor's cache in each.
const MOST_SCORES: usize = 8192;

/// A lane that has counted `MOST_SCORES` inserts and opened no segment passes over this many.
const REST: usize = 4 * MOST_SCORES;

/// The inserts that make a slot busy: few while segments are getting filled, and more as they are not.
const EAGER: u8 = 6;
const WARY: u8 = 32;
/// Opening a slot's first segment spends one credit, and filling a segment earns two. A lane starts
/// with the most, because one that fills many slots at once sees no return for long.
const MOST_CREDIT: i32 = 2048;
const MOST_DEBT: i32 = 160;
/// What it costs to open the same slot twice running: the consumer is taking its segments early.
const REOPENING_DEBT: i32 = 16;

/// The inserts that one slot has drawn since another slot last had this place.
#[derive(Clone, Copy, Default)]
struct Score {
    fingerprint: u8,
    inserts: u8,
}

/// Direct-mapped. It grows with the inserts that it has seen, so a lane that does little is small.
pub(super) struct BusySlots {
    scores: Vec<Score>,
    /// Inserts to count before it is time to grow or to rest.
    until_review: usize,
    /// Inserts that are yet to be passed over.
    resting: usize,
    opened_since_review: bool,
    credit: i32,
    patience: u8,
    last_opened: Option<u64>,
}

impl BusySlots {
    pub(super) fn new() -> Self {
        Self {
            scores: Vec::new(),
            until_review: 0,
            resting: 0,
            opened_since_review: false,
            credit: MOST_CREDIT,
            patience: EAGER,
            last_opened: None,
        }
    }

    /// Notes that the lane opens a segment in `slot`, after one that it has `filled` or for a start.
    /// A start uses up the count that found the slot busy.
    pub(super) fn learn(&mut self, slot: u64, filled: bool) {
        if !filled {
            let place = self.place_of(slot);
            self.scores[place].inserts = 0;
        }
        let credit = if filled {
            self.credit + 2
        } else if self.last_opened.replace(slot) == Some(slot) {
            self.credit.min(0) - REOPENING_DEBT
        } else {
            self.credit - 1
        };
        self.opened_since_review = true;
        self.credit = credit.clamp(-MOST_DEBT, MOST_CREDIT);
        self.patience =
            if self.credit > 0 { EAGER } else { WARY + self.credit.unsigned_abs() as u8 };
    }

    #[inline]
    fn place_of(&self, slot: u64) -> usize {
        spread(slot) & (self.scores.len() - 1)
    }

    /// Counts an insert, unless it finds `slot` busy. Returns whether it does. Now and then it calls
    /// `before_a_rest`.
    #[inline]
    pub(super) fn count(
        &mut self,
        slot: u64,
        bytes: &AtomicU64,
        before_a_rest: impl FnOnce(),
    ) -> bool {
        if self.resting > 0 {
            self.resting -= 1;
            return false;
        } else if self.until_review == 0 {
            self.review(bytes, before_a_rest);
        }
        self.until_review -= 1;
        let fingerprint = (slot.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as u8;
        let place = self.place_of(slot);
        let score = &mut self.scores[place];
        // Arithmetic, since a branch on this would often be mispredicted.
        let earlier = score.inserts * u8::from(score.fingerprint == fingerprint);
        let busy = earlier >= busy_after(self.patience);
        *score = Score { fingerprint, inserts: earlier + u8::from(!busy) };
        busy
    }

    #[cold]
    fn review(&mut self, bytes: &AtomicU64, before_a_rest: impl FnOnce()) {
        let count = (4 * self.scores.len()).clamp(FIRST_SCORES, MOST_SCORES);
        if count > self.scores.len() {
            // Relaxed: a statistic.
            bytes.fetch_add(((count - self.scores.len()) * size_of::<Score>()) as u64, Relaxed);
            // A slot's new place is one of the copies of its old one, so no count is lost.
            self.scores = match &self.scores[..] {
                [] => vec![Score::default(); count],
                scores => scores.repeat(count / scores.len()),
            };
        } else if !self.opened_since_review {
            before_a_rest();
            self.resting = REST;
        }
        (self.until_review, self.opened_since_review) = ((4 * count).min(MOST_SCORES), false);
    }
}
