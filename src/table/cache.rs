//! A lane's memory of the segment that it has open in each slot.
//!
//! Whoever swaps a pointer out of an entry owns that segment's `IN_LANE` share. The lane does so
//! for each append and puts it back. An unlinker does so for good, which frees a drained segment
//! without waiting for its lane to call again.

use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::host::Guard;
use super::segment::{Header, IN_LANE, Segment, Zone};
use crate::handle::Handle;
use crate::sync::{AtomicPtr, FIRST_CACHE};

pub(super) type Entry<E> = AtomicPtr<Header<E>>;

/// Direct-mapped. It holds only the lane's newest segment in a slot, which keeps a thread's order.
pub(super) struct Cache<E> {
    entries: Vec<Entry<E>>,
    /// Smaller arrays, which segments still point into. Nothing is appended through them.
    outgrown: Vec<Vec<Entry<E>>>,
    most_entries: usize,
    /// Open segments pushed out by another slot's, since the cache last grew.
    conflicts: usize,
    /// The slot and capacity of the segment opened last.
    latest: Option<(u64, u8)>,
}

fn vacant_entries<E>(count: usize) -> Vec<Entry<E>> {
    (0..count).map(|_| AtomicPtr::new(ptr::null_mut())).collect()
}

/// Takes the segment out of one of the caller's own entries, with its share.
#[inline]
fn check_out<E>(entry: &Entry<E>) -> Option<Segment<'_, E>> {
    // SAFETY: the share keeps it allocated until the caller gives that up.
    // Relaxed: only this lane stores a segment here.
    unsafe { Segment::from_raw(entry.swap(ptr::null_mut(), Relaxed)) }
}

/// Puts a segment into one of the caller's own entries, with its share.
#[inline]
pub(super) fn check_in<E>(entry: &Entry<E>, segment: Segment<'_, E>) {
    // Release: pairs with `reclaim`, so that our use of the segment happens before it is freed.
    entry.store(segment.as_raw(), Release);
}

/// Tries to take a sealed segment from its lane. Returns the share won: `IN_LANE`, or none.
///
/// If the lane has it checked out just now, it stays until that entry is next used.
///
/// # Safety
///
/// The segment's table is alive.
pub(super) unsafe fn reclaim<E>(segment: Segment<'_, E>) -> u64 {
    // SAFETY: a cache's arrays live as long as the table.
    let entry = unsafe { segment.cached_at.as_ref() }.filter(|_| segment.state().is_in_lane());
    // Acquire: pairs with `check_in`. Relaxed on failure: nothing follows from it.
    let won = |entry: &Entry<E>| {
        entry.compare_exchange(segment.as_raw(), ptr::null_mut(), Acquire, Relaxed).is_ok()
    };
    if entry.is_some_and(won) { IN_LANE } else { 0 }
}

impl<E> Cache<E> {
    pub(super) fn new(most_entries: usize) -> Self {
        let entries = vacant_entries(FIRST_CACHE);
        Self { entries, outgrown: Vec::new(), most_entries, conflicts: 0, latest: None }
    }

    #[inline]
    fn entry(&self, slot: u64) -> &Entry<E> {
        // Neighbours get neighbouring entries, and slots a power of two apart do not share one.
        let folded = slot.wrapping_add(slot >> 24);
        &self.entries[folded.wrapping_add(folded >> 12) as usize & (self.entries.len() - 1)]
    }

    /// The fast path of an insert: appends to the open segment of `slot`, if there is one.
    #[inline]
    pub(super) fn append(&self, slot: u64, element: E) -> Result<(Handle, Zone), E> {
        let entry = self.entry(slot);
        let Some(segment) = check_out(entry) else { return Err(element) };
        let cell = if segment.slot == slot {
            // SAFETY: the segment is checked out.
            unsafe { segment.append(element) }
        } else {
            Err(element)
        };
        let placed = cell.map(|cell| (segment.name().handle(cell), segment.zone));
        check_in(entry, segment);
        placed
    }

    /// Empties the entry for `slot`. Returns it, and the capacity for the segment to go there.
    pub(super) fn make_way(&mut self, slot: u64, guard: &Guard) -> (&Entry<E>, u8) {
        if self.conflicts > self.entries.len() / 4 && self.entries.len() < self.most_entries {
            let larger = vacant_entries((4 * self.entries.len()).min(self.most_entries));
            self.outgrown.push(std::mem::replace(&mut self.entries, larger));
            self.conflicts = 0;
        }
        let mut previous = self.latest;
        let mut conflict = false;
        if let Some(evicted) = check_out(self.entry(slot)) {
            if evicted.slot == slot {
                previous = Some((slot, evicted.capacity));
            } else {
                conflict = !evicted.state().is_sealed();
            }
            // SAFETY: the segment is checked out.
            unsafe { evicted.release(IN_LANE, guard) };
        }
        self.conflicts = self.conflicts.saturating_add(conflict.into());
        let capacity = match previous {
            Some((same, capacity)) if same == slot => Segment::<E>::capacity_after(capacity),
            _ => Segment::<E>::first_capacity(),
        };
        self.latest = Some((slot, capacity));
        (self.entry(slot), capacity)
    }

    fn arrays(&self) -> impl Iterator<Item = &Vec<Entry<E>>> {
        self.outgrown.iter().chain([&self.entries])
    }

    pub(super) fn bytes(&self) -> usize {
        self.arrays().map(|entries| size_of_val(entries.as_slice())).sum()
    }
}

impl<E> Drop for Cache<E> {
    fn drop(&mut self) {
        for segment in self.arrays().flatten().filter_map(check_out) {
            // SAFETY: the segment is checked out, and a cache is dropped only with its table.
            unsafe { segment.abandon(IN_LANE) };
        }
    }
}
