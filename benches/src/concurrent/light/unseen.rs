//! The first calls after a burst that the consumer has not looked at.

use std::hint::black_box;
use std::time::{Duration, Instant};

use fastrand::Rng;
use mrpq::{Config, Consumer, Handle};

use crate::concurrent::pauses::{RUNS, SPREAD, one_sort};
use crate::concurrent::peers::{LockedHeap, Ours, Peer};
use crate::concurrent::threads::{median_ns, ns_each};
use crate::{Case, Sample, Settings};

/// The pops, or the removes, that follow a burst.
const CALLS: usize = 1000;
const BATCH: usize = 256;
/// Few, since each lets the consumer see more of the burst.
const URGENT: usize = 51;

/// In `unseen` the time reported is that of all the calls together.
pub fn cases(settings: Settings) -> Vec<Case> {
    let mut cases = Vec::new();
    // Filling the larger one takes too long to do thrice a round.
    for (size, elements, runs) in [("1e6", 1_000_000, RUNS), ("1e7", 10_000_000, 1)] {
        for (order, scattered) in [("scattered", true), ("descending", false)] {
            let elements = settings.size(elements).max(CALLS);
            let burst = Burst { elements, scattered, runs, seed: settings.seed };
            cases.push(
                Case::new(format!("unseen/{size}/{order}"), 1)
                    .with("mrpq", move || burst.then(pops))
                    .with("mrpq-batch", move || burst.then(one_batch))
                    .with("mrpq-remove", move || burst.then(removes))
                    .with("sort-unstable", move || one_sort(settings)),
            );
        }
    }
    let waiting = settings.size(1_000_000);
    cases.push(
        Case::new("light/urgent", 1)
            .with("mrpq", move || urgent::<Ours>(waiting))
            .with("locked-heap", move || urgent::<LockedHeap<u64>>(waiting)),
    );
    cases
}

/// Makes calls on a filled channel, given handles from all over it, and returns the time of each.
type Calls = fn(&mut Consumer<u64, u64>, &[Handle]) -> Vec<Duration>;

#[derive(Clone, Copy)]
struct Burst {
    elements: usize,
    scattered: bool,
    /// A call's time is its least over this many identical runs.
    runs: usize,
    seed: u64,
}

impl Burst {
    fn then(self, calls: Calls) -> Sample {
        let mut least = self.run(calls);
        for _ in 1..self.runs {
            least = least.into_iter().zip(self.run(calls)).map(|(a, b)| a.min(b)).collect();
        }
        let longest = least.iter().copied().max().unwrap_or_default();
        let figures = vec![("longest_call_ns", ns_each(longest, 1))];
        Sample { ns: ns_each(least.iter().sum(), 1), figures }
    }

    fn run(self, calls: Calls) -> Vec<Duration> {
        let ((producer, mut consumer), mut rng) = (mrpq::unbounded(), Rng::with_seed(self.seed));
        let (mut handles, stride) = (Vec::with_capacity(CALLS), self.elements / CALLS);
        for left in (0..self.elements).rev() {
            let priority = if self.scattered { rng.u64(..SPREAD) } else { left as u64 };
            let handle = producer.insert(priority, 0).expect("the queue is open");
            if left % stride == 0 && handles.len() < CALLS {
                handles.push(handle);
            }
        }
        rng.shuffle(&mut handles);
        calls(&mut consumer, &handles)
    }
}

fn time<R>(call: impl FnOnce() -> R) -> Duration {
    let start = Instant::now();
    black_box(call());
    start.elapsed()
}

fn pops(consumer: &mut Consumer<u64, u64>, _: &[Handle]) -> Vec<Duration> {
    (0..CALLS).map(|_| time(|| consumer.pop().expect("the queue is not empty"))).collect()
}

fn one_batch(consumer: &mut Consumer<u64, u64>, _: &[Handle]) -> Vec<Duration> {
    let mut batch = Vec::with_capacity(BATCH);
    vec![time(|| assert_eq!(consumer.pop_batch(&mut batch, BATCH), BATCH))]
}

fn removes(consumer: &mut Consumer<u64, u64>, handles: &[Handle]) -> Vec<Duration> {
    // From a producer, as a cancel usually comes.
    let producer = consumer.producer();
    let remove = |&handle: &Handle| time(|| producer.remove(handle).expect("it is queued"));
    handles.iter().map(remove).collect()
}

/// The median time to insert and pop an element that goes ahead of all that wait at one level.
fn urgent<Q: Peer>(waiting: usize) -> Sample {
    let (producer, mut consumer) = Q::open(Config::exact());
    (0..waiting as u64).for_each(|number| Q::insert(&producer, 1, number));
    let mut pass = || {
        Q::insert(&producer, 0, 0);
        assert_eq!(Q::pop(&mut consumer), Some((0, 0)));
    };
    let times = Vec::from_iter((0..URGENT).map(|_| time(&mut pass)));
    Sample { figures: vec![("first_ns", ns_each(times[0], 1))], ns: median_ns(times) }
}
