//! Items under numbers that never change, in memory that follows how many there are.
//!
//! Numbers are grouped in pages, so that no call copies or frees more than one page. A page that
//! is mostly vacant is *thinned*: its survivors keep their numbers, but move to a short sorted list.

use std::mem;
use std::ops::{Index, IndexMut};

/// The most that a page's items take, unless one item is larger.
const PAGE_BYTES: usize = 192 << 10;
/// What the first page may keep when it is empty.
const KEPT_BYTES: usize = 32 << 10;
/// A page is thinned when less than one part in this many is in use.
const THIN: usize = 8;
/// Ends a page's list of vacant items.
const END: u16 = u16::MAX;

/// A type that can also stand for an empty place.
pub(super) trait Item {
    /// An empty place, which remembers `next`.
    fn vacant(next: u16) -> Self;
    /// What it remembers, if it is an empty place.
    fn next_vacant(&self) -> Option<u16>;
}

struct Page<X> {
    /// The items at the lowest offsets.
    items: Vec<X>,
    /// Those at higher ones.
    survivors: Option<Box<Survivors<X>>>,
    /// Heads the list of vacant `items`.
    vacant: u16,
    /// How many of `items` are in use.
    used: u16,
    thin_below: u16,
    /// Whether its bit in `Slab::roomy` is set.
    is_listed: bool,
}

/// What thinning left of a page, by falling offset. At most half are vacant.
struct Survivors<X> {
    offsets: Vec<u16>,
    items: Vec<X>,
    used: usize,
}

pub(super) struct Slab<X> {
    pages: Vec<Page<X>>,
    /// A bit for each page, set if it may have room.
    roomy: Vec<u64>,
    /// The page last removed from. Its first vacancy is likely to be in the cache.
    recent: usize,
    /// The page whose capacity grew last.
    growing: usize,
    len: usize,
}

impl<X: Item> Slab<X> {
    /// The numbers in a page.
    const PAGE: usize = match PAGE_BYTES / size_of::<X>() {
        0 => 1,
        fitting @ ..4096 => 1 << fitting.ilog2(),
        _ => 4096,
    };

