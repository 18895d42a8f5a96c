//! Two ways to share bare buckets between threads.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use mrpq::Config;
use parking_lot::Mutex;

use super::{Peer, both_ends};
use crate::buckets::Buckets;

/// A mutex around bare buckets.
pub struct LockedBuckets;

impl Peer for LockedBuckets {
    const NAME: &str = "locked-buckets";
    type Producer = Arc<Mutex<Buckets>>;
    type Consumer = Self::Producer;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        both_ends(Mutex::new(Buckets::new()))
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        producer.lock().push((priority, value));
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        consumer.lock().pop()
    }
}

/// `crossbeam-channel` feeding bare buckets that the consumer owns.
pub struct FedBuckets;

impl Peer for FedBuckets {
    const NAME: &str = "fed-buckets";
    type Producer = Sender<(u64, u64)>;
    type Consumer = (Receiver<(u64, u64)>, Buckets);

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        let (sender, receiver) = crossbeam_channel::unbounded();
        (sender, (receiver, Buckets::new()))
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        producer.send((priority, value)).expect("the channel is open");
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        let (feed, buckets) = consumer;
        feed.try_iter().for_each(|element| buckets.push(element));
        buckets.pop()
    }
}
