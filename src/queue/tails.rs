//! The lookup table, from an occupied slot to the last chunk of its list.
//!
//! Slots in the window are in a ring, and all others in an ordered map. A fixed table never needs
//! the map, and a sparse table has no ring. The window moves only when an insert misses it.

use std::collections::BTreeMap;
use std::mem;

use super::arena::{ChunkId, NONE};
use super::bitmap::Bitmap;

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
        let slot = self.start + self.position((position as u64).wrapping_sub(self.start)) as u64;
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
                self.move_to(start);
            }
            return;
        }
        // Going back may push slots out of the ring. The misses pay for that first, so that
        // stray low elements cannot make the window swing to and fro.
        let beyond = lowest + reach + 1;
        self.misses += 1;
        if self.misses >= self.occupied_count || self.first_inside_from(beyond).is_none() {
            self.misses = 0;
            while let Some((slot, tail)) = self.first_inside_from(beyond) {
                self.remove(slot);
                self.outside.insert(slot, tail);
            }
            self.move_to(lowest);
        }
    }

    /// Starts the window at `start`, where it must still cover every slot in the ring.
    fn move_to(&mut self, start: u64) {
        self.start = start;
        while let Some((slot, tail)) =
            self.first_outside_from(start).filter(|&(slot, _)| self.in_window(slot))
        {
            self.outside.remove(&slot);
            self.set(slot, tail);
        }
    }

    /// Replaces each tail by its entry in `new_ids`.
    pub(super) fn renumber(&mut self, new_ids: &[ChunkId]) {
        let first = self.occupied.next(0);
        for position in std::iter::successors(first, |&last| self.occupied.next(last + 1)) {
            self.ring[position] = new_ids[self.ring[position] as usize];
        }
        for tail in self.outside.values_mut() {
            *tail = new_ids[*tail as usize];
        }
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
    fn a_stray_low_element_does_not_empty_a_busy_window() {
        let mut tails = Tails::new(1000, 64);
        (1000..1064).chain([5]).for_each(|slot| insert(&mut tails, slot));
        assert_eq!(Vec::from_iter(tails.outside.into_keys()), [5]);
    }
}