    pub(super) const fn new() -> Self {
        Self { pages: Vec::new(), roomy: Vec::new(), recent: 0, growing: 0, len: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn split(id: u32) -> (usize, usize) {
        (id as usize / Self::PAGE, id as usize % Self::PAGE)
    }

    /// The item at `id`, unless thinning has made it slow to reach. It may be vacant.
    #[inline]
    pub(super) fn get_quickly(&self, id: u32) -> Option<&X> {
        let (page, offset) = Self::split(id);
        self.pages.get(page)?.items.get(offset)
    }

    /// The item at `id`, which may be vacant.
    #[inline]
    pub(super) fn get(&self, id: u32) -> Option<&X> {
        let (page, offset) = Self::split(id);
        let page = self.pages.get(page)?;
        page.items.get(offset).or_else(|| page.survivor(offset))
    }

    /// As `get`.
    #[inline]
    pub(super) fn get_mut(&mut self, id: u32) -> Option<&mut X> {
        let (page, offset) = Self::split(id);
        let page = self.pages.get_mut(page)?;
        if offset < page.items.len() {
            Some(&mut page.items[offset])
        } else {
            page.survivor_mut(offset)
        }
    }

    /// Takes a vacant item, which the caller must fill before the next call.
    #[inline(always)]
    pub(super) fn claim(&mut self) -> (u32, &mut X) {
        if self.pages.get(self.recent).is_none_or(|page| page.vacant == END) {
            self.find_room();
        }
        let page = &mut self.pages[self.recent];
        let offset = usize::from(page.vacant);
        let item = &mut page.items[offset];
        page.vacant = item.next_vacant().unwrap_or(END);
        page.used += 1;
        self.len += 1;
        ((self.recent * Self::PAGE + offset) as u32, item)
    }

    /// Makes `recent` the lowest page with room, and gives it a vacant item.
    #[inline(never)]
    fn find_room(&mut self) {
        loop {
            let Some(word) = self.roomy.iter().position(|&word| word != 0) else {
                self.add_page();
                continue;
            };
            self.recent = word * 64 + self.roomy[word].trailing_zeros() as usize;
            let page = &mut self.pages[self.recent];
            while page.vacant == END && page.items.len() < Self::PAGE {
                let len = page.items.len();
                if len == page.items.capacity() {
                    page.items.reserve_exact(len.max(self.len / 4).max(4).min(Self::PAGE - len));
                    page.set_threshold(self.recent == 0);
                    self.growing = self.recent;
                }
                page.extend();
            }
            if page.vacant != END {
                return;
            }
            page.is_listed = false;
            self.roomy[word] &= !(1 << (self.recent % 64));
        }
    }

    fn add_page(&mut self) {
        let index = self.pages.len();
        assert!(u32::try_from(index * Self::PAGE).is_ok(), "capacity overflow");
        self.pages.push(Page::new());
        self.roomy.resize(self.pages.len().div_ceil(64), 0);
        self.list(index);
    }

    #[inline(never)]
    fn list(&mut self, page: usize) {
        self.pages[page].is_listed = true;
        self.roomy[page / 64] |= 1 << (page % 64);
    }

    /// Takes the item at `id`, which must be in use.
    #[inline(always)]
    pub(super) fn remove(&mut self, id: u32) -> X {
        let (index, offset) = Self::split(id);
        let page = &mut self.pages[index];
        let is_survivor = offset >= page.items.len();
        let vacant = page.vacant;
        let place = if is_survivor {
            page.survivor_mut(offset).expect("the item is in use")
        } else {
            &mut page.items[offset]
        };
        let item = mem::replace(place, X::vacant(vacant));
        self.len -= 1;
        if is_survivor {
            self.forget_survivor(index);
        } else {
            (page.vacant, page.used, self.recent) = (offset as u16, page.used - 1, index);
            if page.used < page.thin_below || !page.is_listed {
                self.review(index);
            }
        }
        item
    }

    #[inline(never)]
    fn forget_survivor(&mut self, page: usize) {
        self.pages[page].forget_survivor();
        self.thin_if_due(self.growing);
        self.drop_empty_pages();
    }

    #[inline(never)]
    fn review(&mut self, page: usize) {
        self.list(page);
        self.thin_if_due(page);
        self.thin_if_due(self.growing);
        self.drop_empty_pages();
    }

    fn thin_if_due(&mut self, index: usize) {
        let Some(page) = self.pages.get_mut(index) else { return };
        // Sparing the growing page keeps a steady queue from freeing and allocating it in turn.
        let is_spared = index == self.growing && self.len >= page.items.capacity();
        if page.used < page.thin_below && !is_spared {
            page.thin();
        }
    }

    fn drop_empty_pages(&mut self) {
        // A few at a time, unless that was the last item.
        for _ in 0..1024.max(self.pages.len() * usize::from(self.len <= 1)) {
            let Some(last) = self.pages.last() else { break };
            if last.items.capacity() > 0 || last.survivors.is_some() {
                break;
            }
            self.pages.pop();
            self.roomy[self.pages.len() / 64] &= !(1 << (self.pages.len() % 64));
        }
        if self.pages.capacity() > 4 * self.pages.len() + 4 {
            self.pages.shrink_to(2 * self.pages.len());
            self.roomy.truncate(self.pages.len().div_ceil(64));
            self.roomy.shrink_to_fit();
        }
    }

    /// Thins every page that is under half full.
    pub(super) fn shrink_to_fit(&mut self) {
        for page in &mut self.pages {
            if usize::from(page.used) * 2 < page.items.capacity() {
                page.thin();
            }
        }
        self.drop_empty_pages();
    }
}

impl<X: Item> Page<X> {
    fn new() -> Self {
        let items = Vec::new();
        Self { items, survivors: None, vacant: END, used: 0, thin_below: 0, is_listed: false }
    }

    fn set_threshold(&mut self, is_first: bool) {
        let capacity = self.items.capacity();
        let is_kept = is_first && capacity * size_of::<X>() <= KEPT_BYTES;
        self.thin_below = if is_kept { 0 } else { capacity.div_ceil(THIN) as u16 };
    }

    #[cold]
    fn survivor(&self, offset: usize) -> Option<&X> {
        let survivors = self.survivors.as_ref()?;
        Some(&survivors.items[survivors.find(offset)?])
    }

    #[cold]
    fn survivor_mut(&mut self, offset: usize) -> Option<&mut X> {
        let survivors = self.survivors.as_mut()?;
        survivors.find(offset).map(|index| &mut survivors.items[index])
    }

    /// Lengthens `items`, which has spare capacity and no vacancy: by the survivor that comes next,
    /// or else by a few vacancies.
    fn extend(&mut self) {
        let start = self.items.len();
        let mut end = self.items.capacity().min(start + 64);
        if let Some(survivors) = &mut self.survivors {
            let last = survivors.offsets.len() - 1;
            end = end.min(survivors.offsets[last].into());
            if end == start {
                survivors.offsets.pop();
                if survivors.items[last].next_vacant().is_some() {
                    return survivors.items.truncate(last);
                }
                self.items.extend(survivors.items.drain(last..));
                self.used += 1;
                return self.forget_survivor();
            }
        }
        let next = |offset| if offset + 1 < end { offset as u16 + 1 } else { END };
        self.items.extend((start..end).map(|offset| X::vacant(next(offset))));
        self.vacant = start as u16;
    }

    fn forget_survivor(&mut self) {
        let Some(survivors) = &mut self.survivors else { return };
        survivors.used -= 1;
        if survivors.used == 0 {
            self.survivors = None;
        } else if survivors.used * 2 < survivors.items.capacity() {
            survivors.compact();
        }
    }

    fn thin(&mut self) {
        let mut items = mem::take(&mut self.items);
        if self.used > 0 {
            let empty = || Box::new(Survivors { offsets: Vec::new(), items: Vec::new(), used: 0 });
            let survivors = self.survivors.get_or_insert_with(empty);
            survivors.offsets.reserve_exact(self.used.into());
            survivors.items.reserve_exact(self.used.into());
            survivors.used += usize::from(self.used);
            for offset in (0..items.len()).rev() {
                if items[offset].next_vacant().is_none() {
                    survivors.offsets.push(offset as u16);
                    survivors.items.extend(items.drain(offset..).take(1));
                }
            }
        }
        (self.vacant, self.used, self.thin_below) = (END, 0, 0);
    }
}

impl<X: Item> Survivors<X> {
    #[inline]
    fn find(&self, offset: usize) -> Option<usize> {
        self.offsets.binary_search_by(|&other| offset.cmp(&other.into())).ok()
    }

    fn compact(&mut self) {
        let mut items = self.items.iter();
        self.offsets.retain(|_| items.next().is_some_and(|item| item.next_vacant().is_none()));
        self.items.retain(|item| item.next_vacant().is_none());
        self.offsets.shrink_to_fit();
        self.items.shrink_to_fit();
    }
}

impl<X: Item> Index<u32> for Slab<X> {
    type Output = X;

    #[inline]
    fn index(&self, id: u32) -> &X {
        self.get(id).expect("the item is in use")
    }
}

impl<X: Item> IndexMut<u32> for Slab<X> {
    #[inline]
    fn index_mut(&mut self, id: u32) -> &mut X {
        self.get_mut(id).expect("the item is in use")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Item for Result<[u64; 16], u16> {
        fn vacant(next: u16) -> Self {
            Err(next)
        }

        fn next_vacant(&self) -> Option<u16> {
            self.err()
        }
    }

    #[test]
    fn items_keep_their_numbers_as_pages_are_thinned_and_filled_again() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut slab, mut model) = (Slab::<Result<[u64; 16], u16>>::new(), Vec::new());
        for len in [10_000, 500, 3000, 10, 1025, 100, 10_000, 0] {
            while model.len() != len {
                if model.is_empty() || random.u8(..10) < if model.len() < len { 8 } else { 2 } {
                    let ((id, item), value) = (slab.claim(), [random.u64(..); 16]);
                    assert!(mem::replace(item, Ok(value)).is_err());
                    model.push((id, value));
                } else {
                    let (id, value) = model.swap_remove(random.usize(..model.len()));
                    assert_eq!(slab.remove(id), Ok(value));
                }
            }
            assert!(slab.len() == len && model.iter().all(|&(id, value)| slab[id] == Ok(value)));
            let room: usize = slab.pages.iter().map(|page| page.items.capacity()).sum();
            assert!(room <= (THIN + 1) * len + 256, "room for {room} with {len} in use");
        }
        assert!(slab.pages.len() <= 1);
    }
}
