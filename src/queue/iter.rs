//! The iterators of a [`Queue`]. All but [`ExtractIf`] go in the order of `pop`.

use std::fmt;
use std::iter::FusedIterator;

use super::exact::Exact;
use super::slotted::{Place, Slots};
use super::{Queue, shown};
use crate::handle::Handle;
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
    order: &'a Exact<P, T>,
    walk: Walk<u32>,
    /// The slot and the handle of the order's next element, if the walk has given it.
    rival: Option<(u64, Handle)>,
    /// The table, while it has a next element.
    tabled: Option<(&'a Slots<(P, T)>, Place)>,
    remaining: usize,
}

impl<'a, P: Priority, T> IntoIterator for &'a Queue<P, T> {
    type Item = (P, &'a T);
    type IntoIter = Iter<'a, P, T>;

    fn into_iter(self) -> Iter<'a, P, T> {
        let (order, tabled) =
            (&self.order, self.table.as_ref().and_then(|it| Some((it, it.first()?))));
        Iter { order, walk: order.walk(), rival: None, tabled, remaining: self.len() }
    }
}

impl<'a, P: Priority, T> Iterator for Iter<'a, P, T> {
    type Item = (P, &'a T);

    fn next(&mut self) -> Option<(P, &'a T)> {
        self.remaining = self.remaining.checked_sub(1)?;
        self.rival = self.rival.or_else(|| self.order.next(&mut self.walk));
        match self.tabled {
            Some((table, place)) if self.rival.is_none_or(|(slot, _)| place.slot < slot) => {
                self.tabled = table.after(place).map(|next| (table, next));
                table.at(place).map(shown)
            }
            _ => self.order.get(self.rival.take()?.1),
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
        Self { walk: self.walk.clone(), ..*self }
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

/// Takes the elements that a closure wants out of a [`Queue`]. See [`Queue::extract_if`].
#[must_use = "iterators are lazy: use `retain` to drop elements"]
pub struct ExtractIf<'a, P: Priority, T, F> {
    queue: &'a mut Queue<P, T>,
    wanted: F,
    in_table: Option<Place>,
    in_order: usize,
}

impl<'a, P: Priority, T, F> ExtractIf<'a, P, T, F> {
    pub(super) fn new(queue: &'a mut Queue<P, T>, wanted: F) -> Self {
        Self { in_table: queue.table.as_ref().and_then(Slots::first), in_order: 0, queue, wanted }
    }
}

impl<P: Priority, T, F: FnMut(P, &mut T) -> bool> Iterator for ExtractIf<'_, P, T, F> {
    type Item = (P, T);

    fn next(&mut self) -> Option<(P, T)> {
        let Queue { config, table, order } = &mut *self.queue;
        let wanted = |(priority, value): &mut (P, T)| (self.wanted)(*priority, value);
        let tabled = table.as_mut().and_then(|it| it.extract(&mut self.in_table, wanted));
        tabled.or_else(|| order.extract_next(&mut self.in_order, &mut self.wanted, config))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (0, Some(self.queue.len()))
    }
}

impl<P: Priority, T, F: FnMut(P, &mut T) -> bool> FusedIterator for ExtractIf<'_, P, T, F> {}

impl<P: Priority, T, F> fmt::Debug for ExtractIf<'_, P, T, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExtractIf").finish_non_exhaustive()
    }
}
