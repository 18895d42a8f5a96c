//! The future that races another against a sleep.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use pin_project_lite::pin_project;

use super::error::TimeoutError;
use super::sleep::Sleep;

pin_project! {
    /// An `async` block would hold the future twice: as it was captured, and as it is pinned.
    pub(super) struct Timeout<F> {
        // Both are dropped as soon as the race is decided.
        #[pin]
        future: Option<F>,
        sleep: Option<Sleep>,
    }
}

impl<F> Timeout<F> {
    pub(super) fn new(sleep: Sleep, future: F) -> Self {
        Self { future: Some(future), sleep: Some(sleep) }
    }
}

impl<F: Future> Future for Timeout<F> {
    type Output = Result<F::Output, TimeoutError>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        let racers = this.future.as_mut().as_pin_mut().zip(this.sleep.as_mut());
        let (future, sleep) = racers.expect("a `timeout` was polled after it was ready");
        let outcome = match future.poll(context) {
            Poll::Ready(output) => Ok(output),
            Poll::Pending => match ready!(Pin::new(sleep).poll(context)) {
                Ok(()) => Err(TimeoutError::Elapsed),
                Err(_) => Err(TimeoutError::ShutDown),
            },
        };
        *this.sleep = None;
        this.future.set(None);
        Poll::Ready(outcome)
    }
}
