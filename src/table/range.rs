//! A range: consecutive slots and their occupancy word, on cache lines of their own.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crossbeam_utils::CachePadded;

use super::segment::Segment;
use super::slot::Slot;
use crate::storage::epoch::Guard;
use crate::sync::{AtomicU64, RANGE_SLOTS, fence};

/// The number of the range that `slot` is in.
pub(super) fn number_of(slot: u64) -> u64 {
    slot / RANGE_SLOTS as u64
}

fn offset_of(slot: u64) -> usize {
    (slot % RANGE_SLOTS as u64) as usize
}

/// Set when the count is zero, and never cleared.
const CONDEMNED: u64 = 1 << 63;

/// Counts the segments in a range, so that it is freed only when it has none.
///
/// A producer enters before it links a segment, and whoever unlinks that segment leaves.
pub(super) struct SegmentCount(AtomicU64);

impl SegmentCount {
    /// Returns false if the range is condemned, and must be replaced.
    pub(super) fn enter(&self) -> bool {
        // Relaxed: a caller that goes on to replace the range calls `condemn` first.
        self.0.fetch_add(1, Relaxed) & CONDEMNED == 0
    }

    /// Returns whether that was the last segment.
    pub(super) fn leave(&self) -> bool {
        // Release: pairs with `condemn`.
        self.0.fetch_sub(1, Release) == 1
    }

    /// Condemns the range if it has no segments. Returns whether it is condemned, by whomever.
    pub(super) fn condemn(&self) -> bool {
        // Acquire, both: pairs with every `leave`, since the word is only ever updated. So whoever
        // sees the range gone sees why its segments went.
        // No model shows this: the caller fences before it looks at the queue, so it takes a fourth
        // thread to find the range gone.
        let outcome = self.0.compare_exchange(0, CONDEMNED, Acquire, Acquire);
        outcome.err().is_none_or(|word| word & CONDEMNED != 0)
    }
}

/// It has one number for life. When the ring turns, a new range takes its position.
pub(super) struct Range<E> {
    pub(super) number: u64,
    pub(super) segments: SegmentCount,
    /// A bit for each slot that may have segments. Only the consumer clears one.
    occupancy: AtomicU64,
    slots: CachePadded<[Slot<E>; RANGE_SLOTS]>,
}

impl<E> Range<E> {
    /// A range that its maker has entered.
    pub(super) fn new(number: u64) -> Self {
        Self {
            number,
            segments: SegmentCount(AtomicU64::new(1)),
            occupancy: AtomicU64::new(0),
            slots: CachePadded::new(std::array::from_fn(|_| Slot::default())),
        }
    }

    pub(super) fn slot(&self, slot: u64) -> &Slot<E> {
        &self.slots[offset_of(slot)]
    }

    fn occupancy(&self) -> u64 {
        // Acquire: pairs with the fence in `mark`, and shows the push.
        // No model shows this: a consumer that sees a mark but not its segment clears the mark,
        // fences and looks again. The ordering only saves that detour.
        self.occupancy.load(Acquire)
    }

    pub(super) fn is_marked(&self) -> bool {
        self.occupancy() != 0
    }

    /// Marks a slot that the caller has just pushed onto.
    pub(super) fn mark(&self, slot: u64) {
        let bit = 1 << offset_of(slot);
        // Pairs with the fence in `front`: we see the bit cleared, or it sees the push.
        fence(SeqCst);
        if self.occupancy() & bit == 0 {
            // Relaxed: the fence releases the push.
            self.occupancy.fetch_or(bit, Relaxed);
        }
    }

    /// The oldest segment of the lowest slot that has any. Consumer only.
    pub(super) fn front<'g>(&self, guard: &'g Guard<'_>) -> Option<Segment<'g, E>> {
        loop {
            let offset = self.occupancy().trailing_zeros() as usize;
            let slot = self.slots.get(offset)?;
            if let Some(segment) = slot.oldest(guard) {
                return Some(segment);
            }
            // Relaxed, both: only the consumer acts on the result, and the fence does the rest.
            self.occupancy.fetch_and(!(1 << offset), Relaxed);
            // Pairs with the fence in `mark`.
            fence(SeqCst);
            if !slot.is_empty(guard) {
                self.occupancy.fetch_or(1 << offset, Relaxed);
            }
        }
    }
}
