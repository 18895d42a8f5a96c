//! The MultiQueue of Rihani, Sanders and Dementiev, with the stickiness that Williams added: the
//! usual relaxed priority queue.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use fastrand::Rng;
use parking_lot::Mutex;

use crate::concurrent::map::heap::Heap;

const HEAPS_A_WORKER: usize = 2;
/// The calls for which a worker keeps its pair of heaps.
const STICKINESS: u32 = 16;
/// What an empty heap shows.
const NO_TOP: u64 = u64::MAX;

/// Two locked heaps for each worker. A pop takes from the lower of two, and an insert goes to either.
pub struct MultiQueue<V> {
    heaps: Box<[CachePadded<Shown<V>>]>,
}

struct Shown<V> {
    /// The least priority, to compare without the lock. Relaxed: it is only a guess.
    top: AtomicU64,
    heap: Mutex<Heap<u64, (), V>>,
}

/// One worker's way into a [`MultiQueue`].
pub struct MultiQueueWorker<'a, V> {
    heaps: &'a [CachePadded<Shown<V>>],
    rng: Rng,
    pair: [usize; 2],
    calls_left: u32,
}

impl<V> MultiQueue<V> {
    /// An empty queue for this many workers.
    pub fn new(workers: usize) -> Self {
        let empty = |_| Shown { top: AtomicU64::new(NO_TOP), heap: Mutex::default() };
        Self {
            heaps: (0..HEAPS_A_WORKER * workers.max(1)).map(empty).map(CachePadded::new).collect(),
        }
    }

    /// A worker, whose choices of heaps follow from `seed`.
    pub fn worker(&self, seed: u64) -> MultiQueueWorker<'_, V> {
        MultiQueueWorker {
            heaps: &self.heaps,
            rng: Rng::with_seed(seed),
            pair: [0; 2],
            calls_left: 0,
        }
    }
}

impl<V> Shown<V> {
    #[inline]
    fn show(&self, heap: &Heap<u64, (), V>) {
        self.top.store(heap.peek().map_or(NO_TOP, |&top| top.min(NO_TOP - 1)), Relaxed);
    }

    #[inline]
    fn pop_from(&self, heap: &mut Heap<u64, (), V>) -> Option<(u64, V)> {
        heap.pop().inspect(|_| self.show(heap))
    }
}

impl<'a, V> MultiQueueWorker<'a, V> {
    #[inline]
    fn pair(&mut self) -> [&'a Shown<V>; 2] {
        if self.calls_left == 0 {
            let (count, first) = (self.heaps.len(), self.rng.usize(..self.heaps.len()));
            self.pair = [first, (first + self.rng.usize(1..count)) % count];
            self.calls_left = STICKINESS;
        }
        self.calls_left -= 1;
        self.pair.map(|index| &*self.heaps[index])
    }

    /// Queues `value`. A heap that is locked is left for another pair.
    #[inline]
    pub fn insert(&mut self, priority: u64, value: V) {
        loop {
            let shown = self.pair()[usize::from(self.rng.bool())];
            if let Some(mut heap) = shown.heap.try_lock() {
                heap.push(priority, value);
                return shown.show(&heap);
            }
            self.calls_left = 0;
        }
    }

    /// Takes an element from near the front. It gives `None` only after finding each heap empty.
    #[inline]
    pub fn pop(&mut self) -> Option<(u64, V)> {
        loop {
            let [(top, shown), other] = self.pair().map(|shown| (shown.top.load(Relaxed), shown));
            let (top, shown) = if other.0 < top { other } else { (top, shown) };
            if top == NO_TOP {
                self.calls_left = 0;
                let mut occupied = self.heaps.iter().filter(|it| it.top.load(Relaxed) != NO_TOP);
                return occupied.find_map(|shown| shown.pop_from(&mut shown.heap.lock()));
            }
            match shown.heap.try_lock().and_then(|mut heap| shown.pop_from(&mut heap)) {
                None => self.calls_left = 0,
                popped => return popped,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_worker_has_two_heaps_and_so_pops_in_order() {
        let queue = MultiQueue::new(1);
        let mut worker = queue.worker(1);
        (0..100).for_each(|index| worker.insert(index * 37 % 100, ()));
        assert!(std::iter::from_fn(|| worker.pop()).map(|(priority, ())| priority).eq(0..100));
    }

    #[test]
    fn a_worker_finds_an_element_in_any_heap() {
        let queue = MultiQueue::new(20);
        for seed in 0..100 {
            queue.worker(seed).insert(u64::MAX, seed);
            assert_eq!(queue.worker(!seed).pop(), Some((u64::MAX, seed)));
        }
    }
}
