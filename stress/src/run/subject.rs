//! The calls that the checks make, as traits, so that tests can put a faulty queue under them.

use mrpq::{Consumer, Handle, InsertError, Priority, Producer, RescheduleError, SharedConsumer};

/// A priority and a value.
pub type Element = (u64, u64);

/// A priority that stands for a `u64`.
pub trait Numbered: Priority + From<u64> + Into<u64> {}

impl<P: Priority + From<u64> + Into<u64>> Numbered for P {}

fn numbered((priority, value): (impl Numbered, u64)) -> Element {
    (priority.into(), value)
}

/// The calls of a [`Producer`].
pub trait ProducerEnd: Sync {
    type Handle: Copy + Send;

    fn insert(&self, priority: u64, value: u64) -> Result<Self::Handle, InsertError<u64>>;
    fn remove(&self, handle: Self::Handle) -> Option<Element>;
    fn reschedule(&self, handle: &mut Self::Handle, priority: u64) -> Result<(), RescheduleError>;
    fn close(&self);
    fn len(&self) -> usize;
    fn bytes_held(&self) -> usize;
}

/// The calls of a [`Consumer`].
pub trait ConsumerEnd: Send {
    fn pop(&mut self) -> Option<Element>;
    fn pop_due(&mut self, now: u64) -> Option<Element>;
    fn pop_batch(&mut self, out: &mut Vec<Element>, limit: usize) -> usize;
    fn peek_priority(&mut self) -> Option<u64>;
}

impl<P: Numbered> ProducerEnd for Producer<P, u64> {
    type Handle = Handle;

    fn insert(&self, priority: u64, value: u64) -> Result<Handle, InsertError<u64>> {
        self.insert(priority.into(), value)
    }

    fn remove(&self, handle: Handle) -> Option<Element> {
        self.remove(handle).map(numbered)
    }

    fn reschedule(&self, handle: &mut Handle, priority: u64) -> Result<(), RescheduleError> {
        self.reschedule(handle, priority.into())
    }

    fn close(&self) {
        self.close();
    }

    fn len(&self) -> usize {
        self.len()
    }

    fn bytes_held(&self) -> usize {
        self.stats().bytes_held
    }
}

/// The two consumers have the same calls, but no trait in common.
macro_rules! consumer_end {
    ($consumer:ident) => {
        impl<P: Numbered> ConsumerEnd for $consumer<P, u64> {
            fn pop(&mut self) -> Option<Element> {
                $consumer::pop(self).map(numbered)
            }

            fn pop_due(&mut self, now: u64) -> Option<Element> {
                $consumer::pop_due(self, now.into()).map(numbered)
            }

            fn pop_batch(&mut self, out: &mut Vec<Element>, limit: usize) -> usize {
                let mut batch = Vec::new();
                let count = $consumer::pop_batch(self, &mut batch, limit);
                out.extend(batch.into_iter().map(numbered));
                count
            }

            fn peek_priority(&mut self) -> Option<u64> {
                $consumer::peek_priority(self).map(Into::into)
            }
        }
    };
}

consumer_end!(Consumer);
consumer_end!(SharedConsumer);
