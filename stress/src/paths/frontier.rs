//! The queues of a search on one thread.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::num::NonZeroU64;

use mrpq::{Config, Queue};

/// A few very heavy arcs should not buy a large table: the queue takes them outside its window.
const MAX_WINDOW_SLOTS: u64 = 1 << 14;
/// On a road graph at the default resolution, these leave next to nothing in a slot.
pub const BATCHES_A_SLOT: u32 = 3;

/// The nodes that wait to be relaxed, by distance.
pub trait Frontier {
    fn is_empty(&self) -> bool;
    fn add(&mut self, distance: u64, node: u32);
    /// Hands over the nearest node, and any that the frontier does not tell apart from it.
    fn take_nearest(&mut self, take: impl FnMut(u64, u32));
}

/// A sliding `Queue`, which hands over a whole slot as one batch.
///
/// Arcs that are lighter than the resolution refill that slot, and could do so once for each of its
/// nodes. So a slot gets `BATCHES_A_SLOT` batches, and the rest of it leaves in exact order. A node
/// is relaxed only in the slot of its final distance: at most once a batch, and once after them.
pub struct BySlot {
    slots: Queue<u64, u32>,
    resolution: NonZeroU64,
    /// The highest distance in the slot that is being emptied, and the batches that it has had.
    slot_end: u64,
    batches: u32,
    /// Holds the distances below `ordered_below`: the rest of a slot that has had its batches.
    ordered: Queue<u64, u32>,
    ordered_below: u64,
}

impl BySlot {
    pub fn new(heaviest_arc: u64, resolution: NonZeroU64) -> Self {
        // No queued distance is further ahead of the front than the heaviest arc.
        let slots = (heaviest_arc / resolution).saturating_add(2).min(MAX_WINDOW_SLOTS);
        let config = Config::sliding(0..slots.saturating_mul(resolution.get()), resolution.get())
            .expect("the window has between one and MAX_WINDOW_SLOTS slots");
        let (slots, ordered) = (Queue::new(config), Queue::new(Config::exact()));
        Self {
            slots,
            resolution,
            slot_end: resolution.get() - 1,
            batches: 0,
            ordered,
            ordered_below: 0,
        }
    }

    #[cold]
    fn order_rest_of_slot(&mut self) {
        self.ordered_below = self.slot_end.saturating_add(1);
        while let Some((distance, node)) = self.slots.pop_due(self.slot_end) {
            self.ordered.add(distance, node);
        }
    }
}

impl Frontier for BySlot {
    #[inline]
    fn is_empty(&self) -> bool {
        self.slots.is_empty() && self.ordered.is_empty()
    }

    #[inline]
    fn add(&mut self, distance: u64, node: u32) {
        let queue = if distance < self.ordered_below { &mut self.ordered } else { &mut self.slots };
        queue.add(distance, node);
    }

    #[inline]
    fn take_nearest(&mut self, mut take: impl FnMut(u64, u32)) {
        if !self.ordered.is_empty() {
            return self.ordered.take_nearest(take);
        }
        let Some((front, _)) = self.slots.peek() else { return };
        if front > self.slot_end {
            let slot_start = front - front % self.resolution;
            (self.slot_end, self.batches) =
                (slot_start.saturating_add(self.resolution.get() - 1), 0);
        }
        self.batches += 1;
        if self.batches > BATCHES_A_SLOT {
            self.order_rest_of_slot();
            return self.ordered.take_nearest(take);
        }
        while let Some((distance, node)) = self.slots.pop_due(self.slot_end) {
            take(distance, node);
        }
    }
}

impl Frontier for Queue<u64, u32> {
    #[inline]
    fn is_empty(&self) -> bool {
        Queue::is_empty(self)
    }

    #[inline]
    fn add(&mut self, distance: u64, node: u32) {
        self.insert(distance, node)
            .expect("an unbounded exact or sliding queue takes every integer");
    }

    #[inline]
    fn take_nearest(&mut self, mut take: impl FnMut(u64, u32)) {
        if let Some((distance, node)) = self.pop() {
            take(distance, node);
        }
    }
}

impl Frontier for BinaryHeap<Nearest> {
    #[inline]
    fn is_empty(&self) -> bool {
        BinaryHeap::is_empty(self)
    }

    #[inline]
    fn add(&mut self, distance: u64, node: u32) {
        self.push(Nearest { distance, node });
    }

    #[inline]
    fn take_nearest(&mut self, mut take: impl FnMut(u64, u32)) {
        if let Some(Nearest { distance, node }) = self.pop() {
            take(distance, node);
        }
    }
}

/// Ordered by distance alone, lowest on top, so that the heap pays for no tie-break.
pub struct Nearest {
    pub distance: u64,
    pub node: u32,
}

impl Ord for Nearest {
    fn cmp(&self, other: &Self) -> Ordering {
        other.distance.cmp(&self.distance)
    }
}

impl PartialOrd for Nearest {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Nearest {
    fn eq(&self, other: &Self) -> bool {
        self.distance == other.distance
    }
}

impl Eq for Nearest {}
