//! The single-threaded queues of `(u64, u64)` elements, behind one face.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use dary_heap::QuaternaryHeap;
use mrpq::Queue;
use orx_priority_queue::{PriorityQueue, QuaternaryHeapOfIndices};
use radix_heap::RadixHeapMap;

use crate::buckets::Buckets;

pub trait Peer {
    /// Whether its cost depends on where the front is.
    const CYCLIC: bool = true;
    fn put(&mut self, priority: u64, value: u64);
    fn take(&mut self) -> Option<(u64, u64)>;
}

impl Peer for Queue<u64, u64> {
    #[inline(always)]
    fn put(&mut self, priority: u64, value: u64) {
        self.insert(priority, value).expect("the queue takes every priority");
    }

    #[inline(always)]
    fn take(&mut self) -> Option<(u64, u64)> {
        self.pop()
    }
}

/// A heap's element: ordered by priority alone, the lowest on top.
pub struct Lowest(u64, u64);

impl Ord for Lowest {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.cmp(&self.0)
    }
}

impl PartialOrd for Lowest {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Lowest {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Lowest {}

/// The two heaps have the same calls, but no trait in common.
macro_rules! heap_peers {
    ($($heap:ident),*) => {$(
        impl Peer for $heap<Lowest> {
            const CYCLIC: bool = false;

            #[inline(always)]
            fn put(&mut self, priority: u64, value: u64) {
                self.push(Lowest(priority, value));
            }

            #[inline(always)]
            fn take(&mut self) -> Option<(u64, u64)> {
                self.pop().map(|Lowest(priority, value)| (priority, value))
            }
        }
    )*};
}
heap_peers!(BinaryHeap, QuaternaryHeap);

/// Keyed by slots of `WIDTH`, so that it sorts no more than we do. Its keys must not fall.
#[derive(Default)]
pub struct Radix<const WIDTH: u64>(RadixHeapMap<Reverse<u64>, (u64, u64)>);

impl<const WIDTH: u64> Peer for Radix<WIDTH> {
    #[inline(always)]
    fn put(&mut self, priority: u64, value: u64) {
        self.0.push(Reverse(priority / WIDTH), (priority, value));
    }

    #[inline(always)]
    fn take(&mut self) -> Option<(u64, u64)> {
        self.0.pop().map(|(_, element)| element)
    }
}

/// Keyed by the priority itself, which must not fall.
pub type ExactRadix = RadixHeapMap<Reverse<u64>, u64>;

impl Peer for ExactRadix {
    #[inline(always)]
    fn put(&mut self, priority: u64, value: u64) {
        self.push(Reverse(priority), value);
    }

    #[inline(always)]
    fn take(&mut self) -> Option<(u64, u64)> {
        self.pop().map(|(Reverse(priority), value)| (priority, value))
    }
}

/// A heap with handles. Its values are its handles, and must be distinct and below its bound.
pub type Orx = QuaternaryHeapOfIndices<u64, u64>;

impl Peer for Orx {
    #[inline(always)]
    fn put(&mut self, priority: u64, value: u64) {
        self.push(value, priority);
    }

    #[inline(always)]
    fn take(&mut self) -> Option<(u64, u64)> {
        self.pop().map(|(value, priority)| (priority, value))
    }
}

#[cfg(feature = "quickheap")]
impl Peer for quickheap::KvSimdQuickHeap<u64> {
    #[inline(always)]
    fn put(&mut self, priority: u64, value: u64) {
        self.push(priority, value);
    }

    #[inline(always)]
    fn take(&mut self) -> Option<(u64, u64)> {
        self.pop()
    }
}

impl Peer for Buckets {
    #[inline(always)]
    fn put(&mut self, priority: u64, value: u64) {
        self.push((priority, value));
    }

    #[inline(always)]
    fn take(&mut self) -> Option<(u64, u64)> {
        self.pop()
    }
}
