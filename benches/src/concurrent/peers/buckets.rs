//! The bucket queues that an engineer would build at home.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use mrpq::Config;
use parking_lot::Mutex;

use super::{Peer, RESOLUTION, SLOTS, both_ends};

/// A ring of `Vec`s with an occupancy bitmap: no handles, no order in a slot, no range check.
pub struct Buckets {
    ring: Vec<Vec<(u64, u64)>>,
    occupied: [u64; SLOTS as usize / 64],
    /// No slot below this one is occupied.
    front: u64,
    len: usize,
}

impl Buckets {
    fn new() -> Self {
        Self { ring: vec![Vec::new(); SLOTS as usize], occupied: [0; _], front: u64::MAX, len: 0 }
    }

    #[inline]
    fn push(&mut self, element: (u64, u64)) {
        let slot = element.0 / RESOLUTION;
        let position = (slot % SLOTS) as usize;
        self.ring[position].push(element);
        self.occupied[position / 64] |= 1 << (position % 64);
        self.front = if self.len == 0 { slot } else { self.front.min(slot) };
        self.len += 1;
    }

    #[inline]
    fn pop(&mut self) -> Option<(u64, u64)> {
        self.len = self.len.checked_sub(1)?;
        loop {
            let ahead = self.occupied[(self.front % SLOTS / 64) as usize] >> (self.front % 64);
            if ahead != 0 {
                self.front += u64::from(ahead.trailing_zeros());
                break;
            }
            self.front = (self.front | 63) + 1;
        }
        let position = (self.front % SLOTS) as usize;
        let element = self.ring[position].pop();
        if self.ring[position].is_empty() {
            self.occupied[position / 64] &= !(1 << (position % 64));
        }
        element
    }
}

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
