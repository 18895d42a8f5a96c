//! The calls that the checks make, as traits, so that tests can put a faulty queue under them.

use std::time::Duration;

use mrpq::{
    Consumer, Handle, Injector, InsertError, Priority, Producer, RecvTimeoutError, RescheduleError,
    SharedConsumer, TryRecvError, Worker,
};

/// A priority and a value.
pub type Element = (u64, u64);

/// A priority that stands for a `u64`.
pub trait Numbered: Priority + From<u64> + Into<u64> {}

impl<P: Priority + From<u64> + Into<u64>> Numbered for P {}

fn numbered((priority, value): (impl Numbered, u64)) -> Element {
    (priority.into(), value)
}

/// The calls of a [`Producer`], which both ends of a pool have too.
pub trait ProducerEnd {
    type Handle: Copy + Send;

    fn insert(&self, priority: u64, value: u64) -> Result<Self::Handle, InsertError<u64>>;
    fn remove(&self, handle: Self::Handle) -> Option<Element>;
    fn reschedule(&self, handle: &mut Self::Handle, priority: u64) -> Result<(), RescheduleError>;
    fn close(&self);
    fn len(&self) -> usize;
    fn bytes_held(&self) -> usize;
}

/// The calls that a [`Consumer`] and a [`Worker`] both have.
pub trait PoppingEnd: Send {
    fn pop(&mut self) -> Option<Element>;
    fn peek_priority(&mut self) -> Option<u64>;

    /// A worker has no such call, and pops them singly.
    fn pop_batch(&mut self, out: &mut Vec<Element>, limit: usize) -> usize {
        (0..limit).map_while(|_| self.pop()).map(|element| out.push(element)).count()
    }
}

/// The calls of a [`Consumer`].
pub trait ConsumerEnd: PoppingEnd {
    fn pop_due(&mut self, now: u64) -> Option<Element>;
}

/// The calls of a [`Worker`].
pub trait WorkerEnd: ProducerEnd + PoppingEnd {
    fn try_recv(&mut self) -> Result<Element, TryRecvError>;
    fn recv_timeout(&mut self, timeout: Duration) -> Result<Element, RecvTimeoutError>;
}

/// The ends that insert have the same calls, but no trait in common.
macro_rules! producer_end {
    ($end:ident) => {
        impl<P: Numbered> ProducerEnd for $end<P, u64> {
            type Handle = Handle;

            fn insert(&self, priority: u64, value: u64) -> Result<Handle, InsertError<u64>> {
                self.insert(priority.into(), value)
            }

            fn remove(&self, handle: Handle) -> Option<Element> {
                self.remove(handle).map(numbered)
            }

            fn reschedule(
                &self,
                handle: &mut Handle,
                priority: u64,
            ) -> Result<(), RescheduleError> {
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
    };
}

producer_end!(Producer);
producer_end!(Injector);
producer_end!(Worker);

/// Nor have the two consumers.
macro_rules! consumer_end {
    ($consumer:ident) => {
        impl<P: Numbered> ConsumerEnd for $consumer<P, u64> {
            fn pop_due(&mut self, now: u64) -> Option<Element> {
                $consumer::pop_due(self, now.into()).map(numbered)
            }
        }

        impl<P: Numbered> PoppingEnd for $consumer<P, u64> {
            fn pop(&mut self) -> Option<Element> {
                $consumer::pop(self).map(numbered)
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

impl<P: Numbered> PoppingEnd for Worker<P, u64> {
    fn pop(&mut self) -> Option<Element> {
        Worker::pop(self).map(numbered)
    }

    fn peek_priority(&mut self) -> Option<u64> {
        Worker::peek_priority(self).map(Into::into)
    }
}

impl<P: Numbered> WorkerEnd for Worker<P, u64> {
    fn try_recv(&mut self) -> Result<Element, TryRecvError> {
        Worker::try_recv(self).map(numbered)
    }

    fn recv_timeout(&mut self, timeout: Duration) -> Result<Element, RecvTimeoutError> {
        Worker::recv_timeout(self, timeout).map(numbered)
    }
}
