//! A slot: a list of segments, which producers push onto without the lock.
//!
//! `newest` and each segment's `older` are the truth. The links the other way, `oldest` and
//! `newer`, are hints that make popping and unlinking O(1): a producer sets one just after its
//! push. A hint is either right or a *blank*, and a blank is mended by walking back from `newest`.
//!
//! A producer may stall between its push and its hint while its segment is emptied and unlinked.
//! So it sets the hint only by exchange from the blank it read, and no blank is written twice.

use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::segment::{Header, Segment};
use crate::steps::step;
use crate::storage::epoch::Guard;
use crate::sync::{AtomicPtr, Mutex};

type Link<E> = AtomicPtr<Header<E>>;

pub(super) struct Slot<E> {
    /// Guards unlinking, and counts the blanks written.
    lock: Mutex<u32>,
    newest: Link<E>,
    oldest: Link<E>,
}

impl<E> Default for Slot<E> {
    fn default() -> Self {
        let link = || AtomicPtr::new(ptr::null_mut());
        Self { lock: Mutex::new(0), newest: link(), oldest: link() }
    }
}

/// Blanks are null or odd, which no segment's address is.
fn is_blank<E>(link: *mut Header<E>) -> bool {
    link.is_null() || link.addr() & 1 == 1
}

fn blank<E>(number: u32) -> *mut Header<E> {
    ptr::without_provenance_mut((number << 1 | 1) as usize)
}

/// Follows a link of the slot, or of a segment that is still in it.
fn follow<'g, E>(link: &Link<E>, _guard: &'g Guard<'_>) -> Option<Segment<'g, E>> {
    step();
    // Acquire: pairs with the Release of whoever set the link, and shows the segment's header.
    let header = link.load(Acquire);
    // SAFETY: a segment leaves every such link before its freeing is deferred.
    if is_blank(header) { None } else { unsafe { Segment::from_raw(header) } }
}

fn raw<E>(segment: Option<Segment<'_, E>>) -> *mut Header<E> {
    segment.map_or(ptr::null_mut(), Segment::as_raw)
}

impl<E> Slot<E> {
    /// The hint that leads to the segment after `older`.
    fn hint_after<'a>(&'a self, older: &'a Option<Segment<'_, E>>) -> &'a Link<E> {
        older.as_ref().map_or(&self.oldest, |older| &older.newer)
    }

    /// Links a new segment as the newest. Lock-free.
    pub(super) fn push(&self, segment: Segment<'_, E>, guard: &Guard<'_>) {
        loop {
            let older = follow(&self.newest, guard);
            let hint = self.hint_after(&older);
            // Relaxed: a stale blank only fails the exchange on the hint.
            let seen = hint.load(Relaxed);
            // Relaxed: published by the push.
            segment.older.store(raw(older), Relaxed);
            // Release: pairs with `follow`. Relaxed on failure: the loop reads it again.
            if self.newest.compare_exchange(raw(older), segment.as_raw(), Release, Relaxed).is_ok()
            {
                if is_blank(seen) {
                    // Release: pairs with `follow`. Failure means that an unlinker has been here.
                    let _ = hint.compare_exchange(seen, segment.as_raw(), Release, Relaxed);
                }
                return;
            }
        }
    }

    pub(super) fn is_empty(&self, guard: &Guard<'_>) -> bool {
        follow(&self.newest, guard).is_none()
    }

    /// The oldest segment. It may be empty or sealed.
    pub(super) fn oldest<'g>(&self, guard: &'g Guard<'_>) -> Option<Segment<'g, E>> {
        follow(&self.oldest, guard).or_else(|| {
            follow(&self.newest, guard)?;
            let _lock = self.lock.lock();
            let oldest = self.walk_back_to(None, guard)?;
            // Release: pairs with `follow`.
            // No model shows this: only the consumer follows this hint, and it has just acquired
            // the segment. Every link is released, so that `follow` need not know who calls it.
            self.oldest.store(oldest.as_raw(), Release);
            Some(oldest)
        })
    }

    /// The segment just newer than `older`, found without hints. The caller holds the lock.
    #[cold]
    fn walk_back_to<'g>(
        &self,
        older: Option<Segment<'_, E>>,
        guard: &'g Guard<'_>,
    ) -> Option<Segment<'g, E>> {
        let mut segment = follow(&self.newest, guard)?;
        loop {
            let next = follow(&segment.older, guard);
            if raw(next) == raw(older) {
                return Some(segment);
            }
            segment = next?;
        }
    }

    /// Takes one of this slot's segments out of the list. Returns false if it was out already.
    pub(super) fn unlink(&self, segment: Segment<'_, E>, guard: &Guard<'_>) -> bool {
        let mut blanks = self.lock.lock();
        // Relaxed, here and at the end: the lock orders the mark, or the range's replacement does.
        if segment.older.load(Relaxed) == blank(0) {
            return false;
        }
        let older = follow(&segment.older, guard);
        let hint = self.hint_after(&older);
        let newer = follow(&segment.newer, guard).or_else(|| {
            *blanks = blanks.wrapping_add(1);
            // Release: pairs with `follow`, so a reader that finds the segment gone from here sees
            // why it went.
            // No model shows this: a search reads the blank and then `newest`, so this and the
            // exchange each cover for the other.
            hint.store(blank(*blanks), Release);
            // Release: pairs with `follow`; the next push sees the new blank. Relaxed on failure:
            // the walk reads it again.
            // No model shows this: as above, and a push that misses the blank only loses a hint.
            let unpush =
                self.newest.compare_exchange(segment.as_raw(), raw(older), Release, Relaxed);
            unpush.err().and_then(|_| self.walk_back_to(Some(segment), guard))
        });
        if let Some(newer) = newer {
            // Relaxed: after its push, `older` is followed only under the lock.
            newer.older.store(raw(older), Relaxed);
            // Release: pairs with `follow`.
            hint.store(newer.as_raw(), Release);
        }
        segment.older.store(blank(0), Relaxed);
        true
    }
}
