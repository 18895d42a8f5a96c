//! What `select!` does to futures: polling one once, then dropping it or leaving it idle.

use std::panic::resume_unwind;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};
use std::thread;
use std::time::Duration;

use fastrand::Rng;

use super::board::Board;

/// Lets other threads get a little ahead, often far enough to fall asleep.
pub fn dawdle(random: &mut Rng) {
    match random.u8(..4) {
        0 => thread::sleep(Duration::from_micros(random.u64(..200))),
        1 => thread::yield_now(),
        _ => (0..random.u32(..200)).for_each(|_| std::hint::spin_loop()),
    }
}

/// Polls `future` once, and drops it a moment later if it has to wait.
pub fn poll_and_drop<F: Future>(future: F, board: &Board, random: &mut Rng) -> Option<F::Output> {
    let mut future = pin!(future);
    if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        return Some(output);
    }
    board.tally().counts.futures_dropped += 1;
    dawdle(random);
    None
}

/// What an idle future's waker does.
#[derive(Clone, Copy, PartialEq)]
pub enum OnWake {
    /// Allows the queue to keep one element back.
    Excuse,
    Nothing,
    Panic,
}

struct IdleWaker(OnWake, Arc<AtomicBool>);

impl Wake for IdleWaker {
    fn wake(self: Arc<Self>) {
        match self.0 {
            OnWake::Excuse => self.1.store(true, SeqCst),
            OnWake::Nothing => {}
            OnWake::Panic => resume_unwind(Box::new("a waker panics, as planned")),
        }
    }
}

/// A future that has been polled once, and is not polled when it is woken.
pub struct Idle<'a, T> {
    pub future: Pin<Box<dyn Future<Output = T> + 'a>>,
    /// Dropped after the future, which may delay its element until then.
    _entry: Entry<'a>,
}

struct Entry<'a>(&'a Board, Arc<AtomicBool>);

impl Drop for Entry<'_> {
    fn drop(&mut self) {
        self.0.tally().idle.retain(|excuse| !Arc::ptr_eq(excuse, &self.1));
    }
}

/// Polls `future` once and puts it with the `idle` ones, unless it is ready or the round has enough.
pub fn poll_and_leave<'a, T>(
    future: impl Future<Output = T> + 'a,
    on_wake: OnWake,
    board: &'a Board,
    idle: &mut Vec<Idle<'a, T>>,
) -> Option<T> {
    let (excuse, mut tally) = (Arc::new(AtomicBool::new(false)), board.tally());
    // A future whose waker panics may hold nothing up, so there can be any number of those.
    if on_wake != OnWake::Panic {
        if tally.idle.len() >= board.plan.most_idle() {
            return None;
        }
        tally.idle.push(Arc::clone(&excuse));
    }
    drop(tally);
    let waker = Waker::from(Arc::new(IdleWaker(on_wake, Arc::clone(&excuse))));
    let mut left = Idle { future: Box::pin(future), _entry: Entry(board, excuse) };
    if let Poll::Ready(output) = left.future.as_mut().poll(&mut Context::from_waker(&waker)) {
        return Some(output);
    }
    board.tally().counts.futures_left_idle += 1;
    idle.push(left);
    None
}
