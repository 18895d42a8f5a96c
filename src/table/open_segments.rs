//! A lane's memory of the segment that it has open in each slot.
//!
//! Whoever swaps a pointer out of an entry owns that segment's `IN_LANE` share. The lane does so
//! to append, and puts it back when it turns to another slot. An unlinker does so for good, which
//! frees a drained segment without waiting for its lane to call again.

use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::segment::{Header, IN_LANE, Segment, Zone};
use super::tally::Tally;
use crate::handle::Handle;
use crate::storage::Pinner;
use crate::storage::epoch::Guard;
use crate::sync::{AtomicPtr, FIRST_OPEN_SEGMENTS};

type Entry<E> = AtomicPtr<Header<E>>;

const MOST_ENTRIES: usize = 1 << 14;

/// Direct-mapped. It holds only the lane's newest segment in a slot, which keeps a thread's order.
pub(super) struct OpenSegments<E> {
    /// The segment that is checked out, or null. A run of inserts into one slot pays for one swap.
    active: *mut Header<E>,
    /// Empty until the lane opens a segment.
    entries: Vec<Entry<E>>,
    /// No entry has a segment, and none is active. It spares a lane that only logs its search.
    is_bare: bool,
    /// Smaller arrays, which segments still point into. Nothing is appended through them.
    outgrown: Vec<Vec<Entry<E>>>,
    /// Open segments pushed out by another slot's, since the entries last grew.
    conflicts: usize,
}

/// Why an element was not appended.
pub(super) enum Miss {
    /// The lane has filled a segment of this capacity in the slot.
    Full(u8),
    NoSegment,
}

