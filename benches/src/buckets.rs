//! The bucket queue that an engineer would build at home.

use crate::concurrent::{RESOLUTION, SLOTS};

/// A ring of `Vec`s with an occupancy bitmap: no handles, no order in a slot, no range check.
pub struct Buckets {
    ring: Vec<Vec<(u64, u64)>>,
    occupied: [u64; SLOTS as usize / 64],
    /// No slot below this one is occupied.
    front: u64,
    len: usize,
}

impl Buckets {
    pub fn new() -> Self {
        Self { ring: vec![Vec::new(); SLOTS as usize], occupied: [0; _], front: u64::MAX, len: 0 }
    }

    #[inline]
    pub fn push(&mut self, element: (u64, u64)) {
        let slot = element.0 / RESOLUTION;
        let position = (slot % SLOTS) as usize;
        self.ring[position].push(element);
        self.occupied[position / 64] |= 1 << (position % 64);
        self.front = if self.len == 0 { slot } else { self.front.min(slot) };
        self.len += 1;
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(u64, u64)> {
        self.len = self.len.checked_sub(1)?;
        loop {
            let ahead = self.occupied[(self.front % SLOTS / 64) as usize] >> (self.front % 64);
            if ahead != 0 {
                self.front += u64::from(ahead.trailing_zeros());
                break;
            }
            self.front = (self.front | 63) + 1;
        }
        let position = (self.front % SLOTS) as usize;
        let element = self.ring[position].pop();
        if self.ring[position].is_empty() {
            self.occupied[position / 64] &= !(1 << (position % 64));
        }
        element
    }
}
