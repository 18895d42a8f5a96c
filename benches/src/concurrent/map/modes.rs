//! The three threadings. In each, an operation is one insert and one pop.

use std::hint::black_box;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use crossbeam_utils::{Backoff, CachePadded};
use mrpq::Priority;

use super::input::{Input, STRIDE};
use super::queues::Subject;
use super::threads::{Start, WarmedJob, ns_each, race_warmed};

/// How far above its depth a pair's queue may grow.
const SLACK: usize = 256;

/// Which threads insert and pop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// One thread inserts and pops in turn.
    Solo,
    /// One producer and one consumer.
    Pair,
    /// Two workers each insert and pop in turn.
    Pool,
}

impl Mode {
    /// Every mode, in the order of the report.
    pub const ALL: [Self; 3] = [Self::Solo, Self::Pair, Self::Pool];

    /// As it stands in a case's name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Solo => "solo",
            Self::Pair => "pair",
            Self::Pool => "pool",
        }
    }

    pub(super) fn threads(self) -> usize {
        if self == Self::Solo { 1 } else { 2 }
    }

    pub(super) fn run<P: Priority, Q: Subject<P>>(self, input: &Input<P>) -> f64 {
        let elapsed = match self {
            Self::Solo => solo::<P, Q>(input),
            Self::Pair => pair::<P, Q>(input),
            Self::Pool => pool::<P, Q>(input),
        };
        ns_each(elapsed, input.timed.len())
    }
}

#[inline(always)]
fn consume<P>(element: Option<(P, u64)>) {
    black_box(element.expect("an insert has returned for every pop"));
}

fn fill<P: Priority, Q: Subject<P>>(producer: &Q::Producer, priorities: &[P]) {
    priorities.iter().zip(0..).for_each(|(&priority, value)| Q::insert(producer, priority, value));
}

fn solo<P: Priority, Q: Subject<P>>(input: &Input<P>) -> Duration {
    let (producer, mut consumer) = Q::open(input.config);
    race_warmed(vec![Box::new(|start| {
        fill::<P, Q>(&producer, &input.backlog);
        let mut steps = |priorities: &[P]| {
            for (&priority, value) in priorities.iter().zip(0..) {
                Q::insert(&producer, priority, value);
                consume(Q::pop(&mut consumer));
            }
        };
        steps(&input.warm_up);
        start.wait();
        steps(&input.timed);
    })])
}

fn pair<P: Priority, Q: Subject<P>>(input: &Input<P>) -> Duration {
    let (producer, consumer) = Q::open(input.config);
    let (producer, mut consumer) = (CachePadded::new(producer), CachePadded::new(consumer));
    let [inserted, popped] = &[0, 0].map(|count| CachePadded::new(AtomicUsize::new(count)));
    let produce = |start: &Start<'_>| {
        fill::<P, Q>(&producer, &input.backlog);
        let mut count = 0;
        let mut steps = |priorities: &[P]| {
            for stride in priorities.chunks(STRIDE) {
                count += STRIDE;
                // Relaxed: this count only sets the pace.
                wait_until(|| count <= popped.load(Relaxed) + SLACK);
                fill::<P, Q>(&producer, stride);
                // Release: the consumer's load of the count finds these inserts done.
                inserted.store(count, Release);
            }
        };
        steps(&input.warm_up);
        start.wait();
        steps(&input.timed);
    };
    let take = |start: &Start<'_>| {
        let mut count = 0;
        let mut steps = |steps: usize| {
            for _ in 0..steps / STRIDE {
                count += STRIDE;
                // Acquire: pairs with the producer's store.
                wait_until(|| count <= inserted.load(Acquire));
                (0..STRIDE).for_each(|_| consume(Q::pop(&mut consumer)));
                // Relaxed: as the producer's load.
                popped.store(count, Relaxed);
            }
        };
        steps(input.warm_up.len());
        start.wait();
        steps(input.timed.len());
    };
    race_warmed(vec![Box::new(produce), Box::new(take)])
}

#[inline(always)]
fn wait_until(ready: impl Fn() -> bool) {
    let backoff = Backoff::new();
    while !ready() {
        backoff.snooze();
    }
}

/// The workers claim strides of one sequence. With a sequence each, the one that won the lock more
/// often would run ahead, and the other's inserts would all land at the front.
fn pool<P: Priority, Q: Subject<P>>(input: &Input<P>) -> Duration {
    let (producer, consumer) = Q::open(input.config);
    let shared = Q::share(consumer);
    let [warm_up, timed] = &[0, 0].map(|count| CachePadded::new(AtomicUsize::new(count)));
    let (first, second) = input.backlog.split_at(input.backlog.len() / 2);
    let jobs = [first, second].map(|backlog| -> WarmedJob<'_> {
        let (producer, shared) = (producer.clone(), shared.clone());
        Box::new(move |start| {
            let steps = |priorities: &[P], claimed: &AtomicUsize| {
                // Relaxed: the count only hands out indices.
                let claim = || priorities.chunks(STRIDE).nth(claimed.fetch_add(1, Relaxed));
                while let Some(stride) = claim() {
                    for (&priority, value) in stride.iter().zip(0..) {
                        Q::insert(&producer, priority, value);
                        consume(Q::pop_shared(&shared));
                    }
                }
            };
            fill::<P, Q>(&producer, backlog);
            start.wait();
            steps(&input.warm_up, warm_up);
            start.wait();
            steps(&input.timed, timed);
        })
    });
    race_warmed(jobs.into())
}
