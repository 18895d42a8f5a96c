//! What the timer's thread does. It is written as a future, so a test can step it by hand.

use std::cell::Cell;
use std::future::poll_fn;
use std::marker::PhantomData;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Instant;

use super::agenda::{Event, SleepId};
use super::clock::{self, Clock, Monotonic, Nanos};
use super::jobs::Jobs;
use crate::Consumer;
use crate::channel::wait::{Polled, Wait, Want};
use crate::channel::wakers::{Caller, park_until, survives};

/// The front, once `C` has reached it.
struct DueOn<C>(PhantomData<C>);

impl<C: Clock> Want<Nanos> for DueOn<C> {
    fn now() -> Option<Nanos> {
        Some(C::now())
    }

    fn due(priority: Nanos) -> Option<Instant> {
        clock::to_instant(priority)
    }
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// Drives the timer on this thread until it is shut down.
pub(super) fn run(jobs: &Jobs, events: Consumer<Nanos, Event>) {
    let (alarm, waker) = (Cell::new(None), Waker::from(Arc::new(Unpark(thread::current()))));
    let mut driver = pin!(drive::<Monotonic>(jobs, events, &alarm));
    while driver.as_mut().poll(&mut Context::from_waker(&waker)).is_pending() {
        park_until(alarm.get());
    }
}

/// Fires events until the channel is closed, then lets go of the rest. While it is pending, `alarm`
/// says when to poll it again if nothing wakes it.
pub(super) async fn drive<C: Clock>(
    jobs: &Jobs,
    mut events: Consumer<Nanos, Event>,
    alarm: &Cell<Option<Instant>>,
) {
    let is_closed = || jobs.agenda.events.is_closed();
    while !is_closed() {
        let (mut wait, mut next) = (Wait::new(events.receiver()), None);
        poll_fn(|context| match wait.poll::<DueOn<C>>(Caller::Task(context.waker()), &mut next) {
            Polled::Ready(_) => Poll::Ready(()),
            // Checked after joining the sleepers, whose lock orders us against `close`.
            Polled::Pending(_) if is_closed() => Poll::Ready(()),
            Polled::Pending(due) => {
                alarm.set(due);
                Poll::Pending
            }
        })
        .await;
        drop(wait);
        match next {
            Some((_, event)) if is_closed() => abandon(jobs, event),
            Some((due, event)) => fire::<C>(jobs, due, event),
            None => {}
        }
    }
    // The timer never calls the channel's `reschedule`, so the first empty pop is final.
    while let Some((_, event)) = events.pop() {
        abandon(jobs, event);
    }
    // After the channel, since a reschedule moves a job from there to the records.
    for record in jobs.take_all() {
        survives(|| drop(record));
    }
}

fn fire<C: Clock>(jobs: &Jobs, due: Nanos, event: Event) {
    match event {
        Event::Wake(sleep, waker) => wake(jobs, sleep, waker),
        Event::Run(job) => _ = survives(job),
        Event::RunRecorded(id) => {
            if !survives(|| jobs.run_recorded::<C>(id, due)) {
                jobs.cancel(id);
            }
        }
    }
}

/// A sleep is woken, to find the timer shut down.
fn abandon(jobs: &Jobs, event: Event) {
    match event {
        Event::Wake(sleep, waker) => wake(jobs, sleep, waker),
        job => _ = survives(|| drop(job)),
    }
}

fn wake(jobs: &Jobs, sleep: SleepId, first: Waker) {
    match jobs.agenda.take_later_waker(sleep) {
        Some(later) => {
            survives(|| later.wake());
            survives(|| drop(first))
        }
        None => survives(|| first.wake()),
    };
}
