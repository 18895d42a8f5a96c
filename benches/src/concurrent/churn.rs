//! Threads keep timeouts armed, and cancel the oldest for each new one.

use std::array;
use std::pin::Pin;
use std::task::{Context, Waker};
use std::time::{Duration, Instant};

use mrpq::{Config, Timer};
use nexus_timer::Wheel;
use parking_lot::Mutex;
use tokio::runtime::{Builder, Runtime};

use super::threads::{Job, ns_each, race};
use crate::{Case, Settings};

const THREADS: usize = 2;
/// The operations of each thread.
const EACH: usize = 400_000;
const ARMED: usize = 1024;
const TIMEOUT: Duration = Duration::from_secs(30);

/// An operation reads the clock, arms one timeout and cancels one.
pub fn case(settings: Settings) -> Case {
    let each = settings.size(EACH);
    Case::new("churn", THREADS)
        .with("mrpq", move || ours(each))
        .with("locked-wheel", move || locked_wheel(each))
        .with("tokio", move || tokio_sleep::<ARMED>(each))
}

/// Runs `work` on every thread.
fn time(each: usize, work: impl Fn() + Sync) -> f64 {
    let jobs = (0..THREADS).map(|_| Box::new(&work) as Job<'_>).collect();
    ns_each(race(jobs), THREADS * each)
}

/// One thread's work, for a queue that cancels by handle. `replace` cancels the timeout that it is
/// given, and arms one if it is given a deadline.
fn rotate<H>(each: usize, replace: impl Fn(Option<H>, Option<Instant>) -> Option<H>) {
    let mut armed: [Option<H>; ARMED] = array::from_fn(|_| None);
    for index in 0..each {
        let oldest = &mut armed[index % ARMED];
        *oldest = replace(oldest.take(), Some(Instant::now() + TIMEOUT));
    }
    for handle in armed {
        replace(handle, None);
    }
}

fn ours(each: usize) -> f64 {
    let now = Instant::now();
    let config = Config::sliding(now..now + 2 * TIMEOUT, Duration::from_millis(1));
    let (producer, _consumer) = mrpq::channel(config.expect("the config is valid"));
    time(each, || {
        rotate(each, |oldest, deadline| {
            assert!(oldest.is_none_or(|handle| producer.remove(handle).is_some()));
            deadline.map(|deadline| producer.insert(deadline, 0_u64).expect("the queue is open"))
        });
    })
}

fn locked_wheel(each: usize) -> f64 {
    // The wheel's default tick is 1 ms.
    let wheel = Mutex::new(Wheel::unbounded(4096, Instant::now()));
    time(each, || {
        rotate(each, |oldest, deadline| {
            // Its best use: one turn of the lock for both calls, and the clock read outside it.
            let mut wheel = wheel.lock();
            assert!(oldest.is_none_or(|handle| wheel.cancel(handle).is_some()));
            deadline.map(|deadline| wheel.schedule(deadline, 0_u64))
        });
    })
}

/// Arming and dropping sleep futures: as above, and with each one dropped before the next.
pub fn sleep_cases(settings: Settings) -> [Case; 2] {
    let each = settings.size(EACH);
    let case = |name: &str, ours: fn(usize) -> f64, tokio: fn(usize) -> f64| {
        Case::new(name, THREADS).with("mrpq", move || ours(each)).with("tokio", move || tokio(each))
    };
    [
        case("sleep/1024-armed", our_sleep::<ARMED>, tokio_sleep::<ARMED>),
        case("sleep/1-armed", our_sleep::<1>, tokio_sleep::<1>),
    ]
}

/// One thread's work, for futures: the first poll arms one, and dropping it cancels it.
fn rotate_sleeps<const KEPT: usize, S: Future>(each: usize, sleep: impl Fn(Duration) -> S) {
    let mut context = Context::from_waker(Waker::noop());
    // The boxes are reused, since a task would hold its sleep without allocating.
    let mut armed: [Pin<Box<Option<S>>>; KEPT] = array::from_fn(|_| Box::pin(None));
    for index in 0..each {
        let oldest = &mut armed[index % KEPT];
        oldest.set(Some(sleep(TIMEOUT)));
        let polled = oldest.as_mut().as_pin_mut().map(|sleep| sleep.poll(&mut context));
        assert!(polled.is_some_and(|poll| poll.is_pending()));
    }
}

fn our_sleep<const KEPT: usize>(each: usize) -> f64 {
    let timer = millisecond_timer();
    time(each, || rotate_sleeps::<KEPT, _>(each, |delay| timer.sleep(delay)))
}

fn tokio_sleep<const KEPT: usize>(each: usize) -> f64 {
    let runtime = tokio_runtime(THREADS);
    time(each, || {
        let _inside = runtime.enter();
        rotate_sleeps::<KEPT, _>(each, tokio::time::sleep);
    })
}

/// Ours, at the resolution of tokio's.
pub fn millisecond_timer() -> Timer {
    Timer::new(Duration::from_millis(1)).expect("the timer starts")
}

pub fn tokio_runtime(workers: usize) -> Runtime {
    let runtime = Builder::new_multi_thread().worker_threads(workers).enable_time().build();
    runtime.expect("the runtime starts")
}
