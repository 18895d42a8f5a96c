//! Our channel, by each way of taking elements out.

use std::time::Duration;

use mrpq::{Config, Consumer, Producer, SharedConsumer};

use super::{Peer, Timed, Value};

/// Takes elements with `pop`.
pub struct Ours;

impl<V: Value> Peer<V> for Ours {
    const NAME: &str = "mrpq";
    type Producer = Producer<u64, V>;
    type Consumer = Consumer<u64, V>;

    fn open(config: Config<u64>) -> (Self::Producer, Self::Consumer) {
        mrpq::channel(config)
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: V) {
        producer.insert(priority, value).expect("the queue is open and unbounded");
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, V)> {
        consumer.pop()
    }
}

/// Takes elements with `pop`, as the only worker of a pool.
pub struct OursShared;

impl Peer for OursShared {
    const NAME: &str = "mrpq-shared";
    type Producer = Producer<u64, u64>;
    type Consumer = SharedConsumer<u64, u64>;

    fn open(config: Config<u64>) -> (Self::Producer, Self::Consumer) {
        let (producer, consumer) = mrpq::channel(config);
        (producer, consumer.into_shared())
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        Ours::insert(producer, priority, value);
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        consumer.pop()
    }
}

/// Takes elements with `recv`.
pub struct OursBlocking;

impl Peer for OursBlocking {
    const NAME: &str = "mrpq";
    type Producer = Producer<u64, u64>;
    type Consumer = Consumer<u64, u64>;

    fn open(config: Config<u64>) -> (Self::Producer, Self::Consumer) {
        mrpq::channel(config)
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        Ours::insert(producer, priority, value);
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        consumer.recv().ok()
    }
}

impl Timed for OursBlocking {
    fn pop_within(consumer: &mut Self::Consumer, timeout: Duration) -> Option<(u64, u64)> {
        consumer.recv_timeout(timeout).ok()
    }
}
