//! Peers that keep an exact order.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::sync::Arc;

use async_priority_channel::{Receiver, Sender};
use crossbeam_skiplist::SkipSet;
use futures_lite::future::block_on;
use mrpq::Config;
use parking_lot::{Condvar, Mutex};

use super::{Peer, Value, both_ends};

/// A priority and its value. Only priorities are compared, and the lowest is the top of a heap.
pub struct Entry<V>(u64, V);

impl<V> Ord for Entry<V> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.cmp(&self.0)
    }
}

impl<V> PartialOrd for Entry<V> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<V> PartialEq for Entry<V> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<V> Eq for Entry<V> {}

/// `parking_lot::Mutex<BinaryHeap>`.
pub struct LockedHeap;

impl<V: Value> Peer<V> for LockedHeap {
    const NAME: &str = "locked-heap";
    type Producer = Arc<Mutex<BinaryHeap<Entry<V>>>>;
    type Consumer = Self::Producer;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        both_ends(Mutex::default())
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: V) {
        producer.lock().push(Entry(priority, value));
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, V)> {
        consumer.lock().pop().map(|Entry(priority, value)| (priority, value))
    }
}

/// A locked heap whose consumer sleeps on a condition variable.
pub struct CondvarHeap;

impl Peer for CondvarHeap {
    const NAME: &str = "condvar-heap";
    type Producer = Arc<(Mutex<BinaryHeap<Entry<u64>>>, Condvar)>;
    type Consumer = Self::Producer;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        both_ends(Default::default())
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        let (heap, filled) = &**producer;
        heap.lock().push(Entry(priority, value));
        filled.notify_one();
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        let (heap, filled) = &**consumer;
        let mut heap = heap.lock();
        filled.wait_while(&mut heap, |heap| heap.is_empty());
        heap.pop().map(|Entry(priority, value)| (priority, value))
    }
}

/// `crossbeam-skiplist`. The values differ, so equal priorities are all kept.
pub struct SkipList;

impl Peer for SkipList {
    const NAME: &str = "skiplist";
    type Producer = Arc<SkipSet<(u64, u64)>>;
    type Consumer = Self::Producer;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        both_ends(SkipSet::new())
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        producer.insert((priority, value));
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        consumer.pop_front().map(|entry| *entry)
    }
}

/// `async-priority-channel`, without waiting.
pub struct AsyncChannel;

impl Peer for AsyncChannel {
    const NAME: &str = "async-priority-channel";
    type Producer = Sender<u64, Reverse<u64>>;
    type Consumer = Receiver<u64, Reverse<u64>>;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        async_priority_channel::unbounded()
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        producer.try_send(value, Reverse(priority)).expect("the channel is open and unbounded");
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        consumer.try_recv().ok().map(|(value, Reverse(priority))| (priority, value))
    }
}

/// `async-priority-channel`, which pays for a future only when it has to wait.
pub struct BlockingAsyncChannel;

impl Peer for BlockingAsyncChannel {
    const NAME: &str = "async-priority-channel";
    type Producer = Sender<u64, Reverse<u64>>;
    type Consumer = Receiver<u64, Reverse<u64>>;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        async_priority_channel::unbounded()
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        AsyncChannel::insert(producer, priority, value);
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        let (value, Reverse(priority)) =
            consumer.try_recv().or_else(|_| block_on(consumer.recv())).ok()?;
        Some((priority, value))
    }
}
