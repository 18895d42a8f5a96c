//! Threads keep timeouts armed, and cancel the oldest for each new one.

use std::array;
use std::pin::Pin;
use std::task::{Context, Waker};
use std::time::{Duration, Instant};

use mrpq::Config;
use nexus_timer::Wheel;
use parking_lot::Mutex;
use tokio::time::Sleep;

use super::threads::{Job, ns_each, race};
use crate::{Case, Settings};

const THREADS: usize = 2;
const ARMED: usize = 1024;
const TIMEOUT: Duration = Duration::from_secs(30);

/// An operation reads the clock, arms one timeout and cancels one.
pub fn case(settings: Settings) -> Case {
    let each = settings.size(1_000_000);
    Case::new("churn", THREADS)
        .with("mrpq", move || ours(each))
        .with("locked-wheel", move || locked_wheel(each))
        .with("tokio", move || tokio_sleep(each))
}

/// Runs `work` on every thread.
fn time(each: usize, work: impl Fn() + Sync) -> f64 {
    let jobs = (0..THREADS).map(|_| Box::new(&work) as Job<'_>).collect();
    ns_each(race(jobs), THREADS * each)
}

/// One thread's work, for a queue that cancels by handle.
fn rotate<H>(each: usize, arm: impl Fn(Instant) -> H, cancel: impl Fn(H) -> Option<u64>) {
    let cancel = |handle: H| assert!(cancel(handle).is_some(), "an armed timeout was lost");
    let mut armed: [Option<H>; ARMED] = array::from_fn(|_| None);
    for index in 0..each {
        let oldest = &mut armed[index % ARMED];
        oldest.take().into_iter().for_each(cancel);
        *oldest = Some(arm(Instant::now() + TIMEOUT));
    }
    armed.into_iter().flatten().for_each(cancel);
}

fn ours(each: usize) -> f64 {
    let now = Instant::now();
    let config = Config::sliding(now..now + 2 * TIMEOUT, Duration::from_millis(1));
    let (producer, _consumer) = mrpq::channel(config.expect("the config is valid"));
    time(each, || {
        let arm = |deadline| producer.insert(deadline, 0).expect("the queue is open");
        rotate(each, arm, |handle| producer.remove(handle).map(|(_, value)| value));
    })
}

fn locked_wheel(each: usize) -> f64 {
    // The wheel's default tick is 1 ms.
    let wheel = Mutex::new(Wheel::unbounded(4096, Instant::now()));
    time(each, || {
        let arm = |deadline| wheel.lock().schedule(deadline, 0);
        rotate(each, arm, |handle| wheel.lock().cancel(handle));
    })
}

fn tokio_sleep(each: usize) -> f64 {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(THREADS)
        .enable_time()
        .build()
        .expect("the runtime starts");
    time(each, || {
        let _inside = runtime.enter();
        let mut context = Context::from_waker(Waker::noop());
        // The boxes are reused, since a task would hold its sleep without allocating.
        let mut armed: [Pin<Box<Option<Sleep>>>; ARMED] = array::from_fn(|_| Box::pin(None));
        for index in 0..each {
            let oldest = &mut armed[index % ARMED];
            oldest.set(Some(tokio::time::sleep(TIMEOUT)));
            let polled = oldest.as_mut().as_pin_mut().map(|sleep| sleep.poll(&mut context));
            assert!(polled.is_some_and(|poll| poll.is_pending()));
        }
    })
}
