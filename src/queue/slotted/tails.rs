//! The lookup table, from an occupied slot to the last chunk of its list.
//!
//! Slots in the window are in a ring, and all others in an ordered map. A fixed table never needs
//! the map, and a sparse table has no ring. The window moves only when an insert misses it.

use std::collections::BTreeMap;
use std::mem;

use super::arena::{ChunkId, NONE};
use super::bitmap::Bitmap;

/// The most slots that one insert carries between the ring and the map. A window that has further
/// to go does so at the next misses.
const STRIDE: usize = 64;

pub(super) struct Tails {
    /// The window's first slot. Its last is at most `u64::MAX`.
    start: u64,
    /// Indexed by the low bits of the slot: its length is a power of two, or zero.
    ring: Box<[ChunkId]>,
    occupied: Bitmap,
    occupied_count: usize,
    outside: BTreeMap<u64, ChunkId>,
    /// Inserts that wanted the window further back, since it last went back.
    misses: usize,
}

impl Tails {
    /// A table whose window has at least `slots` slots from `start`, or none.
    pub(super) fn new(start: u64, slots: u64) -> Self {
        let width = if slots == 0 { 0 } else { slots.next_power_of_two() };
        Self {
            start: start.min(u64::MAX - width.saturating_sub(1)),
            ring: vec![NONE; width as usize].into(),
            occupied: Bitmap::new(width as usize),
            occupied_count: 0,
            outside: BTreeMap::new(),
            misses: 0,
        }
    }

    #[inline]
    fn width(&self) -> u64 {
        self.ring.len() as u64
    }

    #[inline]
    fn in_window(&self, slot: u64) -> bool {
        slot.wrapping_sub(self.start) < self.width()
    }

    #[inline]
    fn position(&self, slot: u64) -> usize {
        slot as usize & self.ring.len().wrapping_sub(1)
    }

    /// The slot of the window that is at `position`.
    #[inline]
    fn slot_at(&self, position: usize) -> u64 {
        self.start + self.position((position as u64).wrapping_sub(self.start)) as u64
    }

    /// The tail of `slot`, or `NONE`.
    #[inline]
    pub(super) fn get(&self, slot: u64) -> ChunkId {
        if self.in_window(slot) { self.ring[self.position(slot)] } else { self.get_outside(slot) }
    }

    /// As `get`, but lets the window follow. `front` is the lowest occupied slot, or `u64::MAX`.
    #[inline]
    pub(super) fn get_for_insert(&mut self, slot: u64, front: u64) -> ChunkId {
        if self.in_window(slot) {
            return self.ring[self.position(slot)];
        }
        self.follow(slot, front.min(slot));
        self.get(slot)
    }

    #[inline(never)]
    fn get_outside(&self, slot: u64) -> ChunkId {
        self.outside.get(&slot).copied().unwrap_or(NONE)
    }

    /// Records the tail of `slot`, which may have been empty.
    #[inline]
    pub(super) fn set(&mut self, slot: u64, tail: ChunkId) {
        if self.in_window(slot) {
            let position = self.position(slot);
            let old = mem::replace(&mut self.ring[position], tail);
            self.occupied_count += usize::from(old == NONE);
            self.occupied.set(position);
        } else {
            self.set_outside(slot, tail);
        }
    }

    #[inline(never)]
    fn set_outside(&mut self, slot: u64, tail: ChunkId) {
        self.outside.insert(slot, tail);
    }

    /// Forgets an occupied slot.
    #[inline]
    pub(super) fn remove(&mut self, slot: u64) {
        if self.in_window(slot) {
            let position = self.position(slot);
            self.ring[position] = NONE;
            self.occupied_count -= 1;
            self.occupied.clear(position);
        } else {
            self.remove_outside(slot);
        }
    }

    #[inline(never)]
    fn remove_outside(&mut self, slot: u64) {
        self.outside.remove(&slot);
    }

    /// Forgets `lowest`, the lowest occupied slot, and gives the next with its tail.
    #[inline(always)]
    pub(super) fn first_after_removing(&mut self, lowest: u64) -> Option<(u64, ChunkId)> {
        let (near, position) = (self.in_window(lowest), self.position(lowest));
        self.remove(lowest);
        // Nothing in the ring is lower, so a later position is that much higher a slot.
        match near.then(|| self.occupied.next(position)).flatten() {
            Some(next) => Some((lowest + (next - position) as u64, self.ring[next])),
            None => self.first_from(lowest),
        }
    }

    /// The lowest occupied slot at or above `from`, and its tail.
    #[inline(never)]
    pub(super) fn first_from(&self, from: u64) -> Option<(u64, ChunkId)> {
        let inside = self.first_inside_from(from);
        if self.outside.is_empty() || (inside.is_some() && from >= self.start) {
            inside
        } else {
            self.first_outside_from(from).into_iter().chain(inside).min()
        }
    }

    #[inline]
    fn first_inside_from(&self, from: u64) -> Option<(u64, ChunkId)> {
        let from = from.max(self.start);
        if !self.in_window(from) {
            return None;
        }
        let position = self.occupied.next(self.position(from)).or_else(|| self.occupied.next(0))?;
        let slot = self.slot_at(position);
        (slot >= from).then(|| (slot, self.ring[position]))
    }

