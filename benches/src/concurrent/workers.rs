//! What most schedulers are: a short queue with no settings, and workers that sleep when it is empty.

use std::cmp::Reverse;
use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use crossbeam_utils::{Backoff, CachePadded};
use futures_lite::future::block_on;
use mrpq::Config;

use super::churn::tokio_runtime;
use super::peers::{BlockingAsyncChannel, CondvarHeap, OursShared, Peer};
use super::threads::{Job, cores, ns_each, race};
use crate::{Case, Settings};

/// The producer waits while this many elements are queued or being handled.
const BACKLOG: usize = 64;
/// A worker ends when it gets this priority, which is behind all others.
const STOP: u64 = u64::MAX;

/// An operation is one element, from one producer to any worker. The heap's workers are always
/// threads, since a task cannot wait on a condition variable.
pub fn cases(settings: Settings) -> Vec<Case> {
    let mut cases = Vec::new();
    for workers in [1, 2, 8] {
        let crew = Crew { workers, elements: settings.size(1 << 17), seed: settings.seed };
        cases.push(
            Case::new(format!("workers/threads/{workers}"), workers + 1)
                .with("mrpq", move || crew.on_threads::<Pool>())
                .with("condvar-heap", move || crew.on_threads::<CondvarHeap<u64>>())
                .with("async-priority-channel", move || crew.on_threads::<BlockingAsyncChannel>()),
        );
        cases.push(
            Case::new(format!("workers/tasks/{workers}"), workers.min(cores()) + 1)
                .with("mrpq", move || crew.on_tasks::<Pool>())
                .with("condvar-heap", move || crew.on_threads::<CondvarHeap<u64>>())
                .with("async-priority-channel", move || crew.on_tasks::<BlockingAsyncChannel>()),
        );
    }
    cases
}

/// A peer that a task can wait on.
trait Awaited: Peer<Consumer: Clone> {
    fn next(consumer: &Self::Consumer) -> impl Future<Output = Option<(u64, u64)>> + Send;
}

/// [`OursShared`], with workers that wait.
struct Pool;

impl Peer for Pool {
    const NAME: &str = "mrpq";
    type Producer = <OursShared as Peer>::Producer;
    type Consumer = <OursShared as Peer>::Consumer;

    fn open(config: Config<u64>) -> (Self::Producer, Self::Consumer) {
        OursShared::open(config)
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        OursShared::insert(producer, priority, value);
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        consumer.recv().ok()
    }
}

impl Awaited for Pool {
    async fn next(consumer: &Self::Consumer) -> Option<(u64, u64)> {
        consumer.recv_async().await.ok()
    }
}

impl Awaited for BlockingAsyncChannel {
    async fn next(consumer: &Self::Consumer) -> Option<(u64, u64)> {
        let (value, Reverse(priority)) = consumer.recv().await.ok()?;
        Some((priority, value))
    }
}

/// How many elements one worker has handled. Relaxed throughout: it only sets the producer's pace.
#[derive(Clone, Default)]
struct Tally(Arc<CachePadded<AtomicUsize>>);

impl Tally {
    /// Counts an element, and returns whether the worker goes on.
    #[inline]
    fn handle(&self, element: Option<(u64, u64)>) -> bool {
        self.0.store(self.0.load(Relaxed) + 1, Relaxed);
        black_box(element.expect("the queue is open")).0 != STOP
    }
}

#[derive(Clone, Copy)]
struct Crew {
    workers: usize,
    elements: usize,
    seed: u64,
}

impl Crew {
    fn on_threads<Q: Peer<Consumer: Clone>>(self) -> f64 {
        let (producer, consumer) = Q::open(Config::exact());
        let (priorities, tallies) = (deadlines(self.elements, self.seed), self.tallies());
        let mut jobs: Vec<Job<'_>> =
            vec![Box::new(|| produce::<Q>(&producer, &priorities, &tallies))];
        jobs.extend(tallies.iter().map(|tally| -> Job<'_> {
            let mut consumer = consumer.clone();
            Box::new(move || while tally.handle(Q::pop(&mut consumer)) {})
        }));
        ns_each(race(jobs), self.elements)
    }

    /// The producer is a thread outside the runtime, and like the runtime's is not pinned.
    fn on_tasks<Q: Awaited>(self) -> f64 {
        let (producer, consumer) = Q::open(Config::exact());
        let (priorities, tallies) = (deadlines(self.elements, self.seed), self.tallies());
        let runtime = tokio_runtime(self.workers.min(cores()));
        let tasks = Vec::from_iter(tallies.iter().cloned().map(|tally| {
            let consumer = consumer.clone();
            runtime.spawn(async move { while tally.handle(Q::next(&consumer).await) {} })
        }));
        let start = Instant::now();
        produce::<Q>(&producer, &priorities, &tallies);
        tasks.into_iter().for_each(|task| block_on(task).expect("a worker panicked"));
        ns_each(start.elapsed(), self.elements)
    }

    fn tallies(self) -> Vec<Tally> {
        (0..self.workers).map(|_| Tally::default()).collect()
    }
}

/// Priorities that rise and overtake one another.
pub fn deadlines(count: usize, seed: u64) -> Vec<u64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..count as u64).map(|index| 64 * index + rng.u64(..1 << 15)).collect()
}

fn produce<Q: Peer>(producer: &Q::Producer, priorities: &[u64], tallies: &[Tally]) {
    let mut handled = 0;
    for (sent, &priority) in priorities.iter().enumerate() {
        let backoff = Backoff::new();
        while sent >= handled + BACKLOG {
            backoff.snooze();
            handled = tallies.iter().map(|tally| tally.0.load(Relaxed)).sum();
        }
        Q::insert(producer, priority, sent as u64);
    }
    tallies.iter().for_each(|_| Q::insert(producer, STOP, 0));
}
