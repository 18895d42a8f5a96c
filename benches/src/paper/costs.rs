//! Times the four operations of Table 1 on a queue of a given size.

use std::hint::black_box;
use std::time::{Duration, Instant};

use mrpq::{Config, Handle, Queue};

use super::{Link, PaperQueue};
use crate::{HeapHandle, IndexedHeap};

const RESOLUTION: u64 = 1024;
/// A small queue is filled again until each operation has been timed this often.
const TIMED_CALLS: usize = 20_000;
const MAX_BATCH: usize = 100_000;

/// The columns of Table 1.
pub const OPERATIONS: [&str; 4] = ["insert", "peek", "extract-min", "extract"];

/// Nanoseconds a call, in the order of [`OPERATIONS`].
pub type Costs = [f64; 4];

type Measure = fn(Size) -> Costs;

/// Each queue's name, and the function that measures it once.
pub const QUEUES: [(&str, Measure); 5] = [
    ("heap", |size| measure(IndexedHeap::new(), size, false)),
    ("paper", |size| measure(PaperQueue::fixed(0, black_box(RESOLUTION), size.slots), size, false)),
    ("fixed", |size| measure(queue(Config::fixed(0..size.span(), RESOLUTION)), size, false)),
    ("sliding", |size| measure(queue(Config::sliding(0..size.span(), RESOLUTION)), size, true)),
    ("sparse", |size| measure(queue(Config::sparse(0, RESOLUTION)), size, false)),
];

/// The paper's n and r.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    /// How many elements are queued: at least 10.
    pub elements: usize,
    /// How many slots their priorities are spread over, uniformly.
    pub slots: usize,
}

impl Size {
    fn span(self) -> u64 {
        self.slots as u64 * RESOLUTION
    }
}

fn queue(config: Result<Config<u64>, mrpq::ConfigError>) -> Queue<u64, u64> {
    // No queue may have its resolution folded into the code.
    Queue::new(black_box(config.expect("a table of at most 2^24 slots")))
}

/// Fills the queue, then times each operation on at most a tenth of it, to stay near its size.
/// A window that `slides` moves on as the queue drains, and the next fill starts where it stopped.
fn measure<Q: Operations>(mut queue: Q, size: Size, slides: bool) -> Costs {
    let mut random = fastrand::Rng::with_seed(1);
    let batch = (size.elements / 10).min(MAX_BATCH);
    let rounds = TIMED_CALLS.div_ceil(batch);
    let mut totals = [Duration::ZERO; 4];
    let mut start = 0;
    for _ in 0..rounds {
        while let Some((priority, _)) = queue.extract_min() {
            if slides {
                start = priority - priority % RESOLUTION;
            }
        }
        let mut priority = || start + random.u64(..size.span());
        let mut handles: Vec<Q::Handle> =
            (0..size.elements).map(|_| queue.insert(priority(), 0)).collect();
        let priorities: Vec<u64> = (0..batch).map(|_| priority()).collect();
        let victims: Vec<Q::Handle> =
            (0..batch).map(|_| handles.swap_remove(random.usize(..handles.len()))).collect();

        let [insert, peek, extract_min, extract] = &mut totals;
        *extract += time(victims, |handle| queue.extract(handle).expect("a live handle"));
        *insert += time(priorities, |priority| queue.insert(priority, 0));
        *peek += time(0..batch, |_| black_box(&queue).peek().expect("a full queue"));
        *extract_min += time(0..batch, |_| queue.extract_min().expect("a full queue"));
    }
    totals.map(|total| total.as_secs_f64() * 1e9 / (rounds * batch) as f64)
}

fn time<I, O>(inputs: impl IntoIterator<Item = I>, mut call: impl FnMut(I) -> O) -> Duration {
    let mut inputs = inputs.into_iter();
    let start = Instant::now();
    for input in &mut inputs {
        black_box(call(input));
    }
    start.elapsed()
}

trait Operations {
    type Handle;
    fn insert(&mut self, priority: u64, value: u64) -> Self::Handle;
    fn peek(&self) -> Option<(u64, u64)>;
    fn extract_min(&mut self) -> Option<(u64, u64)>;
    fn extract(&mut self, handle: Self::Handle) -> Option<(u64, u64)>;
}

// Inlined, since a result that comes back through memory costs more than a peek.
impl Operations for Queue<u64, u64> {
    type Handle = Handle;
    #[inline(always)]
    fn insert(&mut self, priority: u64, value: u64) -> Handle {
        Queue::insert(self, priority, value).expect("a priority in range")
    }
    #[inline(always)]
    fn peek(&self) -> Option<(u64, u64)> {
        Queue::peek(self).map(|(priority, &value)| (priority, value))
    }
    #[inline(always)]
    fn extract_min(&mut self) -> Option<(u64, u64)> {
        self.pop()
    }
    #[inline(always)]
    fn extract(&mut self, handle: Handle) -> Option<(u64, u64)> {
        self.remove(handle)
    }
}

impl Operations for IndexedHeap<u64, u64> {
    type Handle = HeapHandle;
    #[inline(always)]
    fn insert(&mut self, priority: u64, value: u64) -> HeapHandle {
        IndexedHeap::insert(self, priority, value)
    }
    #[inline(always)]
    fn peek(&self) -> Option<(u64, u64)> {
        IndexedHeap::peek(self).map(|(priority, &value)| (priority, value))
    }
    #[inline(always)]
    fn extract_min(&mut self) -> Option<(u64, u64)> {
        self.pop()
    }
    #[inline(always)]
    fn extract(&mut self, handle: HeapHandle) -> Option<(u64, u64)> {
        self.remove(handle)
    }
}

impl Operations for PaperQueue {
    type Handle = Link;
    #[inline(always)]
    fn insert(&mut self, priority: u64, value: u64) -> Link {
        PaperQueue::insert(self, priority, value).expect("a priority in range")
    }
    #[inline(always)]
    fn peek(&self) -> Option<(u64, u64)> {
        PaperQueue::peek(self)
    }
    #[inline(always)]
    fn extract_min(&mut self) -> Option<(u64, u64)> {
        PaperQueue::extract_min(self)
    }
    #[inline(always)]
    fn extract(&mut self, link: Link) -> Option<(u64, u64)> {
        Some(PaperQueue::extract(self, link))
    }
}
