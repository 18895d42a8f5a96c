//! Iterators over a borrowed consumer.

use std::fmt;

use super::receiver::Receiver;
use super::wait::Any;
use crate::priority::Priority;

/// Waits for each element, and ends with the channel. See [`Consumer::iter`](crate::Consumer::iter).
///
/// ```
/// let (producer, mut consumer) = mrpq::unbounded();
/// std::thread::spawn(move || producer.insert(1, "job").unwrap());
/// assert_eq!(consumer.iter().collect::<Vec<_>>(), [(1, "job")]);
/// ```
#[must_use = "an iterator takes nothing unless it is run"]
pub struct RecvIter<'a, P: Priority, T>(Receiver<'a, P, T>);

impl<'a, P: Priority, T> RecvIter<'a, P, T> {
    pub(super) fn new(receiver: Receiver<'a, P, T>) -> Self {
        Self(receiver)
    }
}

impl<P: Priority, T> Iterator for RecvIter<'_, P, T> {
    type Item = (P, T);

    #[inline]
    fn next(&mut self) -> Option<(P, T)> {
        let mut element = None;
        self.0.reborrow().recv::<Any>(&mut element).ok()?;
        element
    }
}

impl<P: Priority, T> fmt::Debug for RecvIter<'_, P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.shared.describe("RecvIter", f)
    }
}

/// Pops until the queue is empty. See [`Consumer::try_iter`](crate::Consumer::try_iter).
///
/// ```
/// let (producer, mut consumer) = mrpq::unbounded();
/// producer.insert(2, "second")?;
/// producer.insert(1, "first")?;
/// assert_eq!(consumer.try_iter().collect::<Vec<_>>(), [(1, "first"), (2, "second")]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "an iterator takes nothing unless it is run"]
pub struct TryIter<'a, P: Priority, T>(Receiver<'a, P, T>);

impl<'a, P: Priority, T> TryIter<'a, P, T> {
    pub(super) fn new(receiver: Receiver<'a, P, T>) -> Self {
        Self(receiver)
    }
}

impl<P: Priority, T> Iterator for TryIter<'_, P, T> {
    type Item = (P, T);

    #[inline]
    fn next(&mut self) -> Option<(P, T)> {
        let mut element = None;
        self.0.pop(None, &mut element);
        element
    }
}

impl<P: Priority, T> fmt::Debug for TryIter<'_, P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.shared.describe("TryIter", f)
    }
}
