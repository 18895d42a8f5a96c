//! The directory, which leads from a handle to its segment for as long as that is linked.
//!
//! A lane takes a page and gives each entry to one segment, once. A page whose segments have all
//! gone is freed and its number reused, but its stamp never is. So a spent handle finds no page,
//! another stamp, a null entry or a clear bit.

use std::mem::offset_of;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::segment::{Header, LINKED, Name, Segment};
use crate::handle::Stamps;
use crate::prefetch::prefetch;
use crate::storage::epoch::Guard;
use crate::storage::{IndexPool, LazyArray};
use crate::sync::{AtomicPtr, AtomicU32, PAGE_ENTRIES};

struct Page<E> {
    stamp: u64,
    /// Entries that are yet to be used and erased.
    remaining: AtomicU32,
    entries: [AtomicPtr<Header<E>>; PAGE_ENTRIES],
}

/// A lane's supply of names.
#[derive(Default)]
pub(super) struct Names {
    next: Option<Name>,
    stamps: Stamps,
}

pub(super) struct Directory<E> {
    pages: LazyArray<AtomicPtr<Page<E>>>,
    numbers: IndexPool,
}

fn open<'g, E>(page: &AtomicPtr<Page<E>>, _guard: &'g Guard<'_>) -> Option<&'g Page<E>> {
    // SAFETY: a page leaves the table before its freeing is deferred.
    // Acquire: pairs with the stores in `fresh_name` and `erase`.
    unsafe { page.load(Acquire).as_ref() }
}

fn read<'g, E>(entry: &AtomicPtr<Header<E>>, _guard: &'g Guard<'_>) -> Option<Segment<'g, E>> {
    // SAFETY: a segment is erased before its freeing is deferred.
    // Acquire: pairs with the stores in `record` and `erase`.
    unsafe { Segment::from_raw(entry.load(Acquire)) }
}

impl<E> Directory<E> {
    pub(super) fn new() -> Self {
        Self { pages: LazyArray::default(), numbers: IndexPool::default() }
    }

    /// A name that no segment has had. Lock-free.
    pub(super) fn fresh_name(&self, names: &mut Names, guard: &Guard<'_>) -> Name {
        let name = names.next.unwrap_or_else(|| {
            let name = Name { stamp: names.stamps.fresh(), page: self.numbers.take(), entry: 0 };
            let page = Box::new(Page {
                stamp: name.stamp,
                remaining: AtomicU32::new(PAGE_ENTRIES as u32),
                entries: std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut())),
            });
            guard.count(size_of::<Page<E>>());
            // Release: pairs with `open`.
            self.pages.get_or_grow(name.page).store(Box::into_raw(page), Release);
            name
        });
        let entry = name.entry + 1;
        names.next = (usize::from(entry) < PAGE_ENTRIES).then_some(Name { entry, ..name });
        name
    }

    #[inline]
    fn page<'g>(&self, name: Name, guard: &'g Guard<'_>) -> Option<&'g Page<E>> {
        open(self.pages.get(name.page)?, guard).filter(|page| page.stamp == name.stamp)
    }

    /// Enters a new segment under its name.
    pub(super) fn record(&self, segment: Segment<'_, E>, guard: &Guard<'_>) {
        let name = segment.name();
        let page = self.page(name, guard).expect("a page stays until all its entries are erased");
        // Release: pairs with `read`, and shows the header.
        page.entries[usize::from(name.entry)].store(segment.as_raw(), Release);
    }

    #[inline]
    pub(super) fn find<'g>(&self, name: Name, guard: &'g Guard<'_>) -> Option<Segment<'g, E>> {
        read(self.page(name, guard)?.entries.get(usize::from(name.entry))?, guard)
    }

    /// Fetches what erasing `name` will write.
    #[inline]
    pub(super) fn prefetch(&self, name: Name) {
        if let Some(page) = self.pages.get(name.page) {
            // Relaxed: never followed.
            let page = page.load(Relaxed).cast::<u8>();
            let entry = usize::from(name.entry) * size_of::<AtomicPtr<Header<E>>>();
            prefetch(page.wrapping_add(offset_of!(Page<E>, remaining)));
            prefetch(page.wrapping_add(offset_of!(Page<E>, entries) + entry));
        }
    }

    /// Erases the name of a segment that the caller has unlinked.
    pub(super) fn erase(&self, name: Name, guard: &Guard<'_>) {
        let page = self.page(name, guard).expect("a page stays until all its entries are erased");
        // Release, here and on the page: pairs with `read` and `open`, so that a `remove` that
        // finds nothing comes after the call that took its element.
        page.entries[usize::from(name.entry)].store(ptr::null_mut(), Release);
        // Release and Acquire: pair with the other erasers of this page, for the same reason.
        if page.remaining.fetch_sub(1, AcqRel) == 1 {
            let page = self.pages.get_or_grow(name.page).swap(ptr::null_mut(), Release);
            // SAFETY: it came from a box, and we took it out of the table.
            unsafe { guard.defer(size_of::<Page<E>>(), move || drop(Box::from_raw(page))) };
            self.numbers.give_back(name.page);
        }
    }

    /// Without the pages, which the collector counts.
    pub(super) fn bytes(&self) -> usize {
        self.pages.bytes() + self.numbers.bytes()
    }
}

impl<E> Drop for Directory<E> {
    fn drop(&mut self) {
        // Relaxed, both: `&mut self` is exclusive.
        for page in self.pages.iter().map(|page| page.load(Relaxed)).filter(|page| !page.is_null())
        {
            // SAFETY: the page came from a box. Its entries are the linked segments, whose slots
            // are being dropped with us and will not follow their links again.
            unsafe {
                let page = Box::from_raw(page);
                let segments = page.entries.iter().map(|entry| entry.load(Relaxed));
                for segment in segments.filter_map(|header| Segment::from_raw(header)) {
                    segment.abandon(LINKED);
                }
            }
        }
    }
}
