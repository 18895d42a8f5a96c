//! The future that waits for a deadline.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::agenda::{Agenda, Event};
use super::clock::{self, Clock, Monotonic, Nanos};
use super::error::TimerError;
use crate::Handle;

/// A future, for any executor, that is ready once its deadline has passed.
///
/// It fails with [`TimerError::ShutDown`] if its [`Timer`](crate::Timer) stops first, and it does
/// not keep that timer running. The first poll arms it, and dropping it disarms it.
///
/// ```
/// use mrpq::Timer;
/// use std::time::{Duration, Instant};
///
/// let timer = Timer::new(Duration::from_millis(1))?;
/// let mut sleep = timer.sleep(Duration::MAX);
/// let deadline = Instant::now() + Duration::from_millis(2);
/// sleep.reset(deadline);
/// futures_lite::future::block_on(sleep)?;
/// assert!(Instant::now() >= deadline);
/// # Ok::<(), mrpq::TimerError>(())
/// ```
#[must_use = "a sleep does nothing unless it is awaited"]
pub struct Sleep {
    agenda: Arc<CachePadded<Agenda>>,
    deadline: Nanos,
    /// The event that holds the last poll's waker.
    event: Option<Handle>,
}

impl Sleep {
    #[inline]
    pub(super) fn new(agenda: Arc<CachePadded<Agenda>>, deadline: Nanos) -> Self {
        Self { agenda, deadline, event: None }
    }

    /// Moves the deadline, earlier or later. A sleep that has finished can be awaited again.
    pub fn reset(&mut self, deadline: Instant) {
        self.deadline = clock::from_instant(deadline);
        if let Some(Event::Wake(waker)) = self.disarm() {
            // The task need not poll again to be woken at the new time.
            if self.arm(&waker).is_err() {
                waker.wake();
            }
        }
    }

    /// Only the clock says that a sleep has elapsed, so no wake-up can make it early.
    #[inline]
    pub(super) fn poll_at(&mut self, now: Nanos, waker: &Waker) -> Poll<Result<(), TimerError>> {
        self.disarm();
        if now >= self.deadline {
            return Poll::Ready(Ok(()));
        }
        self.arm(waker)?;
        Poll::Pending
    }

    #[inline]
    fn arm(&mut self, waker: &Waker) -> Result<(), TimerError> {
        self.event = Some(self.agenda.arm(self.deadline, Event::Wake(waker.clone()))?);
        Ok(())
    }

    #[inline]
    fn disarm(&mut self) -> Option<Event> {
        self.agenda.disarm(self.event.take())
    }
}

impl Future for Sleep {
    type Output = Result<(), TimerError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.get_mut().poll_at(Monotonic::now(), context.waker())
    }
}

impl Drop for Sleep {
    #[inline]
    fn drop(&mut self) {
        self.disarm();
    }
}

impl fmt::Debug for Sleep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let deadline = clock::to_instant(self.deadline);
        f.debug_struct("Sleep").field("deadline", &deadline).finish_non_exhaustive()
    }
}
