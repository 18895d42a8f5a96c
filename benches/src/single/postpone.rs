//! Idle timeouts: 2<sup>18</sup> are armed, and each simulated microsecond one of them, at random,
//! is postponed to 30 s ahead. The resolution is 1 ms.

use std::time::{Duration, Instant};

use mrpq::{Config, Queue};
use tokio_util::time::DelayQueue;

use crate::concurrent::sliding;
use crate::concurrent::threads::ns_each;
use crate::{Case, IndexedHeap, Settings};

const TIMEOUT_NS: u64 = 30_000_000_000;
const STEP_NS: u64 = 1000;

/// Deadlines are in nanoseconds.
fn run<Q, H>(
    settings: Settings,
    mut queue: Q,
    arm: impl Fn(&mut Q, u64) -> H,
    postpone: impl Fn(&mut Q, &mut H, u64),
) -> f64 {
    let (armed, steps) = (settings.size(1 << 18), settings.size(1 << 20));
    let mut random = fastrand::Rng::with_seed(settings.seed);
    let mut deadlines = (TIMEOUT_NS..).step_by(STEP_NS as usize);
    let mut handles = Vec::from_iter(deadlines.by_ref().take(armed).map(|at| arm(&mut queue, at)));
    let mut start = Instant::now();
    // The first pass brings the queue to its steady state.
    for _ in 0..2 {
        start = Instant::now();
        for deadline in deadlines.by_ref().take(steps) {
            postpone(&mut queue, &mut handles[random.usize(..armed)], deadline);
        }
    }
    ns_each(start.elapsed(), steps)
}

fn ours(settings: Settings, config: Config<u64>) -> f64 {
    run(
        settings,
        Queue::new(config),
        |queue, at| queue.insert(at, 0u64).expect("the queue takes every deadline"),
        |queue, handle, at| queue.reschedule(handle, at).expect("no timer fires"),
    )
}

fn indexed_heap(settings: Settings) -> f64 {
    run(
        settings,
        IndexedHeap::new(),
        |heap, at| heap.insert(at, 0u64),
        |heap, handle, at| assert!(heap.reschedule(*handle, at), "no timer fires"),
    )
}

fn delay_queue(settings: Settings) -> f64 {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_time().start_paused(true).build().expect("a runtime starts");
    let _inside = runtime.enter();
    let start = tokio::time::Instant::now();
    run(
        settings,
        DelayQueue::new(),
        |queue, at| queue.insert_at(0u64, start + Duration::from_nanos(at)),
        |queue, key, at| queue.reset_at(key, start + Duration::from_nanos(at)),
    )
}

pub fn case(settings: Settings) -> Case {
    Case::new("postpone/queue", 1)
        .with("mrpq", move || ours(settings, sliding(60_000, 1_000_000)))
        .with("mrpq-exact", move || ours(settings, Config::exact()))
        .with("indexed-heap", move || indexed_heap(settings))
        .with("delay-queue", move || delay_queue(settings))
}
