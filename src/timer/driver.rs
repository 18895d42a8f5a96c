//! What the timer's thread does. It is written as a future, so a test can step it by hand.

use std::cell::Cell;
use std::future::poll_fn;
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::task::{Context, Poll};
use std::time::Instant;

use super::agenda::Event;
use super::clock::{self, Clock, Monotonic, Nanos};
use super::jobs::Jobs;
use crate::Consumer;
use crate::channel::receive::{Polled, Want};
use crate::channel::wait_list::{park_until, thread_waker};

/// The front, once `C` has reached it.
struct DueOn<C>(PhantomData<C>);

impl<C: Clock> Want<Nanos> for DueOn<C> {
    fn limit() -> Option<Nanos> {
        Some(C::now())
    }

    fn due(priority: Nanos) -> Option<Instant> {
        clock::to_instant(priority)
    }
}

/// Drives the timer on this thread until it is shut down.
pub(super) fn run(jobs: &Jobs, events: Consumer<Nanos, Event>) {
    let (alarm, waker) = (Cell::new(None), thread_waker());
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
        let mut receiver = events.receiver();
        let next = poll_fn(|context| match receiver.poll::<DueOn<C>>(context.waker()) {
            Polled::Ready(outcome) => Poll::Ready(outcome.ok()),
            // Checked after joining the sleepers, whose lock orders us against `close`.
            Polled::Pending(_) if is_closed() => Poll::Ready(None),
            Polled::Pending(due) => {
                alarm.set(due);
                Poll::Pending
            }
        })
        .await;
        drop(receiver);
        match next {
            Some((_, event)) if is_closed() => abandon(event),
            Some((due, event)) => fire::<C>(jobs, due, event),
            None => {}
        }
    }
    // The timer never calls the channel's `reschedule`, so the first empty pop is final.
    while let Some((_, event)) = events.pop() {
        abandon(event);
    }
    // After the channel, since a reschedule moves a job from there to the records.
    for record in jobs.take_all() {
        survives(|| drop(record));
    }
}

fn fire<C: Clock>(jobs: &Jobs, due: Nanos, event: Event) {
    match event {
        Event::Wake(waker) => _ = survives(|| waker.wake()),
        Event::Run(job) => _ = survives(job),
        Event::RunRecorded(id) => {
            if !survives(|| jobs.run_recorded::<C>(id, due)) {
                jobs.cancel(id);
            }
        }
    }
}

/// A sleep is woken, to find the timer shut down.
fn abandon(event: Event) {
    survives(|| match event {
        Event::Wake(waker) => waker.wake(),
        job => drop(job),
    });
}

/// Runs user code, and returns false if it panicked. The panic hook has reported that.
fn survives(user_code: impl FnOnce()) -> bool {
    let Err(payload) = catch_unwind(AssertUnwindSafe(user_code)) else { return true };
    // Dropping the payload is user code too.
    if let Err(second_payload) = catch_unwind(AssertUnwindSafe(|| drop(payload))) {
        std::mem::forget(second_payload);
    }
    false
}