    #[inline(never)]
    fn first_outside_from(&self, from: u64) -> Option<(u64, ChunkId)> {
        self.outside.range(from..).next().map(|(&slot, &tail)| (slot, tail))
    }

    /// Moves the window, if that pays, for an insert into `missed`. `lowest` is the lowest occupied
    /// slot, counting that one.
    #[inline(never)]
    fn follow(&mut self, missed: u64, lowest: u64) {
        let Some(reach) = self.width().checked_sub(1) else { return };
        if lowest >= self.start {
            // What room is left goes half behind the front, for inserts that are a little late.
            let behind = reach.saturating_sub(missed - lowest) / 2;
            let start = lowest.saturating_sub(behind).min(u64::MAX - reach);
            if start > self.start {
                self.advance(start);
            }
            return;
        }
        // Going back may push slots out of the ring. The misses pay for that first, so that
        // stray low elements cannot make the window swing to and fro.
        let beyond = lowest + reach + 1;
        self.misses += 1;
        if self.misses >= self.occupied_count || self.first_inside_from(beyond).is_none() {
            self.retreat(lowest);
        }
    }

    /// Moves the window on towards `start`, which no occupied slot is below.
    fn advance(&mut self, start: u64) {
        let last = start + (self.width() - 1);
        for carried in 0.. {
            match self.outside.first_key_value() {
                Some((&slot, _)) if slot <= last && carried == STRIDE => return,
                Some((&slot, &tail)) if slot <= last => {
                    self.start = slot - (self.width() - 1);
                    self.outside.pop_first();
                    self.set(slot, tail);
                }
                _ => break,
            }
        }
        self.start = start;
    }

    /// Moves the window back towards `lowest`, stopping wherever a slot enters or leaves it.
    fn retreat(&mut self, lowest: u64) {
        for _ in 0..STRIDE {
            let entering = self.outside.range(..self.start).next_back().map(|(&slot, _)| slot);
            let leaving = self.last_inside();
            let without_leaving = leaving.and_then(|slot| slot.checked_sub(self.width()));
            let start = entering.max(without_leaving).unwrap_or(0).max(lowest);
            if let Some(slot) = leaving.filter(|_| without_leaving == Some(start)) {
                self.outside.insert(slot, self.get(slot));
                self.remove(slot);
            }
            self.start = start;
            if let Some(tail) = self.outside.remove(&start) {
                self.set(start, tail);
            }
            if start == lowest {
                self.misses = 0;
                return;
            }
        }
    }

    /// The highest occupied slot in the window.
    fn last_inside(&self) -> Option<u64> {
        let before = |slot| self.occupied.previous(self.position(slot));
        let position = before(self.start.wrapping_sub(1)).or_else(|| before(u64::MAX))?;
        Some(self.slot_at(position))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn insert(tails: &mut Tails, slot: u64) {
        tails.get_for_insert(slot, tails.first_from(0).map_or(u64::MAX, |(front, _)| front));
        tails.set(slot, 1);
    }

    #[test]
    fn the_window_keeps_up_with_work_that_spans_all_of_it() {
        let mut tails = Tails::new(0, 64);
        for slot in 0..1000 {
            insert(&mut tails, slot);
            assert!(tails.outside.is_empty());
            if let Some(oldest) = slot.checked_sub(63) {
                tails.remove(oldest);
            }
        }
    }

    #[test]
    fn the_window_comes_back_from_a_far_element() {
        let mut tails = Tails::new(0, 64);
        insert(&mut tails, 1 << 40);
        assert!(tails.in_window(1 << 40));
        (10..20).for_each(|slot| insert(&mut tails, slot));
        assert_eq!(Vec::from_iter(tails.outside.into_keys()), [1 << 40]);
    }

    #[test]
    fn the_window_crosses_many_occupied_slots_a_stride_at_a_time() {
        for (from, to) in [(0, 1 << 20), (1 << 20, 0)] {
            let mut tails = Tails::new(from, 1024);
            (from..from + 1024).chain(to..to + 1024).for_each(|slot| tails.set(slot, 1));
            if from < to {
                (from..from + 1024).for_each(|slot| tails.remove(slot));
            }
            let arrived = |tails: &Tails| (to..to + 1024).filter(|&s| tails.in_window(s)).count();
            for _ in 0..2000 {
                let before = tails.outside.range(to..to + 1024).count();
                insert(&mut tails, if from < to { to + 1023 } else { to });
                assert!(before - tails.outside.range(to..to + 1024).count() <= STRIDE);
            }
            assert_eq!(arrived(&tails), 1024);
            assert!((to..to + 1024).all(|slot| tails.get(slot) == 1));
            assert_eq!(tails.outside.len(), if from < to { 0 } else { 1024 });
        }
    }

    #[test]
    fn a_stray_low_element_does_not_empty_a_busy_window() {
        let mut tails = Tails::new(1000, 64);
        (1000..1064).chain([5]).for_each(|slot| insert(&mut tails, slot));
        assert_eq!(Vec::from_iter(tails.outside.into_keys()), [5]);
    }
}
