//! What wakes a waiter: a thread's handle or a task's waker.
//!
//! Cloning, waking and dropping a waker are user code. None of it runs under a lock, and a panic in
//! the last two stops here, because the caller may have an element in hand or others to wake.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Waker;
use std::time::Instant;

use crate::sync::thread;

/// Who is making a call that may have to wait.
#[derive(Clone, Copy)]
pub(crate) enum Caller<'a> {
    /// This thread, which will sleep in [`park_until`].
    Thread,
    Task(&'a Waker),
}

impl Caller<'_> {
    #[inline]
    pub(super) fn to_waiter(self) -> Waiter {
        match self {
            Self::Thread => Waiter::Thread(thread::current()),
            Self::Task(waker) => Waiter::Task(waker.clone()),
        }
    }
}

/// A caller, as a list keeps it. Making one allocates nothing.
pub(super) enum Waiter {
    Thread(thread::Thread),
    Task(Waker),
}

impl Waiter {
    /// Returns false if the waker panicked, so that the waiter may never run.
    pub(super) fn wake(self) -> bool {
        survives(|| match self {
            Self::Thread(thread) => thread.unpark(),
            Self::Task(waker) => waker.wake(),
        })
    }

    pub(super) fn discard(self) {
        survives(|| drop(self));
    }
}

/// Runs user code, and returns false if it panicked. The panic hook has reported that.
#[inline]
pub(crate) fn survives(user_code: impl FnOnce()) -> bool {
    let Err(payload) = catch_unwind(AssertUnwindSafe(user_code)) else { return true };
    // Dropping the payload is user code too.
    std::mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
    false
}

/// Sleeps until a wake-up or `deadline`. It may return early.
pub(crate) fn park_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => thread::park_timeout(deadline.saturating_duration_since(Instant::now())),
        None => thread::park(),
    }
}

pub(super) fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline)
}
