//! Queues whose `insert` waits for room and whose `pop` waits for an element.

use std::cmp::Reverse;
use std::sync::{Arc, mpsc};

use async_priority_channel::{Receiver, Sender};
use futures_lite::future::block_on;
use mrpq::{Config, Consumer, Producer};
use parking_lot::{Condvar, Mutex};

use super::{BlockingAsyncChannel, OursBlocking, Peer, StdChannel, both_ends};
use crate::concurrent::map::heap::Heap;

fn bound(config: Config<u64>) -> usize {
    config.capacity().expect("a bounded peer is given a bound")
}

/// Inserts with `insert_blocking`.
pub struct OursBounded;

impl Peer for OursBounded {
    const NAME: &str = "mrpq";
    type Producer = Producer<u64, u64>;
    type Consumer = Consumer<u64, u64>;

    fn open(config: Config<u64>) -> (Self::Producer, Self::Consumer) {
        mrpq::channel(config)
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        producer.insert_blocking(priority, value).expect("the queue is open");
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        OursBlocking::pop(consumer)
    }
}

/// A locked heap with sequence numbers, and a condition variable for each side.
pub struct BoundedHeap {
    heap: Mutex<Heap<u64, u64>>,
    capacity: usize,
    filled: Condvar,
    emptied: Condvar,
}

impl Peer for BoundedHeap {
    const NAME: &str = "condvar-heap";
    type Producer = Arc<Self>;
    type Consumer = Arc<Self>;

    fn open(config: Config<u64>) -> (Self::Producer, Self::Consumer) {
        let (heap, filled, emptied) = Default::default();
        both_ends(Self { heap, capacity: bound(config), filled, emptied })
    }

    #[inline]
    fn insert(queue: &Self::Producer, priority: u64, value: u64) {
        let mut heap = queue.heap.lock();
        queue.emptied.wait_while(&mut heap, |heap| heap.len() == queue.capacity);
        heap.push(priority, value);
        drop(heap);
        queue.filled.notify_one();
    }

    #[inline]
    fn pop(queue: &mut Self::Consumer) -> Option<(u64, u64)> {
        let mut heap = queue.heap.lock();
        queue.filled.wait_while(&mut heap, |heap| heap.peek().is_none());
        let element = heap.pop();
        drop(heap);
        queue.emptied.notify_one();
        element
    }
}

/// `async-priority-channel`, which pays for a future only when it has to wait.
pub struct BoundedAsyncChannel;

impl Peer for BoundedAsyncChannel {
    const NAME: &str = BlockingAsyncChannel::NAME;
    type Producer = Sender<u64, Reverse<u64>>;
    type Consumer = Receiver<u64, Reverse<u64>>;

    fn open(config: Config<u64>) -> (Self::Producer, Self::Consumer) {
        async_priority_channel::bounded(bound(config) as u64)
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        if producer.try_send(value, Reverse(priority)).is_err() {
            block_on(producer.send(value, Reverse(priority))).expect("the channel is open");
        }
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        BlockingAsyncChannel::pop(consumer)
    }
}

/// `std::sync::mpsc::sync_channel`, which ignores priorities.
pub struct BoundedStdChannel;

impl Peer for BoundedStdChannel {
    const NAME: &str = StdChannel::NAME;
    type Producer = mpsc::SyncSender<(u64, u64)>;
    type Consumer = mpsc::Receiver<(u64, u64)>;

    fn open(config: Config<u64>) -> (Self::Producer, Self::Consumer) {
        mpsc::sync_channel(bound(config))
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        producer.send((priority, value)).expect("the channel is open");
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        StdChannel::pop(consumer)
    }
}