/// Spreads slots over a table: neighbours get neighbouring entries, and slots a power of two apart
/// do not share one.
#[inline]
pub(super) fn spread(slot: u64) -> usize {
    let folded = slot.wrapping_add(slot >> 24);
    folded.wrapping_add(folded >> 12) as usize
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
unsafe fn give_up<E>(segment: Segment<'_, E>, pinner: &impl Pinner) {
    // SAFETY: checking out gave the caller this share.
    pinner.pinned(|guard| unsafe { segment.release(IN_LANE, guard) });
}

/// Tries to take a sealed segment from its lane. Returns the share won: `IN_LANE`, or none.
///
/// If the lane has it checked out, the lane gives it up on a later insert.
///
/// # Safety
///
/// The segment's channel is alive.
pub(super) unsafe fn reclaim<E>(segment: Segment<'_, E>) -> u64 {
    // SAFETY: a lane's arrays live as long as the channel.
    let entry = unsafe { &*segment.kept_at };
    // Acquire: pairs with `check_in`. Relaxed on failure: nothing follows from it.
    let won =
        || entry.compare_exchange(segment.as_raw(), ptr::null_mut(), Acquire, Relaxed).is_ok();
    if segment.state().is_in_lane() && won() { IN_LANE } else { 0 }
}

impl<E> OpenSegments<E> {
    pub(super) fn new() -> Self {
        let (entries, outgrown) = Default::default();
        Self { active: ptr::null_mut(), entries, is_bare: true, outgrown, conflicts: 0 }
    }

    /// Finds out whether others have taken all its segments. It reads every entry.
    pub(super) fn review(&mut self) {
        // Relaxed: as in `check_out`.
        let is_empty = |entry: &Entry<E>| entry.load(Relaxed).is_null();
        self.is_bare = self.is_bare || (self.active.is_null() && self.entries.iter().all(is_empty));
    }

    #[inline]
    fn entry(&self, slot: u64) -> Option<&Entry<E>> {
        self.entries.get(spread(slot) & self.entries.len().wrapping_sub(1))
    }

    #[inline]
    fn active(&self) -> Option<Segment<'_, E>> {
        // SAFETY: it is checked out, and stays so until `active` is overwritten.
        unsafe { Segment::from_raw(self.active) }
    }

    /// Checks the active segment back in, unless its unlinker has already tried to reclaim it.
    #[inline]
    pub(super) fn deactivate(&mut self, pinner: &impl Pinner) {
        match self.active() {
            None => return,
            // SAFETY: the segment is checked out.
            Some(sealed) if sealed.state().is_sealed() => unsafe { give_up(sealed, pinner) },
            // SAFETY: it was checked out of that entry, which is in one of our arrays.
            Some(segment) => check_in(unsafe { &*segment.kept_at }, segment),
        }
        self.active = ptr::null_mut();
    }

    /// Checks out whatever is in the entry for `slot`, which may be another slot's segment.
    #[inline]
    fn activate(&mut self, slot: u64, pinner: &impl Pinner) {
        self.deactivate(pinner);
        self.active = self.entry(slot).and_then(check_out).map_or(ptr::null_mut(), Segment::as_raw);
    }

    /// Appends to the active segment, if that is in `slot` and takes the element.
    #[inline(always)]
    fn append_again(
        &mut self,
        slot: u64,
        element: &mut Option<E>,
        tally: Option<&Tally>,
    ) -> Option<(Handle, Zone)> {
        let segment = self.active().filter(|active| active.slot == slot)?;
        // SAFETY: the segment is checked out.
        unsafe { segment.append(element, tally) }
            .map(|cell| (segment.name().handle(cell), segment.zone))
    }

    /// Appends to the open segment of `slot`. After a miss, whatever is in that slot's entry is
    /// active, and no segment that the lane has opened in the slot will take another element.
    #[inline]
    pub(super) fn append(
        &mut self,
        slot: u64,
        element: &mut Option<E>,
        tally: Option<&Tally>,
        pinner: &impl Pinner,
    ) -> Result<(Handle, Zone), Miss> {
        if self.is_bare {
            return Err(Miss::NoSegment);
        } else if self.active().is_none_or(|active| active.slot != slot) {
            self.activate(slot, pinner);
        }
        if let Some(placed) = self.append_again(slot, element, tally) {
            return Ok(placed);
        }
        let segment = self.active().filter(|active| active.slot == slot).ok_or(Miss::NoSegment)?;
        if !segment.state().is_sealed() {
            return Err(Miss::Full(segment.capacity));
        }
        self.deactivate(pinner);
        Err(Miss::NoSegment)
    }

    /// Empties the entry for `slot`, in which an append has just missed, and returns it.
    pub(super) fn make_way(&mut self, slot: u64, guard: &Guard<'_>) -> &Entry<E> {
        if let Some(evicted) = self.active() {
            let conflict = evicted.slot != slot && !evicted.state().is_sealed();
            // SAFETY: the segment is checked out, and is forgotten next.
            unsafe { evicted.release(IN_LANE, guard) };
            self.active = ptr::null_mut();
            self.conflicts = self.conflicts.saturating_add(conflict.into());
        }
        self.is_bare = false;
        // Growing abandons the open segments, so it is best done while there are few.
        let count = self.entries.len();
        if count == 0 || (self.conflicts > count / 64 && count < MOST_ENTRIES) {
            let count = (4 * count).clamp(FIRST_OPEN_SEGMENTS, MOST_ENTRIES);
            guard.count(count * size_of::<Entry<E>>());
            let larger = (0..count).map(|_| AtomicPtr::new(ptr::null_mut())).collect();
            self.outgrown.push(std::mem::replace(&mut self.entries, larger));
            self.conflicts = 0;
        }
        self.entry(slot).expect("there are entries now")
    }
}

impl<E> Drop for OpenSegments<E> {
    fn drop(&mut self) {
        let entries = self.outgrown.iter().flatten().chain(&self.entries);
        for segment in entries.filter_map(check_out).chain(self.active()) {
            // SAFETY: the segment is checked out, and a lane is dropped only with its channel.
            unsafe { segment.abandon(IN_LANE) };
        }
    }
}
