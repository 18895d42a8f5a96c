//! The iterators of a [`Queue`]. All go in the order of `pop`.

use std::fmt;
use std::iter::FusedIterator;

use super::exact::Exact;
use super::slotted::{Place, Slots};
use super::{Layout, Queue};
use crate::order::Walk;
use crate::priority::Priority;

/// Borrows the elements of a [`Queue`], in the order in which they would pop.
///
/// ```
/// let mut queue = mrpq::Queue::new(mrpq::Config::sparse(0, 10)?);
/// queue.insert(25, 'b')?;
/// queue.insert(5, 'a')?;
/// assert!(queue.iter().eq([(5, &'a'), (25, &'b')]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "iterators are lazy"]
pub struct Iter<'a, P, T> {
    position: Position<'a, P, T>,
    remaining: usize,
}

enum Position<'a, P, T> {
    Slotted(&'a Slots<(P, T)>, Option<Place>),
    Exact(&'a Exact<P, T>, Walk<u32>),
}

impl<'a, P: Priority, T> IntoIterator for &'a Queue<P, T> {
    type Item = (P, &'a T);
    type IntoIter = Iter<'a, P, T>;

    fn into_iter(self) -> Iter<'a, P, T> {
        let position = match &self.layout {
            Layout::Slotted(slots) => Position::Slotted(slots, slots.first()),
            Layout::Exact(exact) => Position::Exact(exact, exact.walk()),
        };
        Iter { position, remaining: self.len() }
    }
}

impl<'a, P: Priority, T> Iterator for Iter<'a, P, T> {
    type Item = (P, &'a T);

    fn next(&mut self) -> Option<(P, &'a T)> {
        self.remaining = self.remaining.checked_sub(1)?;
        match &mut self.position {
            Position::Slotted(slots, next) => {
                let place = (*next)?;
                *next = slots.after(place);
                slots.get(place).map(|(priority, value)| (*priority, value))
            }
            Position::Exact(exact, walk) => exact.next(walk).map(|(_, element)| element),
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.remaining, Some(self.remaining))
    }
}

impl<P: Priority, T> ExactSizeIterator for Iter<'_, P, T> {}
impl<P: Priority, T> FusedIterator for Iter<'_, P, T> {}

impl<P, T> Clone for Iter<'_, P, T> {
    fn clone(&self) -> Self {
        let position = match &self.position {
            Position::Slotted(slots, next) => Position::Slotted(*slots, *next),
            Position::Exact(exact, walk) => Position::Exact(*exact, walk.clone()),
        };
        Self { position, remaining: self.remaining }
    }
}

impl<P: Priority, T: fmt::Debug> fmt::Debug for Iter<'_, P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

/// Pops the elements of a [`Queue`] that it owns.
///
/// ```
/// let mut queue = mrpq::Queue::new(mrpq::Config::sparse(0, 10)?);
/// queue.insert(25, 'b')?;
/// queue.insert(5, 'a')?;
/// assert!(queue.into_iter().eq([(5, 'a'), (25, 'b')]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "iterators are lazy"]
pub struct IntoIter<P: Priority, T>(Queue<P, T>);

impl<P: Priority, T> IntoIterator for Queue<P, T> {
    type Item = (P, T);
    type IntoIter = IntoIter<P, T>;

    fn into_iter(self) -> IntoIter<P, T> {
        IntoIter(self)
    }
}

impl<P: Priority, T> Iterator for IntoIter<P, T> {
    type Item = (P, T);

    fn next(&mut self) -> Option<(P, T)> {
        self.0.pop()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.len(), Some(self.0.len()))
    }
}

impl<P: Priority, T> ExactSizeIterator for IntoIter<P, T> {}
impl<P: Priority, T> FusedIterator for IntoIter<P, T> {}

/// Pops the elements of a borrowed [`Queue`]. Dropping it drops those that are left.
///
/// ```
/// let mut queue = mrpq::Queue::new(mrpq::Config::sparse(0, 10)?);
/// queue.insert(25, 'b')?;
/// queue.insert(5, 'a')?;
/// assert_eq!(queue.drain().next(), Some((5, 'a')));
/// assert!(queue.is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Drain<'a, P: Priority, T>(pub(super) &'a mut Queue<P, T>);

impl<P: Priority, T> Iterator for Drain<'_, P, T> {
    type Item = (P, T);

    fn next(&mut self) -> Option<(P, T)> {
        self.0.pop()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.len(), Some(self.0.len()))
    }
}

impl<P: Priority, T> ExactSizeIterator for Drain<'_, P, T> {}
impl<P: Priority, T> FusedIterator for Drain<'_, P, T> {}

impl<P: Priority, T> Drop for Drain<'_, P, T> {
    fn drop(&mut self) {
        self.0.clear();
    }
}
