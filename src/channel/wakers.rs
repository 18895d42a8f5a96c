//! What wakes a waiter: a thread's handle or a task's waker.
//!
//! Cloning, waking and dropping a waker are user code. None of it runs under a lock, and a panic in
//! the last two stops here, because the caller may have an element in hand or others to wake.
//!
//! A waker may poll or drop its future, which then wakes the next waiter, and so on. Past a few
//! levels such a wake-up is put off until the waker that caused it has returned, so that a chain of
//! any length takes the same stack.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::mem::{self, ManuallyDrop};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Waker;
use std::time::Instant;

use crate::sync::thread;

/// How many wakers may be running inside one another on a thread.
const MOST_NESTED: u32 = 8;

type PutOff = VecDeque<Box<dyn FnOnce()>>;

// Neither has a destructor, so both can be used while the thread ends.
thread_local! {
    static NESTED: Cell<u32> = const { Cell::new(0) };
    static PUT_OFF: RefCell<ManuallyDrop<PutOff>> =
        const { RefCell::new(ManuallyDrop::new(VecDeque::new())) };
}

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
    pub(super) fn wake(self) {
        self.wake_or(&(), |()| ());
    }

    /// If the waker panics, so that the waiter may never run, this calls `instead` on `list`.
    pub(super) fn wake_or<L: Clone + 'static>(self, list: &L, instead: impl FnOnce(&L) + 'static) {
        let waker = match self {
            Self::Thread(thread) => return thread.unpark(),
            Self::Task(waker) => waker,
        };
        let wake = move |list: &L| {
            if !survives(|| waker.wake()) {
                instead(list);
            }
        };
        if NESTED.get() >= MOST_NESTED {
            let list = list.clone();
            return PUT_OFF.with_borrow_mut(|later| later.push_back(Box::new(move || wake(&list))));
        }
        NESTED.set(NESTED.get() + 1);
        wake(list);
        wake_those_put_off();
        NESTED.set(NESTED.get() - 1);
    }

    pub(super) fn discard(self) {
        survives(|| drop(self));
    }
}

fn wake_those_put_off() {
    if NESTED.get() >= MOST_NESTED {
        while let Some(wake) = PUT_OFF.with_borrow_mut(|later| later.pop_front()) {
            wake();
        }
        drop(PUT_OFF.with_borrow_mut(|later| mem::take(&mut **later)));
    }
}

/// Runs user code, and returns false if it panicked. The panic hook has reported that.
#[inline]
pub(crate) fn survives(user_code: impl FnOnce()) -> bool {
    let Err(payload) = catch_unwind(AssertUnwindSafe(user_code)) else { return true };
    // Dropping the payload is user code too.
    mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
    false
}

/// Sleeps until a wake-up or `deadline`. It may return early.
pub(crate) fn park_until(deadline: Option<Instant>) {
    if PUT_OFF.with_borrow(|later| !later.is_empty()) {
        // This is a waker that blocks, perhaps for one of them.
        return wake_those_put_off();
    }
    match deadline {
        Some(deadline) => thread::park_timeout(deadline.saturating_duration_since(Instant::now())),
        None => thread::park(),
    }
}

pub(super) fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline)
}
