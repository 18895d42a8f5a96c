//! Starts threads together, pins them and times them.

use std::cell::Cell;
use std::hint::spin_loop;
use std::sync::{Barrier, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use core_affinity::CoreId;

/// The cores that this process may use.
pub fn cores() -> usize {
    // Asked once, before any pinning: a pinned thread would be told that there is one.
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, usize::from))
}

/// Two cores to pin threads to, if the process has them. Ask from a thread that is not pinned.
pub(super) fn two_cores() -> Option<[CoreId; 2]> {
    core_affinity::get_core_ids().filter(|_| cores() >= 2)?.first_chunk().copied()
}

/// Keeps a pace that is too fine for a sleep.
pub(super) fn spin_until(deadline: Instant) {
    while Instant::now() < deadline {
        spin_loop();
    }
}

/// One thread's share of a workload.
pub type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

/// A job that does its own set-up, and then waits for the start.
pub type WarmedJob<'a> = Box<dyn FnOnce(&Start<'_>) + Send + 'a>;

/// One thread's view of the starting line.
pub struct Start<'a> {
    ready: &'a Barrier,
    at: Cell<Instant>,
}

impl Start<'_> {
    /// Waits for the other threads. The job is timed from its last call of this.
    pub fn wait(&self) {
        self.ready.wait();
        self.at.set(Instant::now());
    }
}

/// Runs each job on a thread of its own, and returns the time from the first start to the last end.
///
/// Each thread is pinned to a core if there are enough. If not, the scheduler places them.
pub fn race(jobs: Vec<Job<'_>>) -> Duration {
    let warmed = jobs.into_iter().map(|job| -> WarmedJob<'_> {
        Box::new(|start| {
            start.wait();
            job();
        })
    });
    race_warmed(warmed.collect())
}

/// As [`race`], for jobs that call [`Start::wait`] themselves, each equally often.
pub fn race_warmed(jobs: Vec<WarmedJob<'_>>) -> Duration {
    let pins = if jobs.len() <= cores() { core_affinity::get_core_ids() } else { None };
    let mut pins = pins.into_iter().flatten();
    let ready = &Barrier::new(jobs.len());
    let spans: Vec<(Instant, Instant)> = thread::scope(|scope| {
        let timed = |job: WarmedJob<'_>, pin| {
            Option::map(pin, core_affinity::set_for_current);
            let start = Start { ready, at: Cell::new(Instant::now()) };
            job(&start);
            (start.at.get(), Instant::now())
        };
        let threads: Vec<_> = jobs
            .into_iter()
            .map(|job| (job, pins.next()))
            .map(|(job, pin)| scope.spawn(move || timed(job, pin)))
            .collect();
        threads.into_iter().map(|thread| thread.join().expect("a job panicked")).collect()
    });
    let first = spans.iter().map(|span| span.0).min();
    let last = spans.iter().map(|span| span.1).max();
    last.zip(first).map_or(Duration::ZERO, |(last, first)| last - first)
}

/// Nanoseconds for each of `operations`.
pub fn ns_each(elapsed: Duration, operations: usize) -> f64 {
    elapsed.as_secs_f64() * 1e9 / operations as f64
}

/// The median in nanoseconds. `times` may not be empty.
pub(super) fn median_ns(mut times: Vec<Duration>) -> f64 {
    times.sort_unstable();
    ns_each(times[times.len() / 2], 1)
}
