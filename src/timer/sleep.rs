//! The future that waits for a deadline.

use std::cell::RefCell;
use std::fmt;
use std::pin::Pin;
use std::ptr;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::agenda::{Agenda, Event, SleepId};
use super::clock::{self, Clock, Monotonic, Nanos};
use super::error::TimerError;
use crate::channel::wakers::survives;
use crate::handle::{Handle, Stamps};

/// A future, for any executor, that is ready once its deadline has passed.
///
/// It fails with [`TimerError::ShutDown`] if its [`Timer`](crate::Timer) stops first, and it does
/// not keep that timer running. The first poll arms it, and dropping it disarms it. A later poll
/// only changes which waker is woken, so the sleep keeps its place among equal deadlines. The
/// first poll's waker is kept, unwoken, until the sleep ends, is reset or is dropped.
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
    armed: Option<Armed>,
}

#[derive(Clone, Copy)]
struct Armed {
    event: Handle,
    id: SleepId,
    /// Of the waker that the timer holds, and will wake.
    waker: WakerAddress,
    has_later_waker: bool,
}

/// What [`Waker::will_wake`] compares, without the cost of a clone. It names a waker only for as long
/// as that is held.
#[derive(Clone, Copy, PartialEq, Eq)]
struct WakerAddress(usize, usize);

impl WakerAddress {
    #[inline]
    fn of(waker: &Waker) -> Self {
        Self(waker.data().addr(), ptr::from_ref(waker.vtable()).addr())
    }
}

impl Sleep {
    #[inline]
    pub(super) fn new(agenda: Arc<CachePadded<Agenda>>, deadline: Nanos) -> Self {
        Self { agenda, deadline, armed: None }
    }

    /// Moves the deadline, earlier or later, as if it had just been set. A sleep that has finished
    /// can be awaited again.
    pub fn reset(&mut self, deadline: Instant) {
        self.deadline = clock::from_instant(deadline);
        // The task need not poll again to be woken at the new time.
        if let Some(Err(waker)) = self.disarm().map(|waker| self.arm(waker)) {
            survives(|| waker.wake());
        }
    }

    /// Only the clock says that a sleep has elapsed, so no wake-up can make it early.
    #[inline]
    pub(super) fn poll_on<C: Clock>(&mut self, waker: &Waker) -> Poll<Result<(), TimerError>> {
        if self.armed.is_some_and(|armed| armed.waker != WakerAddress::of(waker)) {
            self.replace_waker(waker.clone());
        }
        // The timer lets go of a waker only after the deadline or a shutdown. So if neither shows
        // now, it still held ours above.
        let outcome = if C::now() >= self.deadline {
            Ok(())
        } else {
            let is_armed = match self.armed {
                Some(_) => !self.agenda.events.is_closed(),
                None => self.arm(waker.clone()).is_ok(),
            };
            if is_armed {
                return Poll::Pending;
            }
            Err(TimerError::ShutDown)
        };
        discard(self.disarm());
        Poll::Ready(outcome)
    }

    /// Gives the waker back if the timer was shut down.
    #[inline]
    fn arm(&mut self, waker: Waker) -> Result<(), Waker> {
        thread_local!(static IDS: RefCell<Stamps> = RefCell::default());
        let (id, address) = (IDS.with_borrow_mut(Stamps::fresh), WakerAddress::of(&waker));
        match self.agenda.try_arm(self.deadline, Event::Wake(id, waker)) {
            Ok(event) => {
                self.armed = Some(Armed { event, id, waker: address, has_later_waker: false });
                Ok(())
            }
            Err(Event::Wake(_, waker)) => Err(waker),
            Err(_) => unreachable!("the event that comes back is the one that was refused"),
        }
    }

    #[cold]
    fn replace_waker(&mut self, waker: Waker) {
        if let Some(armed) = &mut self.armed {
            (armed.waker, armed.has_later_waker) = (WakerAddress::of(&waker), true);
            discard(self.agenda.leave_later_waker(armed.id, waker));
        }
    }

    /// Returns the waker that would have been woken, unless the timer has taken it.
    #[inline]
    fn disarm(&mut self) -> Option<Waker> {
        let armed = self.armed.take()?;
        let first = match self.agenda.disarm(Some(armed.event)) {
            Some(Event::Wake(_, waker)) => Some(waker),
            _ => None,
        };
        if !armed.has_later_waker {
            return first;
        }
        discard(first);
        self.agenda.take_later_waker(armed.id)
    }
}

/// A waker's drop must not unwind, since `recv_due_async` drops its sleep with an element in hand.
#[inline]
fn discard(waker: Option<Waker>) {
    survives(|| drop(waker));
}

impl Future for Sleep {
    type Output = Result<(), TimerError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.get_mut().poll_on::<Monotonic>(context.waker())
    }
}

impl Drop for Sleep {
    #[inline]
    fn drop(&mut self) {
        discard(self.disarm());
    }
}

impl fmt::Debug for Sleep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let deadline = clock::to_instant(self.deadline);
        f.debug_struct("Sleep").field("deadline", &deadline).finish_non_exhaustive()
    }
}
