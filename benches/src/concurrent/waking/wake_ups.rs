//! How often threads in `recv_due` are woken with nothing to do.

use std::collections::VecDeque;
use std::sync::{Barrier, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use mrpq::Config;

use super::usage::Usage;
use crate::concurrent::peers::{Deadlines, DueHeap, OursDue};
use crate::concurrent::threads::{ns_each, race, spin_until};
use crate::{Case, Sample, Settings};

/// A receiver ends when it gets this value.
const STOP: u64 = u64::MAX;
/// Long enough for threads that are about to sleep to have done so.
const SETTLING: Duration = Duration::from_millis(10);

const WORKERS: usize = 64;
const DUE_IN: Duration = Duration::from_millis(2);
const BETWEEN_JOBS: Duration = Duration::from_millis(1);

const ARMED: usize = 100;
const TIMEOUT: Duration = Duration::from_secs(30);
/// The pause after a rotation, in which a woken receiver can go back to sleep.
const BETWEEN_ROTATIONS: Duration = Duration::from_micros(10);

/// The counts are figures. The time is the pool's CPU time for a job, and that of one rotation.
pub fn cases(settings: Settings) -> [Case; 2] {
    let (jobs, rotations) = (settings.size(50), settings.size(20_000));
    [
        Case::new("wake-ups/pool", 1)
            .with(OursDue::NAME, move || pool::<OursDue>(jobs))
            .with(<DueHeap>::NAME, move || pool::<DueHeap>(jobs)),
        Case::new("wake-ups/rotation", 1)
            .with(OursDue::NAME, move || rotation::<OursDue>(rotations))
            .with(<DueHeap>::NAME, move || rotation::<DueHeap>(rotations)),
    ]
}

/// An idle pool is given one job at a time. The count is the process's, so that it includes any
/// thread that the queue starts.
fn pool<Q: Deadlines>(jobs: usize) -> Sample {
    let (producer, consumer) = Q::open(Config::exact());
    let (shared, started) = (Q::share(consumer), Barrier::new(WORKERS + 1));
    let (finish, finished) = mpsc::channel();
    let used = thread::scope(|scope| {
        for _ in 0..WORKERS {
            scope.spawn(|| {
                started.wait();
                while Q::recv_due_shared(&shared) != STOP {
                    finish.send(()).expect("the receiver outlives the workers");
                }
            });
        }
        started.wait();
        thread::sleep(SETTLING);
        let used = Usage::of_other_threads(|| {
            for job in 0..jobs as u64 {
                Q::arm(&producer, Instant::now() + DUE_IN, job);
                finished.recv().expect("the sender outlives the workers");
                thread::sleep(BETWEEN_JOBS);
            }
        });
        (0..WORKERS).for_each(|_| _ = Q::arm(&producer, Instant::now(), STOP));
        used
    });
    let figures = vec![("sleeps_per_job", used.sleeps as f64 / jobs as f64)];
    Sample { ns: ns_each(used.cpu, jobs), figures }
}

/// The oldest timeout is cancelled for each new one, so none is ever due.
fn rotation<Q: Deadlines>(rotations: usize) -> Sample {
    let now = Instant::now();
    let config = Config::sliding(now..now + 2 * TIMEOUT, Duration::from_millis(1));
    let (producer, mut consumer) = Q::open(config.expect("the config is valid"));
    let (mut rotating, mut used) = (Duration::ZERO, Usage::default());
    let rotate = || {
        let arm = |now: Instant| Q::arm(&producer, now + TIMEOUT, 0);
        let mut armed = VecDeque::from_iter((0..ARMED).map(|_| arm(Instant::now())));
        thread::sleep(SETTLING);
        used = Usage::of_other_threads(|| {
            for _ in 0..rotations {
                let start = Instant::now();
                Q::cancel(&producer, armed.pop_front().expect("timeouts are armed"));
                armed.push_back(arm(start));
                let end = Instant::now();
                rotating += end - start;
                spin_until(end + BETWEEN_ROTATIONS);
            }
        });
        Q::arm(&producer, Instant::now(), STOP);
    };
    let receive = || while Q::recv_due(&mut consumer) != STOP {};
    race(vec![Box::new(rotate), Box::new(receive)]);
    // A receiver that spins is never woken, and shows in its CPU time instead.
    let figures =
        vec![("wake_ups", used.sleeps as f64), ("receiver_cpu_ns", ns_each(used.cpu, rotations))];
    Sample { ns: ns_each(rotating, rotations), figures }
}
