//! Parking. Loom's own `unpark` also wakes a thread that waits for a mutex, and can lose its token.

use std::cell::Cell;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use loom::sync::{Condvar, Mutex};

use crate::orders;

thread_local!(static YIELDED: Cell<bool> = const { Cell::new(false) });

pub(crate) fn yield_now() {
    orders::note_wait();
    YIELDED.set(true);
    loom::thread::yield_now();
}

/// Whether any thread has yielded since [`forget_yields`].
pub(crate) fn has_yielded() -> bool {
    YIELDED.get()
}

pub(crate) fn forget_yields() {
    YIELDED.set(false);
}

#[derive(Default)]
struct Parker {
    token: Mutex<bool>,
    given: Condvar,
}

impl Wake for Parker {
    fn wake(self: Arc<Self>) {
        Thread(self).unpark();
    }
}

#[derive(Clone, Default)]
pub(crate) struct Thread(Arc<Parker>);

impl Thread {
    pub(crate) fn unpark(&self) {
        let mut token = self.0.token.lock().unwrap();
        *token = true;
        self.0.given.notify_one();
    }
}

pub(crate) fn current() -> Thread {
    loom::thread_local!(static CURRENT: Thread = Thread::default());
    CURRENT.with(Thread::clone)
}

/// Sleeps until the calling thread of a model is woken.
pub fn park() {
    orders::note_wait();
    let Thread(parker) = current();
    let mut token = parker.token.lock().unwrap();
    while !std::mem::take(&mut *token) {
        token = parker.given.wait(token).unwrap();
    }
}

/// Never times out, so a lost wake-up shows as a deadlock.
pub(crate) fn park_timeout(_: Duration) {
    park();
}

/// Runs a future on the calling thread of a model.
pub fn block_on<F: Future>(future: F) -> F::Output {
    let (mut future, waker) = (pin!(future), Waker::from(current().0));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => park(),
        }
    }
}
