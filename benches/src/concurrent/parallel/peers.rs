//! The queues that several workers can share.

use std::num::{NonZeroU64, NonZeroUsize};
use std::task::{Poll, Waker};

use mrpq::{Config, Priority, Producer, Queue, Rank, SharedConsumer, Worker};
use parking_lot::{Mutex, MutexGuard};

use crate::concurrent::map::heap::Heap;
use crate::{MultiQueue, MultiQueueWorker};

/// A queue for a fixed number of workers. An element's value is its priority again.
pub trait Team: Sync {
    const NAME: &str;
    fn open(workers: usize) -> Self;
    /// It is asked once for each index, by the thread that will use it.
    fn member(&self, index: usize) -> impl Member;
}

/// One worker's end.
pub trait Member {
    fn insert(&mut self, priority: u64);
    /// It never waits.
    fn pop(&mut self) -> Option<u64>;
}

/// How our pool is given the workloads' priorities.
pub trait Dress: Priority {
    const NAME: &str;
    fn of(priority: u64) -> Self;
}

impl Dress for u64 {
    const NAME: &str = "mrpq";

    #[inline]
    fn of(priority: u64) -> Self {
        priority
    }
}

/// Every element has the same level, so that the second field alone tells them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(u8);

impl Rank for Level {
    fn rank(&self) -> u64 {
        self.0.into()
    }
}

impl Dress for (Level, u64) {
    const NAME: &str = "mrpq-tuple";

    #[inline]
    fn of(priority: u64) -> Self {
        (Level(1), priority)
    }
}

/// The workers stay here, so that the last one's drop is not timed.
pub struct Stealing<P: Dress = u64>(Vec<Mutex<Worker<P, u64>>>);

impl<P: Dress> Team for Stealing<P> {
    const NAME: &str = P::NAME;

    fn open(workers: usize) -> Self {
        Self(mrpq::stealing(Config::exact(), workers).1.into_iter().map(Mutex::new).collect())
    }

    fn member(&self, index: usize) -> impl Member {
        self.0[index].lock()
    }
}

impl<P: Dress> Member for MutexGuard<'_, Worker<P, u64>> {
    #[inline]
    fn insert(&mut self, priority: u64) {
        Worker::insert(self, P::of(priority), priority).expect("the pool is open");
    }

    #[inline]
    fn pop(&mut self) -> Option<u64> {
        Some(Worker::pop(self)?.1)
    }
}

/// A queue that needs nothing of its own for each worker.
pub trait Common: Sync {
    const NAME: &str;
    fn new() -> Self;
    fn insert(&self, priority: u64);
    fn pop(&self) -> Option<u64>;
}

impl<Q: Common> Team for Q {
    const NAME: &str = <Q as Common>::NAME;

    fn open(_: usize) -> Self {
        Q::new()
    }

    fn member(&self, _: usize) -> impl Member {
        self
    }
}

impl<Q: Common> Member for &Q {
    #[inline]
    fn insert(&mut self, priority: u64) {
        Q::insert(self, priority);
    }

    #[inline]
    fn pop(&mut self) -> Option<u64> {
        Q::pop(self)
    }
}

/// It holds sequence numbers, to keep ties in order.
pub type LockedHeap = Mutex<Heap<u64, u64>>;

impl Common for LockedHeap {
    const NAME: &str = "locked-heap";

    fn new() -> Self {
        Self::default()
    }

    #[inline]
    fn insert(&self, priority: u64) {
        self.lock().push(priority, priority);
    }

    #[inline]
    fn pop(&self) -> Option<u64> {
        Some(self.lock().pop()?.1)
    }
}

pub type LockedQueue = Mutex<Queue<u64, u64>>;

impl Common for LockedQueue {
    const NAME: &str = "mrpq-locked-queue";

    fn new() -> Self {
        Self::default()
    }

    #[inline]
    fn insert(&self, priority: u64) {
        self.lock().insert(priority, priority).expect("the queue is unbounded");
    }

    #[inline]
    fn pop(&self) -> Option<u64> {
        Some(self.lock().pop()?.1)
    }
}

pub struct InTurns(Producer<u64, u64>, SharedConsumer<u64, u64>);

impl Common for InTurns {
    const NAME: &str = "mrpq-shared";

    fn new() -> Self {
        let (producer, consumer) = mrpq::unbounded();
        Self(producer, consumer.into_shared())
    }

    #[inline]
    fn insert(&self, priority: u64) {
        self.0.insert(priority, priority).expect("the channel is open");
    }

    #[inline]
    fn pop(&self) -> Option<u64> {
        Some(self.1.pop()?.1)
    }
}

impl Team for MultiQueue<u64> {
    const NAME: &str = "multiqueue";

    fn open(workers: usize) -> Self {
        Self::new(workers)
    }

    fn member(&self, index: usize) -> impl Member {
        self.worker(index as u64)
    }
}

impl Member for MultiQueueWorker<'_, u64> {
    #[inline]
    fn insert(&mut self, priority: u64) {
        MultiQueueWorker::insert(self, priority, priority);
    }

    #[inline]
    fn pop(&mut self) -> Option<u64> {
        Some(MultiQueueWorker::pop(self)?.1)
    }
}

pub type Takeaway = takeaway::Queue<Task>;

/// takeaway runs the greatest priority first.
pub struct Task(NonZeroU64, u64);

impl takeaway::Task for Task {
    type Priority = NonZeroU64;

    fn priority(&self) -> NonZeroU64 {
        self.0
    }
}

impl Team for Takeaway {
    const NAME: &str = "takeaway";

    fn open(workers: usize) -> Self {
        takeaway::Config::new(NonZeroUsize::new(workers).expect("there are workers")).build()
    }

    fn member(&self, index: usize) -> impl Member {
        takeaway::Worker::new(self, index)
    }
}

impl Member for takeaway::Worker<'_, Task> {
    #[inline]
    fn insert(&mut self, priority: u64) {
        self.enqueue_one(Task(NonZeroU64::new(!priority).unwrap_or(NonZeroU64::MIN), priority));
    }

    #[inline]
    fn pop(&mut self) -> Option<u64> {
        let Poll::Ready(task) = self.poll(Waker::noop()) else { return None };
        Some(task?.1)
    }
}
