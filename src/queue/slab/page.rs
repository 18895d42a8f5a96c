//! One page of a slab: a run of items, and the survivors of its thinning.

use std::mem;

/// The most items in a page.
pub(super) const MAX_ITEMS: usize = 4096;
/// Ends a page's list of vacant items.
pub(super) const END: u32 = u32::MAX;
/// A page is thinned when less than one part in this many is in use.
pub(super) const THIN: usize = 12;
/// What the first page may keep when it is empty.
const KEPT_BYTES: usize = 32 << 10;
const WORDS: usize = MAX_ITEMS / 64;

/// A type that can also stand for an empty place.
pub(in crate::queue) trait Item {
    /// An empty place, which remembers `next`.
    fn vacant(next: u32) -> Self;
    /// What it remembers, if it is an empty place.
    fn next_vacant(&self) -> Option<u32>;
}

/// The alignment makes its size a power of two, which shortens every look-up.
#[repr(align(64))]
pub(super) struct Page<X> {
    /// The items at the lowest offsets.
    pub(super) items: Vec<X>,
    /// Those at higher ones.
    survivors: Option<Box<Survivors<X>>>,
    /// Heads the list of vacant `items`.
    pub(super) vacant: u32,
    /// How many of `items` are in use.
    pub(super) used: u32,
    pub(super) thin_below: u32,
    /// The same while the slab has it down as one that may have room, and otherwise the most.
    pub(super) review_below: u32,
}

/// What thinning left of a page.
struct Survivors<X> {
    /// By falling offset. At least a quarter of their capacity is in use.
    items: Vec<X>,
    used: usize,
    /// A bit for the offset of each of `items`.
    offsets: [u64; WORDS],
    /// For each word of `offsets`, the bits set in the later ones.
    above: [u16; WORDS],
}

impl<X: Item> Page<X> {
    pub(super) fn new() -> Self {
        let items = Vec::new();
        Self { items, survivors: None, vacant: END, used: 0, thin_below: 0, review_below: 0 }
    }

    pub(super) fn holds_memory(&self) -> bool {
        self.items.capacity() > 0 || self.survivors.is_some()
    }

    pub(super) fn reserve(&mut self, more: usize, is_first: bool) {
        self.items.reserve_exact(more);
        let capacity = self.items.capacity();
        let is_kept = is_first && capacity * size_of::<X>() <= KEPT_BYTES;
        self.thin_below = if is_kept { 0 } else { capacity.div_ceil(THIN) as u32 };
        self.review_below = self.thin_below;
    }

    #[cold]
    pub(super) fn survivor(&self, offset: usize) -> Option<&X> {
        let survivors = self.survivors.as_ref()?;
        Some(&survivors.items[survivors.find(offset)?])
    }

    #[cold]
    pub(super) fn survivor_mut(&mut self, offset: usize) -> Option<&mut X> {
        let survivors = self.survivors.as_mut()?;
        survivors.find(offset).map(|index| &mut survivors.items[index])
    }

    #[cold]
    #[inline(never)]
    pub(super) fn known_survivor(&self, offset: usize) -> &X {
        self.survivor(offset).expect("the item is in use")
    }

    #[cold]
    #[inline(never)]
    pub(super) fn known_survivor_mut(&mut self, offset: usize) -> &mut X {
        self.survivor_mut(offset).expect("the item is in use")
    }

    /// Lengthens `items`, which has spare capacity and no vacancy: by the survivor that comes next,
    /// or else by a few vacancies.
    pub(super) fn extend(&mut self) {
        let start = self.items.len();
        let mut end = self.items.capacity().min(start + 64 - start % 64);
        if let Some(survivors) = &mut self.survivors {
            let word = &mut survivors.offsets[start / 64];
            end = end.min(start + (*word >> (start % 64)).trailing_zeros() as usize);
            if end == start {
                *word &= *word - 1;
                let last = survivors.items.len() - 1;
                if survivors.items[last].next_vacant().is_some() {
                    return survivors.items.truncate(last);
                }
                self.items.extend(survivors.items.drain(last..));
                self.used += 1;
                return self.forget_survivor();
            }
        }
        let next = |offset| if offset + 1 < end { offset as u32 + 1 } else { END };
        self.items.extend((start..end).map(|offset| X::vacant(next(offset))));
        self.vacant = start as u32;
    }

    /// Notes that one survivor is no longer in use.
    pub(super) fn forget_survivor(&mut self) {
        let Some(survivors) = &mut self.survivors else { return };
        survivors.used -= 1;
        if survivors.used == 0 {
            self.survivors = None;
        } else if survivors.used * 4 < survivors.items.capacity() {
            survivors.compact();
        }
    }

    /// Makes survivors of the items in use, and frees the rest.
    pub(super) fn thin(&mut self) {
        let mut items = mem::take(&mut self.items);
        if self.used > 0 {
            let survivors = self.survivors.get_or_insert_with(|| {
                let (offsets, above) = ([0; WORDS], [0; WORDS]);
                Box::new(Survivors { items: Vec::new(), used: 0, offsets, above })
            });
            survivors.items.reserve_exact(self.used as usize);
            survivors.used += self.used as usize;
            for offset in (0..items.len()).rev() {
                if items[offset].next_vacant().is_none() {
                    survivors.offsets[offset / 64] |= 1 << (offset % 64);
                    survivors.items.extend(items.drain(offset..).take(1));
                }
            }
            survivors.count_bits();
        }
        (self.vacant, self.used, self.thin_below) = (END, 0, 0);
        self.review_below = 0;
    }
}

impl<X: Item> Survivors<X> {
    #[inline]
    fn find(&self, offset: usize) -> Option<usize> {
        let from_here = self.offsets[offset / 64] >> (offset % 64);
        let above = usize::from(self.above[offset / 64]) + (from_here >> 1).count_ones() as usize;
        (from_here & 1 == 1).then_some(above)
    }

    fn count_bits(&mut self) {
        let mut total = 0;
        for (above, word) in self.above.iter_mut().zip(self.offsets).rev() {
            *above = total;
            total += word.count_ones() as u16;
        }
    }

    fn compact(&mut self) {
        let mut rising = self.items.iter().rev();
        for word in &mut self.offsets {
            let mut rest = *word;
            while rest != 0 {
                if rising.next().is_some_and(|item| item.next_vacant().is_some()) {
                    *word &= !(1 << rest.trailing_zeros());
                }
                rest &= rest - 1;
            }
        }
        self.items.retain(|item| item.next_vacant().is_none());
        self.items.shrink_to_fit();
        self.count_bits();
    }
}
