//! First-in, first-out queues: what passing elements between threads costs with no sorting.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};
use crossbeam_queue::SegQueue;
use mrpq::Config;

use super::{Peer, Timed, Value, both_ends};

/// `SegQueue`, which ignores priorities.
pub struct Fifo;

impl<V: Value> Peer<V> for Fifo {
    const NAME: &str = "segqueue";
    type Producer = Arc<SegQueue<(u64, V)>>;
    type Consumer = Self::Producer;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        both_ends(SegQueue::new())
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: V) {
        producer.push((priority, value));
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, V)> {
        consumer.pop()
    }
}

/// `rapidfire`'s channel for one consumer, which ignores priorities.
pub struct Rapidfire;

impl Peer for Rapidfire {
    const NAME: &str = "rapidfire";
    type Producer = rapidfire::mpsc::Sender<(u64, u64)>;
    type Consumer = rapidfire::mpsc::Receiver<(u64, u64)>;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        rapidfire::mpsc::unbounded()
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        producer.try_send((priority, value)).expect("the channel is open and unbounded");
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        consumer.try_recv().ok()
    }
}

/// `crossbeam-channel`, which ignores priorities.
pub struct BlockingFifo;

impl Peer for BlockingFifo {
    const NAME: &str = "crossbeam-channel";
    type Producer = Sender<(u64, u64)>;
    type Consumer = Receiver<(u64, u64)>;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        crossbeam_channel::unbounded()
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        producer.send((priority, value)).expect("the channel is open");
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        consumer.recv().ok()
    }
}

/// `std::sync::mpsc`, which ignores priorities.
pub struct StdChannel;

impl Peer for StdChannel {
    const NAME: &str = "std-mpsc";
    type Producer = mpsc::Sender<(u64, u64)>;
    type Consumer = mpsc::Receiver<(u64, u64)>;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        mpsc::channel()
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        producer.send((priority, value)).expect("the channel is open");
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        consumer.recv().ok()
    }
}

impl Timed for StdChannel {
    fn pop_within(consumer: &mut Self::Consumer, timeout: Duration) -> Option<(u64, u64)> {
        consumer.recv_timeout(timeout).ok()
    }
}
