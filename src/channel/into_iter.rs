//! Consumers in `for` loops.

use std::fmt;

use super::consumer::Consumer;
use super::iter::RecvIter;
use super::shared_consumer::SharedConsumer;
use crate::priority::Priority;

/// Like [`RecvIter`], but it owns its consumer.
///
/// ```
/// let (producer, consumer) = mrpq::unbounded();
/// std::thread::spawn(move || producer.insert(1, "job").unwrap());
/// for (priority, job) in consumer {
///     assert_eq!((priority, job), (1, "job"));
/// }
/// ```
#[must_use = "an iterator takes nothing unless it is run"]
pub struct IntoRecvIter<P: Priority, T>(Owned<P, T>);

enum Owned<P: Priority, T> {
    Sole(Box<Consumer<P, T>>),
    Pool(SharedConsumer<P, T>),
}

impl<P: Priority, T> Iterator for IntoRecvIter<P, T> {
    type Item = (P, T);

    #[inline]
    fn next(&mut self) -> Option<(P, T)> {
        let mut elements = match &mut self.0 {
            Owned::Sole(consumer) => consumer.iter(),
            Owned::Pool(consumer) => consumer.iter(),
        };
        elements.next()
    }
}

impl<P: Priority, T> fmt::Debug for IntoRecvIter<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let consumer: &dyn fmt::Debug = match &self.0 {
            Owned::Sole(consumer) => consumer,
            Owned::Pool(consumer) => consumer,
        };
        f.debug_tuple("IntoRecvIter").field(consumer).finish()
    }
}

impl<P: Priority, T> IntoIterator for Consumer<P, T> {
    type Item = (P, T);
    type IntoIter = IntoRecvIter<P, T>;

    fn into_iter(self) -> Self::IntoIter {
        IntoRecvIter(Owned::Sole(Box::new(self)))
    }
}

impl<P: Priority, T> IntoIterator for SharedConsumer<P, T> {
    type Item = (P, T);
    type IntoIter = IntoRecvIter<P, T>;

    fn into_iter(self) -> Self::IntoIter {
        IntoRecvIter(Owned::Pool(self))
    }
}

impl<'a, P: Priority, T> IntoIterator for &'a mut Consumer<P, T> {
    type Item = (P, T);
    type IntoIter = RecvIter<'a, P, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'a, P: Priority, T> IntoIterator for &'a SharedConsumer<P, T> {
    type Item = (P, T);
    type IntoIter = RecvIter<'a, P, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
