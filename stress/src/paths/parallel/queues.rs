//! The queues that workers share, and how each finds that the search is over.
//!
//! None waits for a worker that has been dropped, whether it never started or it panicked.

use std::collections::BinaryHeap;
use std::mem;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::{Backoff, CachePadded};
use mrpq::Worker;
use mrpq_bench::{MultiQueue, MultiQueueWorker};
use parking_lot::{Condvar, Mutex};

use crate::paths::frontier::Nearest;

/// How many nodes a worker counts ahead, so that it seldom writes the shared count.
const CREDIT_STEP: usize = 256;

/// One worker's end of a queue.
pub trait Supply {
    /// Moves the nodes that the last one improved into the queue, and waits for the next. `None`
    /// once no node is queued or in a worker's hands.
    fn exchange(&mut self, improved: &mut Vec<Nearest>) -> Option<Nearest>;
}

impl Supply for Worker<u64, u32> {
    #[inline]
    fn exchange(&mut self, improved: &mut Vec<Nearest>) -> Option<Nearest> {
        for Nearest { distance, node } in improved.drain(..) {
            self.insert(distance, node)
                .expect("the pool is unbounded, and open while a worker works");
        }
        self.recv().ok().map(|(distance, node)| Nearest { distance, node })
    }
}

/// A `BinaryHeap` that is locked once for each node. Workers that find it empty sleep.
pub struct LockedHeap {
    state: Mutex<HeapState>,
    changed: Condvar,
}

struct HeapState {
    heap: BinaryHeap<Nearest>,
    busy_workers: usize,
}

pub struct HeapWorker<'a> {
    shared: &'a LockedHeap,
    is_busy: bool,
}

impl LockedHeap {
    pub fn new(source: u32) -> Self {
        let heap = BinaryHeap::from([Nearest { distance: 0, node: source }]);
        Self { state: Mutex::new(HeapState { heap, busy_workers: 0 }), changed: Condvar::new() }
    }

    pub fn worker(&self) -> HeapWorker<'_> {
        HeapWorker { shared: self, is_busy: false }
    }
}

impl Supply for HeapWorker<'_> {
    #[inline]
    fn exchange(&mut self, improved: &mut Vec<Nearest>) -> Option<Nearest> {
        let mut state = self.shared.state.lock();
        improved.drain(..).for_each(|nearest| state.heap.push(nearest));
        state.busy_workers -= usize::from(mem::take(&mut self.is_busy));
        while state.heap.is_empty() && state.busy_workers > 0 {
            self.shared.changed.wait(&mut state);
        }
        let nearest = state.heap.pop()?;
        state.busy_workers += 1;
        self.is_busy = true;
        if !state.heap.is_empty() {
            self.shared.changed.notify_one();
        }
        Some(nearest)
    }
}

/// The first worker to find that the search is over wakes the others as it leaves.
impl Drop for HeapWorker<'_> {
    fn drop(&mut self) {
        self.shared.state.lock().busy_workers -= usize::from(self.is_busy);
        self.shared.changed.notify_all();
    }
}

/// A MultiQueue, with a count of the work left. Workers that find it empty spin, then yield.
pub struct CountedMultiQueue {
    queue: MultiQueue<u32>,
    /// The nodes queued, and every worker's credit. Relaxed: it publishes nothing, and a node's
    /// count precedes its return because the queue's locks order the insert before the pop.
    unfinished: CachePadded<AtomicUsize>,
}

pub struct CountedWorker<'a> {
    queue: MultiQueueWorker<'a, u32>,
    unfinished: &'a AtomicUsize,
    /// Its part of `unfinished`. A pop adds to it and an insert spends it, but never the last
    /// unit, which shows that this worker may insert more.
    credit: usize,
}

impl CountedMultiQueue {
    pub fn new(source: u32, workers: usize) -> Self {
        let queue = MultiQueue::new(workers);
        queue.worker(0).insert(0, source);
        Self { queue, unfinished: CachePadded::new(AtomicUsize::new(1)) }
    }

    pub fn worker(&self, seed: u64) -> CountedWorker<'_> {
        CountedWorker { queue: self.queue.worker(seed), unfinished: &self.unfinished, credit: 0 }
    }
}

impl CountedWorker<'_> {
    fn return_credit(&mut self) {
        if self.credit > 0 {
            self.unfinished.fetch_sub(mem::take(&mut self.credit), Relaxed);
        }
    }
}

impl Supply for CountedWorker<'_> {
    #[inline]
    fn exchange(&mut self, improved: &mut Vec<Nearest>) -> Option<Nearest> {
        for Nearest { distance, node } in improved.drain(..) {
            if self.credit <= 1 {
                self.unfinished.fetch_add(CREDIT_STEP, Relaxed);
                self.credit += CREDIT_STEP;
            }
            self.credit -= 1;
            self.queue.insert(distance, node);
        }
        let backoff = Backoff::new();
        loop {
            if let Some((distance, node)) = self.queue.pop() {
                self.credit += 1;
                return Some(Nearest { distance, node });
            }
            self.return_credit();
            if self.unfinished.load(Relaxed) == 0 {
                return None;
            }
            backoff.snooze();
        }
    }
}

impl Drop for CountedWorker<'_> {
    fn drop(&mut self) {
        self.return_credit();
    }
}
