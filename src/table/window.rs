//! The window: which slots get a range in the ring, and the life of those ranges.
//!
//! Its base only decides whether a producer may *install* a range. A range that is installed is
//! used wherever the window has gone, and is found by its number. So a slide is one store, moves
//! nothing, and cannot race with an insert.

use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::range::{Range, number_of};
use super::ring::Ring;
use super::segment::{Segment, Zone};
use crate::storage::epoch::Guard;
use crate::storage::{Apart, VACANT};
use crate::sync::{AtomicPtr, AtomicU64, KEPT_RANGES, MOST_RANGES, RANGE_SLOTS};

type Position<E> = AtomicPtr<Range<E>>;

pub(super) struct Window<E> {
    /// The first slot. Relaxed throughout: any value, however stale, gives the same results.
    base: Apart<AtomicU64>,
    slots: u64,
    positions: u64,
    /// The ranges that may be installed: enough for the window, and as many on either side as makes
    /// a power of two. In a long window several share a position, and the first to come has it.
    admitted: u64,
    admitted_behind: u64,
    ring: Ring<Range<E>>,
}

fn occupant<'g, E>(position: &Position<E>, _guard: &'g Guard<'_>) -> Option<&'g Range<E>> {
    // SAFETY: a range leaves its position before its freeing is deferred.
    // Acquire: pairs with `replace`, and shows the new range, or why the old one went.
    unsafe { position.load(Acquire).as_ref() }
}

/// Puts `new` in the place of `old`, which is null or condemned. Returns false if it was too late.
fn replace<E>(
    position: &Position<E>,
    old: *mut Range<E>,
    new: *mut Range<E>,
    guard: &Guard<'_>,
) -> bool {
    // Release: pairs with `occupant`. Relaxed on failure: callers read it again.
    let Ok(old) = position.compare_exchange(old, new, Release, Relaxed) else { return false };
    if !old.is_null() {
        // SAFETY: it came from a box, has no segments and is out of the ring, by our doing.
        unsafe { guard.defer(size_of::<Range<E>>(), move || drop(Box::from_raw(old))) };
    }
    true
}

impl<E> Window<E> {
    pub(super) fn new(base: u64, slots: u64) -> Self {
        // A window that starts inside a range reaches into one more.
        let needed = slots.div_ceil(RANGE_SLOTS as u64) + 1;
        let admitted = needed.next_power_of_two();
        let positions = admitted.min(MOST_RANGES);
        Self {
            base: Apart::new(AtomicU64::new(base)),
            slots,
            positions,
            admitted,
            admitted_behind: (admitted - needed) / 2,
            ring: Ring::new(positions),
        }
    }

    /// Consumer only.
    pub(super) fn slide_to(&self, base: u64) {
        self.base.store(base, Relaxed);
    }

    #[inline]
    pub(super) fn zone(&self, slot: u64) -> Zone {
        let base = self.base.load(Relaxed);
        // Arithmetic, since in a short queue a branch on this would often be mispredicted.
        let (is_ahead, is_outside) = (slot >= base, slot.wrapping_sub(base) >= self.slots);
        match u8::from(is_ahead) + u8::from(is_ahead & is_outside) {
            0 => Zone::Behind,
            1 => Zone::Inside,
            _ => Zone::Beyond,
        }
    }

    fn admits(&self, number: u64) -> bool {
        let first = number_of(self.base.load(Relaxed)).saturating_sub(self.admitted_behind);
        number.wrapping_sub(first) < self.admitted
    }

    /// Enters the range of `slot`, unless that cannot be installed just now. Lock-free.
    pub(super) fn enter<'g>(&self, slot: u64, guard: &'g Guard<'_>) -> Option<&'g Range<E>> {
        if slot == VACANT {
            return None;
        }
        let number = number_of(slot);
        let admitted = self.admits(number);
        let position = self.ring.position(number, admitted)?;
        loop {
            let old = occupant(position, guard);
            match old {
                Some(range) if range.number == number && range.segments.enter() => return old,
                _ if !admitted => return None,
                // Another turn of the ring still has segments here.
                Some(range) if !range.segments.condemn() => return None,
                _ => {}
            }
            let new = Box::into_raw(Box::new(Range::new(number)));
            if replace(position, old.map_or(ptr::null(), ptr::from_ref).cast_mut(), new, guard) {
                guard.count(size_of::<Range<E>>());
                // SAFETY: it is freed only through the epoch from now on.
                return Some(unsafe { &*new });
            }
            // SAFETY: it came from a box and was never shared.
            drop(unsafe { Box::from_raw(new) });
        }
    }

    /// Makes a push onto `slot` of `range` visible to the consumer's search.
    pub(super) fn announce(&self, range: &Range<E>, slot: u64) {
        range.mark(slot);
        self.ring.cover(range.number);
    }

    /// As `announce`, for a slot that has a segment.
    #[cold]
    pub(super) fn announce_again(&self, slot: u64, guard: &Guard<'_>) {
        self.find(number_of(slot), guard).inspect(|(_, range)| self.announce(range, slot));
    }

    fn find<'g>(&self, number: u64, guard: &'g Guard<'_>) -> Option<(&Position<E>, &'g Range<E>)> {
        let position = self.ring.position(number, false)?;
        let range = occupant(position, guard).filter(|range| range.number == number)?;
        Some((position, range))
    }

    /// Takes a sealed segment out of its slot and its range, unless it is out already.
    pub(super) fn unlink(&self, segment: Segment<'_, E>, guard: &Guard<'_>) {
        // A range stays while it has a segment. So if this finds none, or a later one of the same
        // number, the segment is out, and the slot's `unlink` sees that.
        let Some((position, range)) = self.find(number_of(segment.slot), guard) else { return };
        let was_last = range.slot(segment.slot).unlink(segment, guard) && range.segments.leave();
        if was_last && self.positions > KEPT_RANGES && range.segments.condemn() {
            replace(position, ptr::from_ref(range).cast_mut(), ptr::null_mut(), guard);
        }
    }

    /// The oldest segment of the lowest slot, given that none lies below `floor`. Consumer only.
    pub(super) fn front<'g>(&self, floor: u64, guard: &'g Guard<'_>) -> Option<Segment<'g, E>> {
        let marked = |position: &Position<E>| match occupant(position, guard) {
            Some(range) if range.is_marked() => range.number,
            _ => VACANT,
        };
        let mut number = number_of(floor);
        while number != VACANT {
            let front = self.find(number, guard).and_then(|(_, range)| range.front(guard));
            if front.is_some() {
                return front;
            }
            number = self.ring.lowest(&marked);
        }
        None
    }

    /// Without the ranges, which the collector counts.
    pub(super) fn bytes(&self) -> usize {
        self.ring.visit(&mut |_| ())
    }
}

impl<E> Drop for Window<E> {
    fn drop(&mut self) {
        self.ring.visit(&mut |position| {
            // Relaxed: `&mut self` is exclusive.
            let range = position.load(Relaxed);
            if !range.is_null() {
                // SAFETY: it came from a box, and only this position leads to it.
                drop(unsafe { Box::from_raw(range) });
            }
        });
    }
}
