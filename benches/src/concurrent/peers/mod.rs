//! Our channel and its peers, behind one interface.

mod bounded;
mod buckets;
mod due;
mod fifo;
mod ordered;
mod ours;
#[cfg(feature = "tbb")]
mod tbb;

pub use bounded::{BoundedAsyncChannel, BoundedHeap, BoundedStdChannel, OursBounded};
pub use buckets::{FedBuckets, LockedBuckets};
pub use due::{Deadlines, DueHeap, OursDue};
pub use fifo::{BlockingFifo, Fifo, Rapidfire, StdChannel};
pub use ordered::{
    AsyncChannel, BlockingAsyncChannel, CondvarHeap, LockedHeap, SkipList, SpinningHeap,
};
pub use ours::{Ours, OursBlocking, OursShared};
#[cfg(feature = "tbb")]
pub use tbb::Tbb;

use std::sync::Arc;
use std::time::Duration;

use mrpq::Config;

/// The usual resolution.
pub const RESOLUTION: u64 = 1024;
/// The usual window, in slots.
pub const SLOTS: u64 = 4096;

/// A sliding config whose window starts at 0.
pub fn sliding(slots: u64, resolution: u64) -> Config<u64> {
    Config::sliding(0..slots * resolution, resolution).expect("the workloads' configs are valid")
}

/// A sparse config of the usual resolution.
pub fn sparse() -> Config<u64> {
    Config::sparse(0, RESOLUTION).expect("the resolution is not zero")
}

/// What an element carries.
pub trait Value: Copy + Ord + Send + Sync + 'static {
    /// A value that differs from those of all other numbers.
    fn numbered(number: u64) -> Self;
}

impl Value for u64 {
    fn numbered(number: u64) -> Self {
        number
    }
}

/// A value of 256 bytes.
pub type Large = [u64; 32];

impl Value for Large {
    fn numbered(number: u64) -> Self {
        [number; 32]
    }
}

/// A queue with many producers and one consumer.
pub trait Peer<V: Value = u64>: 'static {
    const NAME: &str;
    type Producer: Clone + Send + Sync;
    type Consumer: Send;

    /// An empty queue. Of the config, a peer uses at most the bound.
    fn open(config: Config<u64>) -> (Self::Producer, Self::Consumer);
    fn insert(producer: &Self::Producer, priority: u64, value: V);
    /// The blocking peers wait here, and the others return `None`.
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, V)>;
}

/// A blocking peer whose wait can have a limit.
pub trait Timed: Peer {
    fn pop_within(consumer: &mut Self::Consumer, timeout: Duration) -> Option<(u64, u64)>;
}

/// The two ends of a queue that has only one type.
fn both_ends<Q>(queue: Q) -> (Arc<Q>, Arc<Q>) {
    let queue = Arc::new(queue);
    (Arc::clone(&queue), queue)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Inserts shuffled priorities below `limit`, and expects each once, in the order of `key`.
    fn check<Q: Peer>(limit: u64, key: fn(u64) -> u64) {
        let (producer, mut consumer) = Q::open(sliding(SLOTS, RESOLUTION).bounded(2000));
        let mut rng = fastrand::Rng::with_seed(1);
        // The second pass inserts behind what the first has popped.
        for _ in 0..2 {
            let inserted: Vec<_> = (0..2000).map(|number| (rng.u64(..limit), number)).collect();
            inserted.iter().for_each(|&(priority, value)| Q::insert(&producer, priority, value));
            let mut popped: Vec<_> = inserted.iter().flat_map(|_| Q::pop(&mut consumer)).collect();
            assert!(popped.is_sorted_by_key(|element| key(element.0)), "{}", Q::NAME);
            popped.sort_by_key(|element| element.1);
            assert_eq!(popped, inserted, "{}", Q::NAME);
        }
    }

    #[test]
    fn every_peer_delivers_each_element_once_in_its_own_order() {
        let limit = SLOTS * RESOLUTION;
        let (exact, by_slot, any) = (|p| p, |p| p / RESOLUTION, |_| 0);
        check::<Ours>(limit, by_slot);
        check::<OursBlocking>(limit, by_slot);
        check::<OursShared>(limit, by_slot);
        check::<LockedBuckets>(limit, by_slot);
        check::<FedBuckets>(limit, by_slot);
        check::<LockedHeap>(limit, exact);
        check::<SpinningHeap>(limit, exact);
        check::<CondvarHeap>(limit, exact);
        check::<SkipList>(limit, exact);
        check::<AsyncChannel>(limit, exact);
        check::<BlockingAsyncChannel>(limit, exact);
        #[cfg(feature = "tbb")]
        check::<Tbb>(limit, exact);
        check::<Fifo>(limit, any);
        check::<Rapidfire>(limit, any);
        check::<BlockingFifo>(limit, any);
        check::<StdChannel>(limit, any);
        check::<OursBounded>(limit, by_slot);
        check::<BoundedHeap>(limit, exact);
        check::<BoundedAsyncChannel>(limit, exact);
        check::<BoundedStdChannel>(limit, any);
    }
}
