//! Items under numbers that never change, in memory that follows how many there are.
//!
//! Numbers are grouped in pages, so that no call copies or frees more than one page. A page that
//! is mostly vacant is *thinned*: its survivors keep their numbers, but move to a short list.

mod page;

use std::mem;
use std::ops::{Index, IndexMut};

pub(super) use self::page::Item;
use self::page::{END, MAX_ITEMS, Page};
use crate::steps::step;

/// The most that a page's items take, unless one item is larger.
const PAGE_BYTES: usize = 192 << 10;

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
        fitting @ ..MAX_ITEMS => 1 << fitting.ilog2(),
        _ => MAX_ITEMS,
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
        step();
        (id as usize / Self::PAGE, id as usize % Self::PAGE)
    }

    /// Asking this first lets a small slab's look-up wait for one load, not two.
    #[inline]
    fn is_on_only_page(&self, id: u32) -> bool {
        matches!(&self.pages[..], [only] if (id as usize) < only.items.len())
    }

    #[inline]
    pub(super) fn is_quick(&self, id: u32) -> bool {
        self.is_on_only_page(id) || self.get_quickly(id).is_some()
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
        if self.is_on_only_page(id) {
            return Some(&self.pages[0].items[id as usize]);
        }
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

    /// The next number that may be in use, from `cursor` on, which it moves past that.
    pub(super) fn next_number(&self, cursor: &mut usize) -> Option<u32> {
        while !self.pages.get(*cursor / Self::PAGE)?.holds_memory() {
            *cursor = (*cursor / Self::PAGE + 1) * Self::PAGE;
        }
        *cursor += 1;
        Some((*cursor - 1) as u32)
    }

    /// Takes a vacant item, which the caller must fill before the next call.
    #[inline]
    pub(super) fn claim(&mut self) -> (u32, &mut X) {
        let has_vacancy = |page: &Page<X>| (page.vacant as usize) < page.items.len();
        if self.pages.get(self.recent).is_some_and(has_vacancy) {
            self.claim_recent()
        } else {
            self.claim_elsewhere()
        }
    }

    #[cold]
    #[inline(never)]
    fn claim_elsewhere(&mut self) -> (u32, &mut X) {
        self.find_room();
        self.claim_recent()
    }

    #[inline]
    fn claim_recent(&mut self) -> (u32, &mut X) {
        let (recent, page) = (self.recent, &mut self.pages[self.recent]);
        let offset = page.vacant as usize;
        let item = &mut page.items[offset];
        page.vacant = item.next_vacant().expect("the list has only vacant items");
        page.used += 1;
        self.len += 1;
        ((recent * Self::PAGE + offset) as u32, item)
    }

    /// Makes `recent` the lowest page with room, and gives it a vacant item.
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
                    let more = len.max(self.len / 4).max(4).min(Self::PAGE - len);
                    page.reserve(more, self.recent == 0);
                    self.growing = self.recent;
                }
                page.extend();
            }
            if page.vacant != END {
                return;
            }
            page.review_below = u32::MAX;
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
        self.pages[page].review_below = self.pages[page].thin_below;
        self.roomy[page / 64] |= 1 << (page % 64);
    }

    /// Takes the item at `id`, which must be in use.
    #[inline]
    pub(super) fn remove(&mut self, id: u32) -> X {
        let (index, offset) = Self::split(id);
        let page = &mut self.pages[index];
        let is_survivor = offset >= page.items.len();
        let vacant = page.vacant;
        let place =
            if is_survivor { page.known_survivor_mut(offset) } else { &mut page.items[offset] };
        let item = mem::replace(place, X::vacant(vacant));
        self.len -= 1;
        if is_survivor {
            self.forget_survivor(index);
        } else {
            (page.vacant, page.used, self.recent) = (offset as u32, page.used - 1, index);
            if page.used < page.review_below {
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
            if last.holds_memory() {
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
            if page.used as usize * 2 < page.items.capacity() {
                page.thin();
            }
        }
        self.drop_empty_pages();
    }
}

impl<X: Item> Index<u32> for Slab<X> {
    type Output = X;

    #[inline]
    fn index(&self, id: u32) -> &X {
        if self.is_on_only_page(id) {
            return &self.pages[0].items[id as usize];
        }
        let (page, offset) = Self::split(id);
        let page = &self.pages[page];
        if offset < page.items.len() { &page.items[offset] } else { page.known_survivor(offset) }
    }
}

impl<X: Item> IndexMut<u32> for Slab<X> {
    #[inline]
    fn index_mut(&mut self, id: u32) -> &mut X {
        if self.is_on_only_page(id) {
            return &mut self.pages[0].items[id as usize];
        }
        let (page, offset) = Self::split(id);
        let page = &mut self.pages[page];
        if offset < page.items.len() {
            &mut page.items[offset]
        } else {
            page.known_survivor_mut(offset)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Item for Result<[u64; 16], u32> {
        fn vacant(next: u32) -> Self {
            Err(next)
        }

        fn next_vacant(&self) -> Option<u32> {
            self.err()
        }
    }

    #[test]
    fn items_keep_their_numbers_as_pages_are_thinned_and_filled_again() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut slab, mut model) = (Slab::<Result<[u64; 16], u32>>::new(), Vec::new());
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
            assert!(room <= (page::THIN + 1) * len + 256, "room for {room} with {len} in use");
        }
        assert!(slab.pages.len() <= 1);
    }
}
