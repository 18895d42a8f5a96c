//! A lane's memory of the segment that it has open in each slot.
//!
//! Whoever swaps a pointer out of an entry owns that segment's `IN_LANE` share. The lane does so
//! to append, and puts it back when it turns to another slot. An unlinker does so for good, which frees a drained segment
//! without waiting for its lane to call again.

use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::host::{Guard, pin};
use super::segment::{Header, IN_LANE, Segment, Zone};
use crate::handle::Handle;
use crate::sync::{AtomicPtr, FIRST_CACHE};

pub(super) type Entry<E> = AtomicPtr<Header<E>>;

/// Direct-mapped. It holds only the lane's newest segment in a slot, which keeps a thread's order.
pub(super) struct Cache<E> {
    /// The segment that is checked out, or null. A run of inserts into one slot pays for one swap.
    active: *mut Header<E>,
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
    // Relaxed, both: only this lane stores a segment here.
    if entry.load(Relaxed).is_null() {
        return None;
    }
    // SAFETY: the share keeps it allocated until the caller gives that up.
    unsafe { Segment::from_raw(entry.swap(ptr::null_mut(), Relaxed)) }
}

/// Puts a segment into one of the caller's own entries, with its share.
#[inline]
pub(super) fn check_in<E>(entry: &Entry<E>, segment: Segment<'_, E>) {
    // Release: pairs with `reclaim`, so that our use of the segment happens before it is freed.
    entry.store(segment.as_raw(), Release);
}

/// # Safety
///
/// The caller has the segment checked out, and forgets it.
#[cold]
unsafe fn give_up<E>(segment: Segment<'_, E>) {
    // SAFETY: checking out gave the caller this share.
    unsafe { segment.release(IN_LANE, &pin()) };
}

/// Tries to take a sealed segment from its lane. Returns the share won: `IN_LANE`, or none.
///
/// If the lane has it checked out, the lane gives it up on a later insert.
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
        Self {
            active: ptr::null_mut(),
            entries,
            outgrown: Vec::new(),
            most_entries,
            conflicts: 0,
            latest: None,
        }
    }

    #[inline]
    fn entry(&self, slot: u64) -> &Entry<E> {
        // Neighbours get neighbouring entries, and slots a power of two apart do not share one.
        let folded = slot.wrapping_add(slot >> 24);
        &self.entries[folded.wrapping_add(folded >> 12) as usize & (self.entries.len() - 1)]
    }

    #[inline]
    fn active(&self) -> Option<Segment<'_, E>> {
        // SAFETY: it is checked out, and stays so until `active` is overwritten.
        unsafe { Segment::from_raw(self.active) }
    }

    /// Checks the active segment back in, unless its unlinker has already tried to reclaim it.
    #[inline]
    fn deactivate(&mut self) {
        match self.active() {
            None => return,
            // SAFETY: the segment is checked out.
            Some(sealed) if sealed.state().is_sealed() => unsafe { give_up(sealed) },
            // SAFETY: it was checked out of that entry, which is in one of our arrays.
            Some(segment) => check_in(unsafe { &*segment.cached_at }, segment),
        }
        self.active = ptr::null_mut();
    }

    /// Checks out whatever is in the entry for `slot`, which may be another slot's segment.
    #[inline]
    fn activate(&mut self, slot: u64) {
        self.deactivate();
        self.active = check_out(self.entry(slot)).map_or(ptr::null_mut(), Segment::as_raw);
    }

    /// The fast path of an insert: appends to the open segment of `slot`, if there is one.
    #[inline]
    pub(super) fn append(&mut self, slot: u64, element: E) -> Result<(Handle, Zone), E> {
        if self.active().is_none_or(|active| active.slot != slot) {
            self.activate(slot);
        }
        let Some(segment) = self.active().filter(|active| active.slot == slot) else {
            return Err(element);
        };
        // SAFETY: the segment is checked out.
        let cell = unsafe { segment.append(element) }?;
        Ok((segment.name().handle(cell), segment.zone.unwrap_or(Zone::Inside)))
    }

    /// Empties the entry for `slot`. Returns it, and the capacity for the segment to go there.
    pub(super) fn make_way(&mut self, slot: u64, guard: &Guard) -> (&Entry<E>, u8) {
        // After a failed append, the active segment is the one that was in the way.
        if !self.active().is_some_and(|active| ptr::eq(active.cached_at, self.entry(slot))) {
            self.activate(slot);
        }
        let mut previous = self.latest;
        let mut conflict = false;
        if let Some(evicted) = self.active() {
            if evicted.slot == slot {
                previous = Some((slot, evicted.capacity));
            } else {
                conflict = !evicted.state().is_sealed();
            }
            // SAFETY: the segment is checked out, and is forgotten next.
            unsafe { evicted.release(IN_LANE, guard) };
            self.active = ptr::null_mut();
        }
        self.conflicts = self.conflicts.saturating_add(conflict.into());
        if self.conflicts > self.entries.len() / 4 && self.entries.len() < self.most_entries {
            let larger = vacant_entries((4 * self.entries.len()).min(self.most_entries));
            self.outgrown.push(std::mem::replace(&mut self.entries, larger));
            self.conflicts = 0;
        }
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
        for segment in self.arrays().flatten().filter_map(check_out).chain(self.active()) {
            // SAFETY: the segment is checked out, and a cache is dropped only with its table.
            unsafe { segment.abandon(IN_LANE) };
        }
    }
}
