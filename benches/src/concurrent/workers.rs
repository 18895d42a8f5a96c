//! What most schedulers are: a short queue with no settings, and workers that sleep when it is empty.

use std::cmp::Reverse;
use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use crossbeam_utils::{Backoff, CachePadded};
use futures_lite::future::block_on;
use mrpq::{Config, SharedConsumer, Worker};

use super::churn::tokio_runtime;
use super::peers::{BlockingAsyncChannel, CondvarHeap, Peer};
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
                .with("mrpq", move || crew.on_threads(shared))
                .with("mrpq-stealing", move || crew.on_threads(stealing))
                .with("condvar-heap", move || crew.on_threads(peer::<CondvarHeap<u64>>))
                .with("async-priority-channel", move || {
                    crew.on_threads(peer::<BlockingAsyncChannel>)
                }),
        );
        cases.push(
            Case::new(format!("workers/tasks/{workers}"), workers.min(cores()) + 1)
                .with("mrpq", move || crew.on_tasks(shared))
                .with("mrpq-stealing", move || crew.on_tasks(stealing))
                .with("condvar-heap", move || crew.on_threads(peer::<CondvarHeap<u64>>))
                .with("async-priority-channel", move || {
                    crew.on_tasks(peer::<BlockingAsyncChannel>)
                }),
        );
    }
    cases
}

/// Sends an element to any worker.
type Feed = Box<dyn Fn(u64, u64) + Sync>;

/// A worker's end, which waits for its next element.
trait Blocking: Send {
    fn next(&mut self) -> Option<(u64, u64)>;
}

trait Awaited: Send + 'static {
    fn next(&mut self) -> impl Future<Output = Option<(u64, u64)>> + Send;
}

fn shared(workers: usize) -> (Feed, Vec<SharedConsumer<u64, u64>>) {
    let (producer, consumer) = mrpq::unbounded();
    let feed = move |priority, value| _ = producer.insert(priority, value).expect("it is open");
    (Box::new(feed), vec![consumer.into_shared(); workers])
}

fn stealing(workers: usize) -> (Feed, Vec<Worker<u64, u64>>) {
    let (injector, workers) = mrpq::stealing(Config::exact(), workers);
    let feed = move |priority, value| _ = injector.insert(priority, value).expect("it is open");
    (Box::new(feed), workers)
}

fn peer<Q: Peer<Consumer: Clone>>(workers: usize) -> (Feed, Vec<End<Q>>) {
    let (producer, consumer) = Q::open(Config::exact());
    let ends = (0..workers).map(|_| End(consumer.clone())).collect();
    (Box::new(move |priority, value| Q::insert(&producer, priority, value)), ends)
}

struct End<Q: Peer>(Q::Consumer);

impl<Q: Peer> Blocking for End<Q> {
    #[inline]
    fn next(&mut self) -> Option<(u64, u64)> {
        Q::pop(&mut self.0)
    }
}

impl Awaited for End<BlockingAsyncChannel> {
    async fn next(&mut self) -> Option<(u64, u64)> {
        let (value, Reverse(priority)) = self.0.recv().await.ok()?;
        Some((priority, value))
    }
}

macro_rules! our_ends {
    ($($End:ident),*) => {$(
        impl Blocking for $End<u64, u64> {
            #[inline]
            fn next(&mut self) -> Option<(u64, u64)> {
                self.recv().ok()
            }
        }

        impl Awaited for $End<u64, u64> {
            async fn next(&mut self) -> Option<(u64, u64)> {
                self.recv_async().await.ok()
            }
        }
    )*};
}
our_ends!(SharedConsumer, Worker);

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
    fn on_threads<E: Blocking>(self, open: fn(usize) -> (Feed, Vec<E>)) -> f64 {
        let (feed, mut ends) = open(self.workers);
        let (priorities, tallies) = (deadlines(self.elements, self.seed), self.tallies());
        let mut jobs: Vec<Job<'_>> = vec![Box::new(|| produce(&feed, &priorities, &tallies))];
        jobs.extend(tallies.iter().zip(&mut ends).map(|(tally, end)| -> Job<'_> {
            Box::new(move || while tally.handle(end.next()) {})
        }));
        ns_each(race(jobs), self.elements)
    }

    /// The producer is a thread outside the runtime, and like the runtime's is not pinned.
    fn on_tasks<E: Awaited>(self, open: fn(usize) -> (Feed, Vec<E>)) -> f64 {
        let (feed, ends) = open(self.workers);
        let (priorities, tallies) = (deadlines(self.elements, self.seed), self.tallies());
        let runtime = tokio_runtime(self.workers.min(cores()));
        let tasks = Vec::from_iter(tallies.iter().cloned().zip(ends).map(|(tally, mut end)| {
            runtime.spawn(async move { while tally.handle(end.next().await) {} })
        }));
        let start = Instant::now();
        produce(&feed, &priorities, &tallies);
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

fn produce(feed: &Feed, priorities: &[u64], tallies: &[Tally]) {
    let mut handled = 0;
    for (sent, &priority) in priorities.iter().enumerate() {
        let backoff = Backoff::new();
        while sent >= handled + BACKLOG {
            backoff.snooze();
            handled = tallies.iter().map(|tally| tally.0.load(Relaxed)).sum();
        }
        feed(priority, sent as u64);
    }
    // A relaxed pool could give a worker its `STOP` while others are still queued.
    while tallies.iter().map(|tally| tally.0.load(Relaxed)).sum::<usize>() < priorities.len() {
        std::thread::yield_now();
    }
    tallies.iter().for_each(|_| feed(STOP, 0));
}
