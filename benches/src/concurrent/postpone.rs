//! Two threads keep pushing idle timeouts back, as a server does on every packet.

use std::time::{Duration, Instant};

use fastrand::Rng;
use mrpq::Config;
use parking_lot::Mutex;
use tokio::runtime::Builder;
use tokio_util::time::DelayQueue;

use super::threads::{Start, WarmedJob, ns_each, race_warmed};
use crate::{Case, IndexedHeap, Settings};

const THREADS: usize = 2;
const TIMEOUT: Duration = Duration::from_secs(30);
/// How far a thread's simulated clock moves with each event.
const EVENT: Duration = Duration::from_micros(10);

/// An operation moves one of a thread's timeouts, chosen at random, to 30 s after its clock.
pub fn case(settings: Settings) -> Case {
    let (armed, events) = (settings.size(100_000), settings.size(500_000));
    let server = Server { armed, events, seed: settings.seed };
    Case::new("postpone/channel", THREADS)
        .with("mrpq", move || server.ours())
        .with("locked-indexed-heap", move || server.indexed_heap())
        .with("locked-delay-queue", move || server.delay_queue())
}

/// The sizes are for each thread.
#[derive(Clone, Copy)]
struct Server {
    armed: usize,
    events: usize,
    seed: u64,
}

impl Server {
    fn ours(self) -> f64 {
        let now = Instant::now();
        let config = Config::sliding(now..now + 2 * TIMEOUT, Duration::from_millis(1));
        let (producer, _consumer) = mrpq::channel(config.expect("the config is valid"));
        self.time(
            |deadline| producer.insert(deadline, 0_u64).expect("the queue is open"),
            |handle, deadline| producer.reschedule(handle, deadline).expect("the timeout is armed"),
        )
    }

    fn indexed_heap(self) -> f64 {
        let heap = Mutex::new(IndexedHeap::new());
        self.time(
            |deadline| heap.lock().insert(deadline, 0_u64),
            |handle, deadline| assert!(heap.lock().reschedule(*handle, deadline)),
        )
    }

    fn delay_queue(self) -> f64 {
        let runtime = Builder::new_current_thread().enable_time().build();
        let runtime = runtime.expect("the runtime starts");
        let queue = Mutex::new(DelayQueue::with_capacity(THREADS * self.armed));
        self.time(
            |deadline| {
                // Only an insert can create the queue's `Sleep`, which needs a runtime.
                let _inside = runtime.enter();
                queue.lock().insert_at(0_u64, deadline.into())
            },
            |key, deadline| queue.lock().reset_at(key, deadline.into()),
        )
    }

    fn time<H>(
        self,
        arm: impl Fn(Instant) -> H + Sync,
        postpone: impl Fn(&mut H, Instant) + Sync,
    ) -> f64 {
        let first = Instant::now() + TIMEOUT;
        let work = |mut rng: Rng, start: &Start<'_>| {
            let mut deadlines = (0..).map(|event| first + EVENT * event);
            let mut handles: Vec<H> = deadlines.by_ref().take(self.armed).map(&arm).collect();
            let events = deadlines.take(self.events).map(|due| (rng.usize(..self.armed), due));
            let events = Vec::from_iter(events);
            start.wait();
            events.iter().for_each(|&(timer, deadline)| postpone(&mut handles[timer], deadline));
        };
        let (work, mut seeds) = (&work, Rng::with_seed(self.seed));
        let jobs = (0..THREADS).map(|_| -> WarmedJob<'_> {
            let rng = seeds.fork();
            Box::new(move |start| work(rng, start))
        });
        ns_each(race_warmed(jobs.collect()), THREADS * self.events)
    }
}
