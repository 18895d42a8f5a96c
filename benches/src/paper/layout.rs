//! The queue as the paper lays it out: one doubly linked list, and a table of pointers into it.
//!
//! Line numbers are those of its pseudocode. It is mended in four ways: line 23 belongs to the
//! `else` branch alone; the window slides by whole slots; the table is a ring with occupancy words,
//! so that a slide copies nothing; and an empty queue or a priority outside the window is handled.

use std::ops::Range;

/// The list's head and tail. It is in no slot, so in the table it also means "empty".
const SENTINEL: u32 = 0;

/// Names an element. Like the paper's pointer, it must not be used once the element has left.
#[derive(Clone, Copy, Debug)]
pub struct Link(u32);

#[derive(Clone, Copy, Default)]
struct Element {
    priority: u64,
    value: u64,
    previous: u32,
    next: u32,
}

/// The paper's MR-PQ of `(u64, u64)` elements. Pointers are indices into an arena.
pub struct PaperQueue {
    elements: Vec<Element>,
    /// Heads the unused elements, which are chained through `next`.
    vacant: u32,
    /// The last element of each slot, at the slot's number modulo the length.
    table: Vec<u32>,
    occupied: Vec<u64>,
    origin: u64,
    resolution: u64,
    /// The slots that are accepted.
    window: Range<u64>,
    slides: bool,
}

impl PaperQueue {
    /// The base queue of section 3.2, with `slots` slots from `origin`.
    pub fn fixed(origin: u64, resolution: u64, slots: usize) -> Self {
        let ring = slots.next_power_of_two().max(64);
        Self {
            elements: vec![Element::default()],
            vacant: SENTINEL,
            table: vec![SENTINEL; ring],
            occupied: vec![0; ring / 64],
            origin,
            resolution,
            window: 0..slots as u64,
            slides: false,
        }
    }

    /// The queue of section 3.4, whose window starts at the slot last popped.
    pub fn sliding(origin: u64, resolution: u64, slots: usize) -> Self {
        Self { slides: true, ..Self::fixed(origin, resolution, slots) }
    }

    /// Lines 10 to 23. `None` if the priority is outside the window.
    #[inline]
    pub fn insert(&mut self, priority: u64, value: u64) -> Option<Link> {
        let slot = priority.checked_sub(self.origin)? / self.resolution;
        if !self.window.contains(&slot) {
            return None;
        }
        let position = self.position(slot);
        let new = self.allocate();
        let (previous, next) = match self.table[position] {
            SENTINEL => {
                let previous = self.last_below(slot);
                self.table[position] = new;
                self.occupied[position / 64] |= 1 << (position % 64);
                (previous, self.elements[previous as usize].next)
            }
            last => (self.elements[last as usize].previous, last),
        };
        self.elements[new as usize] = Element { priority, value, previous, next };
        self.elements[previous as usize].next = new;
        self.elements[next as usize].previous = new;
        Some(Link(new))
    }

    /// Lines 26 to 29.
    #[inline]
    pub fn peek(&self) -> Option<(u64, u64)> {
        let element = &self.elements[self.first()?.0 as usize];
        Some((element.priority, element.value))
    }

    /// Lines 30 to 40.
    #[inline]
    pub fn extract(&mut self, Link(index): Link) -> (u64, u64) {
        let Element { priority, value, previous, next } = self.elements[index as usize];
        self.elements[previous as usize].next = next;
        self.elements[next as usize].previous = previous;
        let slot = self.slot(priority);
        let position = self.position(slot);
        if self.table[position] == index {
            if previous != SENTINEL && self.slot(self.elements[previous as usize].priority) == slot
            {
                self.table[position] = previous;
            } else {
                self.table[position] = SENTINEL;
                self.occupied[position / 64] &= !(1 << (position % 64));
            }
        }
        self.elements[index as usize].next = std::mem::replace(&mut self.vacant, index);
        (priority, value)
    }

    /// Lines 44 to 56.
    #[inline]
    pub fn extract_min(&mut self) -> Option<(u64, u64)> {
        let (priority, value) = self.extract(self.first()?);
        if self.slides {
            let slot = self.slot(priority);
            self.window = slot..slot.saturating_add(self.window.end - self.window.start);
        }
        Some((priority, value))
    }

    fn first(&self) -> Option<Link> {
        let first = self.elements[SENTINEL as usize].next;
        (first != SENTINEL).then_some(Link(first))
    }

    fn slot(&self, priority: u64) -> u64 {
        (priority - self.origin) / self.resolution
    }

    fn position(&self, slot: u64) -> usize {
        slot as usize & (self.table.len() - 1)
    }

    fn allocate(&mut self) -> u32 {
        if self.vacant == SENTINEL {
            self.elements.push(Element::default());
            return u32::try_from(self.elements.len() - 1).expect("fewer than 2^32 elements");
        }
        let next_vacant = self.elements[self.vacant as usize].next;
        std::mem::replace(&mut self.vacant, next_vacant)
    }

    /// Lines 11 and 12, a word at a time: the last element of the nearest occupied slot below.
    fn last_below(&self, slot: u64) -> u32 {
        let mut end = slot;
        while end > self.window.start {
            let position = self.position(end - 1);
            let word = self.occupied[position / 64] << (63 - position % 64);
            if word != 0 {
                let gap = word.leading_zeros();
                // A bit before the window's start belongs to a slot at the ring's far end.
                let in_window = u64::from(gap) < end - self.window.start;
                return if in_window { self.table[position - gap as usize] } else { SENTINEL };
            }
            end -= position as u64 % 64 + 1;
        }
        SENTINEL
    }
}
