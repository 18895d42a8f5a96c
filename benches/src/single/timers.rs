//! Timers: a million are armed. Each simulated microsecond cancels the oldest, if it has not fired,
//! and arms one 0.9 to 1.9 s ahead. The due ones fire every millisecond: one in ten.

use std::future::poll_fn;
use std::task::Poll;
use std::time::{Duration, Instant};

use mrpq::{Config, Queue};
use nexus_timer::{TimerHandle, Wheel};
use tokio_util::time::{DelayQueue, delay_queue};

use crate::concurrent::threads::ns_each;
use crate::{Case, Sample, Settings};

const TICK: Duration = Duration::from_millis(1);
const SECOND_NS: u64 = 1_000_000_000;
/// The first second only arms timers, and is not timed.
const TIMED_SECONDS: usize = 2;

/// A timer's value is its seat: its number modulo the number armed.
trait Peer {
    type Handle;
    fn open(start: Instant, seats: usize) -> Self;
    fn arm(&mut self, deadline: Instant, seat: usize) -> Self::Handle;
    /// Whether the timer was still armed.
    fn disarm(&mut self, handle: Self::Handle, seat: usize) -> bool;
    /// Fires the timers that are due, and counts them.
    async fn fire(&mut self, now: Instant) -> usize;
}

impl Peer for Queue<Instant, usize> {
    type Handle = mrpq::Handle;

    fn open(start: Instant, _: usize) -> Self {
        Self::new(Config::sliding(start..start + 4096 * TICK, TICK).expect("the config is valid"))
    }

    #[inline]
    fn arm(&mut self, deadline: Instant, seat: usize) -> Self::Handle {
        self.insert(deadline, seat).expect("the queue takes every deadline")
    }

    #[inline]
    fn disarm(&mut self, handle: Self::Handle, _: usize) -> bool {
        self.remove(handle).is_some()
    }

    async fn fire(&mut self, now: Instant) -> usize {
        std::iter::from_fn(|| self.pop_due(now)).count()
    }
}

struct Nexus {
    wheel: Wheel<usize>,
    due: Vec<usize>,
}

impl Peer for Nexus {
    type Handle = TimerHandle<usize>;

    fn open(start: Instant, seats: usize) -> Self {
        Self { wheel: Wheel::unbounded(seats, start), due: Vec::new() }
    }

    #[inline]
    fn arm(&mut self, deadline: Instant, seat: usize) -> Self::Handle {
        self.wheel.schedule(deadline, seat)
    }

    #[inline]
    fn disarm(&mut self, handle: Self::Handle, _: usize) -> bool {
        self.wheel.cancel(handle).is_some()
    }

    async fn fire(&mut self, now: Instant) -> usize {
        self.due.clear();
        // Plain `poll` would scan every timer each time.
        self.wheel.poll_and_rebalance(now, &mut self.due)
    }
}

struct Delays {
    queue: DelayQueue<usize>,
    /// By seat. Keys are reused, so that of a timer that has fired must not be.
    fired: Vec<bool>,
}

impl Peer for Delays {
    type Handle = delay_queue::Key;

    fn open(_: Instant, seats: usize) -> Self {
        Self { queue: DelayQueue::with_capacity(seats), fired: vec![false; seats] }
    }

    #[inline]
    fn arm(&mut self, deadline: Instant, seat: usize) -> Self::Handle {
        self.queue.insert_at(seat, deadline.into())
    }

    #[inline]
    fn disarm(&mut self, handle: Self::Handle, seat: usize) -> bool {
        !std::mem::take(&mut self.fired[seat]) && self.queue.try_remove(&handle).is_some()
    }

    async fn fire(&mut self, now: Instant) -> usize {
        tokio::time::advance(now - tokio::time::Instant::now().into_std()).await;
        let mut count = 0;
        poll_fn(|context| {
            while let Poll::Ready(Some(timer)) = self.queue.poll_expired(context) {
                self.fired[timer.into_inner()] = true;
                count += 1;
            }
            Poll::Ready(count)
        })
        .await
    }
}

async fn simulate<Q: Peer>(settings: Settings) -> Sample {
    let seats = settings.size(1_000_000);
    let step_ns = SECOND_NS / seats as u64;
    let start = tokio::time::Instant::now().into_std();
    let at = |ns: u64| start + Duration::from_nanos(ns);
    let mut random = fastrand::Rng::with_seed(settings.seed);
    let mut timers = Q::open(start, seats);
    let mut handles: Vec<Option<Q::Handle>> = (0..seats).map(|_| None).collect();
    let (mut now_ns, mut tick_ns, mut fired, mut cancelled) = (0, 0, 0, 0);
    let mut timed_from = Instant::now();
    for second in 0..=TIMED_SECONDS {
        if second == 1 {
            timed_from = Instant::now();
        }
        for (seat, handle) in handles.iter_mut().enumerate() {
            if now_ns >= tick_ns {
                fired += timers.fire(at(now_ns)).await;
                tick_ns = now_ns + TICK.as_nanos() as u64;
            }
            if let Some(oldest) = handle.take() {
                cancelled += usize::from(timers.disarm(oldest, seat));
            }
            let ahead_ns = SECOND_NS / 10 * 9 + random.u64(..SECOND_NS);
            *handle = Some(timers.arm(at(now_ns + ahead_ns), seat));
            now_ns += step_ns;
        }
    }
    let ns = ns_each(timed_from.elapsed(), TIMED_SECONDS * seats);
    for (seat, handle) in handles.into_iter().flatten().enumerate() {
        cancelled += usize::from(timers.disarm(handle, seat));
    }
    let armed = (TIMED_SECONDS + 1) * seats;
    assert_eq!(fired + cancelled, armed, "each timer fires or is cancelled");
    // Those of the last second were cancelled before their time.
    let share = fired as f64 / (TIMED_SECONDS * seats) as f64;
    Sample { ns, figures: vec![("fired_percent", 100.0 * share)] }
}

/// Every peer runs on tokio's paused clock, which only `DelayQueue` reads.
fn run<Q: Peer>(settings: Settings) -> Sample {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_time().start_paused(true).build().expect("a runtime starts");
    runtime.block_on(tokio::task::unconstrained(simulate::<Q>(settings)))
}

pub fn case(settings: Settings) -> Case {
    Case::new("timers", 1)
        .with("mrpq", move || run::<Queue<Instant, usize>>(settings))
        .with("nexus-timer", move || run::<Nexus>(settings))
        .with("delay-queue", move || run::<Delays>(settings))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_timer_in_ten_fires_on_every_peer() {
        for contender in case(Settings { shrink: 50, seed: 1 }).contenders {
            let (_, percent) = (contender.run)().figures[0];
            assert!((9.0..11.0).contains(&percent), "{}: {percent}", contender.name);
        }
    }
}
