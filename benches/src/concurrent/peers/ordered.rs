//! Peers that keep an exact order.

use std::cmp::Reverse;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use async_priority_channel::{Receiver, Sender};
use crossbeam_skiplist::SkipSet;
use crossbeam_utils::Backoff;
use futures_lite::future::block_on;
use mrpq::Config;
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::{Peer, Timed, Value, both_ends};
use crate::concurrent::map::heap::{Heap, Sequence};

/// `parking_lot::Mutex<BinaryHeap>`, which settles ties by an `S`.
pub struct LockedHeap<S = ()>(PhantomData<S>);

impl<S: Sequence, V: Value> Peer<V> for LockedHeap<S> {
    const NAME: &str = "locked-heap";
    type Producer = Arc<Mutex<Heap<u64, S, V>>>;
    type Consumer = Self::Producer;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        both_ends(Mutex::default())
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: V) {
        producer.lock().push(priority, value);
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, V)> {
        consumer.lock().pop()
    }
}

/// The locked heap, with threads that spin for the lock and never sleep. The gap between the two
/// is what the system charges for sleeping and waking.
pub struct SpinningHeap;

impl SpinningHeap {
    #[inline]
    fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        let backoff = Backoff::new();
        loop {
            match mutex.try_lock() {
                Some(guard) => return guard,
                None => backoff.snooze(),
            }
        }
    }
}

impl Peer for SpinningHeap {
    const NAME: &str = "spinning-heap";
    type Producer = Arc<Mutex<Heap<u64, ()>>>;
    type Consumer = Self::Producer;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        both_ends(Mutex::default())
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        Self::lock(producer).push(priority, value);
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        Self::lock(consumer).pop()
    }
}

/// A locked heap whose consumer sleeps on a condition variable.
pub struct CondvarHeap<S = ()>(PhantomData<S>);

impl<S: Sequence> Peer for CondvarHeap<S> {
    const NAME: &str = "condvar-heap";
    type Producer = Arc<(Mutex<Heap<u64, S>>, Condvar)>;
    type Consumer = Self::Producer;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        both_ends(Default::default())
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        let (heap, filled) = &**producer;
        heap.lock().push(priority, value);
        filled.notify_one();
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        let (heap, filled) = &**consumer;
        let mut heap = heap.lock();
        loop {
            match heap.pop() {
                None => filled.wait(&mut heap),
                element => return element,
            }
        }
    }
}

impl<S: Sequence> Timed for CondvarHeap<S> {
    fn pop_within(consumer: &mut Self::Consumer, timeout: Duration) -> Option<(u64, u64)> {
        let (heap, filled) = &**consumer;
        let mut heap = heap.lock();
        filled.wait_while_for(&mut heap, |heap| heap.peek().is_none(), timeout);
        heap.pop()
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
