//! How soon a waiting call returns, when it shares its core with a thread that computes.

use std::hint::{black_box, spin_loop};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::thread;
use std::time::{Duration, Instant};

use core_affinity::{CoreId, set_for_current};
use mrpq::Config;

use crate::concurrent::peers::{
    BoundedHeap, BoundedStdChannel, CondvarHeap, Deadlines, DueHeap, OursBlocking, OursBounded,
    OursDue, Peer, StdChannel, Timed,
};
use crate::concurrent::threads::{median_ns, spin_until, two_cores};
use crate::{Case, Settings};

/// How long a wait has lasted when the other core ends it.
const WAITED: Duration = Duration::from_micros(300);
const TIMEOUT: Duration = Duration::from_micros(200);
/// The waiter sleeps between waits, so that the scheduler does not hold the last one against it.
const REST: Duration = Duration::from_millis(1);

/// The time reported is the median delay, or for `timeout` the whole call. They need two cores.
pub fn cases(settings: Settings) -> Vec<Case> {
    let Some([busy, other]) = two_cores() else { return Vec::new() };
    let trials = Trials { count: settings.size(51), busy, other };
    // The waiter is asleep nearly always, so two threads are busy.
    let case = |name: &str| Case::new(format!("busy-core/{name}"), 2);
    vec![
        case("recv")
            .with(OursBlocking::NAME, move || trials.recv::<OursBlocking>())
            .with(StdChannel::NAME, move || trials.recv::<StdChannel>())
            .with(<CondvarHeap>::NAME, move || trials.recv::<CondvarHeap<u64>>()),
        case("timeout")
            .with(OursBlocking::NAME, move || trials.timeout::<OursBlocking>())
            .with(StdChannel::NAME, move || trials.timeout::<StdChannel>())
            .with(<CondvarHeap>::NAME, move || trials.timeout::<CondvarHeap<u64>>()),
        case("room")
            .with(OursBounded::NAME, move || trials.room::<OursBounded>())
            .with(BoundedStdChannel::NAME, move || trials.room::<BoundedStdChannel>())
            .with(BoundedHeap::NAME, move || trials.room::<BoundedHeap>()),
        case("due")
            .with(OursDue::NAME, move || trials.due::<OursDue>())
            .with(<DueHeap>::NAME, move || trials.due::<DueHeap>()),
    ]
}

#[derive(Clone, Copy)]
struct Trials {
    count: usize,
    busy: CoreId,
    other: CoreId,
}

impl Trials {
    fn recv<Q: Peer>(self) -> f64 {
        let (producer, mut consumer) = Q::open(Config::exact());
        self.delay(|| assert!(Q::pop(&mut consumer).is_some()), || Q::insert(&producer, 0, 0))
    }

    fn timeout<Q: Timed>(self) -> f64 {
        let (_producer, mut consumer) = Q::open(Config::exact());
        let wait = || assert!(Q::pop_within(&mut consumer, TIMEOUT).is_none());
        self.median(wait, |began| began)
    }

    fn room<Q: Peer>(self) -> f64 {
        let (producer, mut consumer) = Q::open(Config::exact().bounded(1));
        Q::insert(&producer, 0, 0);
        self.delay(|| Q::insert(&producer, 0, 0), || assert!(Q::pop(&mut consumer).is_some()))
    }

    /// The element is due when it is inserted.
    fn due<Q: Deadlines>(self) -> f64 {
        let (producer, mut consumer) = Q::open(Config::exact());
        self.delay(|| _ = Q::recv_due(&mut consumer), || _ = Q::arm(&producer, Instant::now(), 0))
    }

    /// The median time from the call of `release` until `wait` returns.
    fn delay(self, wait: impl FnMut() + Send, mut release: impl FnMut() + Send) -> f64 {
        self.median(wait, |began| {
            spin_until(began + WAITED);
            let released = Instant::now();
            release();
            released
        })
    }

    /// Runs `wait` on the busy core. On the other, `answer` is told when each wait began, and
    /// returns the moment that it is timed from.
    fn median(
        self,
        mut wait: impl FnMut() + Send,
        answer: impl FnMut(Instant) -> Instant + Send,
    ) -> f64 {
        let (announce, announced) = mpsc::channel();
        // Relaxed: the flag is all that the computing thread shares.
        let over = AtomicBool::new(false);
        let (starts, ends) = thread::scope(|scope| {
            scope.spawn(|| {
                set_for_current(self.busy);
                let mut product = 1_u64;
                while !over.load(Relaxed) {
                    product = black_box(product.wrapping_mul(3));
                }
            });
            let waiter = scope.spawn(move || {
                set_for_current(self.busy);
                Vec::from_iter((0..self.count).map(|_| {
                    thread::sleep(REST);
                    announce.send(Instant::now()).expect("the other side panicked");
                    wait();
                    Instant::now()
                }))
            });
            let sender = scope.spawn(move || {
                set_for_current(self.other);
                Vec::from_iter(std::iter::from_fn(|| spin_for(&announced)).map(answer))
            });
            let times = (sender.join(), waiter.join());
            over.store(true, Relaxed);
            (times.0.expect("the sender panicked"), times.1.expect("the waiter panicked"))
        });
        median_ns(ends.into_iter().zip(starts).map(|(end, start)| end - start).collect())
    }
}

/// Receives without sleeping, so that announcing a wait costs the waiter no system call.
fn spin_for(announced: &Receiver<Instant>) -> Option<Instant> {
    loop {
        match announced.try_recv() {
            Err(TryRecvError::Empty) => spin_loop(),
            outcome => return outcome.ok(),
        }
    }
}
