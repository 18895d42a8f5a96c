//! The lookup table: a ring that leads from each occupied slot to the last chunk of its list.
//!
//! The window moves only when an insert misses it, and never off an occupied slot. So a move is one
//! store. It also stays within reach of where the consumer is, or a few far elements could pin it.

use super::arena::{ChunkId, NONE};
use super::bitmap::Bitmap;

/// Stands for no slot. It is never in the window.
pub(super) const NO_SLOT: u64 = u64::MAX;

pub(super) struct Window {
    start: u64,
    /// Indexed by a slot's *position*, which is its low bits.
    tails: Box<[ChunkId]>,
    positions: Bitmap,
    /// How many slots are occupied.
    pub(super) occupied: usize,
    /// The slot that the front was last seen to leave.
    pub(super) reached: u64,
}

impl Window {
    /// A window of at least `slots` slots from `start`.
    pub(super) fn new(start: u64, slots: u64) -> Self {
        let width = slots.next_power_of_two();
        let (tails, positions) = (vec![NONE; width as usize].into(), Bitmap::new(width as usize));
        Self { start: start.min(NO_SLOT - width), tails, positions, occupied: 0, reached: start }
    }

    #[inline]
    pub(super) fn covers(&self, slot: u64) -> bool {
        slot.wrapping_sub(self.start) < self.tails.len() as u64
    }

    #[inline]
    pub(super) fn position(&self, slot: u64) -> usize {
        slot as usize & (self.tails.len() - 1)
    }

    fn slot_at(&self, position: usize) -> (u64, ChunkId) {
        let offset = self.position((position as u64).wrapping_sub(self.start));
        (self.start + offset as u64, self.tails[position])
    }

    /// The tail at `position`, or `NONE`.
    #[inline]
    pub(super) fn tail(&self, position: usize) -> ChunkId {
        self.tails[position]
    }

    /// Changes the tail of an occupied slot.
    #[inline]
    pub(super) fn set_tail(&mut self, position: usize, tail: ChunkId) {
        self.tails[position] = tail;
    }

    #[inline]
    pub(super) fn occupy(&mut self, position: usize, tail: ChunkId) {
        self.tails[position] = tail;
        self.occupied += 1;
        self.positions.set(position);
    }

    #[inline]
    pub(super) fn vacate(&mut self, position: usize) {
        self.tails[position] = NONE;
        self.occupied -= 1;
        self.positions.clear(position);
    }

    pub(super) fn clear(&mut self) {
        while let Some(position) = self.positions.next(0) {
            self.vacate(position);
        }
    }

    /// The next occupied slot after `slot`, and its tail. Unless `slot` is covered, it may be any or none.
    #[inline(always)]
    pub(super) fn after(&self, slot: u64) -> (u64, ChunkId) {
        let position = self.position(slot);
        let (ahead, next) = match self.positions.next(position + 1) {
            Some(next) => (next - position, next),
            None if self.occupied == 0 => return (NO_SLOT, NONE),
            None => {
                let next = self.positions.next(0).unwrap_or(position);
                (self.tails.len() + next - position, next)
            }
        };
        let found = slot.wrapping_add(ahead as u64);
        if self.covers(found) { (found, self.tails[next]) } else { (NO_SLOT, NONE) }
    }

    /// The highest occupied slot, and its tail.
    pub(super) fn last(&self) -> Option<(u64, ChunkId)> {
        let before = |slot| self.positions.previous(self.position(slot));
        Some(self.slot_at(before(self.start.wrapping_sub(1)).or_else(|| before(u64::MAX))?))
    }

    /// Moves to cover `missed`, if it can. `front` is the lowest occupied slot, or `NO_SLOT`.
    #[inline(never)]
    pub(super) fn follow(&mut self, missed: u64, front: u64) -> bool {
        let (low, reach) = (missed.min(front).min(self.reached), self.tails.len() as u64 - 1);
        if missed - low > reach || (front != NO_SLOT && front - low > reach) {
            return false;
        }
        let high = if missed < self.start { self.last() } else { None };
        let span = high.map_or(missed, |(slot, _)| slot) - low;
        // What room is left goes half behind the front, for inserts that are a little late.
        let Some(room) = reach.checked_sub(span) else { return false };
        self.start = low.saturating_sub(room / 2).min(NO_SLOT - 1 - reach);
        self.covers(missed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_up_with_work_that_spans_all_of_it() {
        let mut window = Window::new(0, 64);
        for slot in 0..1000u64 {
            assert!(window.covers(slot) || window.follow(slot, slot.saturating_sub(62)));
            window.occupy(window.position(slot), 1);
            if let Some(oldest) = slot.checked_sub(62) {
                window.vacate(window.position(oldest));
                window.reached = oldest;
            }
        }
    }

    #[test]
    fn it_leaves_neither_the_consumer_nor_an_occupied_slot() {
        let mut window = Window::new(1000, 64);
        assert!(!window.follow(1 << 40, NO_SLOT));
        [1000, 1060].into_iter().for_each(|slot| window.occupy(window.position(slot), 1));
        assert_eq!([5, 996, 997].map(|slot| window.follow(slot, 1000)), [false, false, true]);
    }
}
