//! Hold: with n elements queued, pop one and insert it again up to 2,048 slots later.

use std::collections::BinaryHeap;
use std::hint::black_box;
use std::time::Instant;

use dary_heap::QuaternaryHeap;
use mrpq::{Config, Queue};

use super::peers::{Peer, Radix};
use crate::buckets::Buckets;
use crate::concurrent::threads::ns_each;
use crate::concurrent::{RESOLUTION, SLOTS, sliding};
use crate::{Case, Settings};

const SPREAD: u64 = 2048 * RESOLUTION;

#[derive(Clone, Copy)]
struct Hold {
    queued: usize,
    settings: Settings,
}

impl Hold {
    /// A cyclic peer is taken once around the ring before timing, so that its storage is in place,
    /// and is timed over the whole spread. For a heap that would take minutes.
    fn run<Q: Peer>(self, mut queue: Q) -> f64 {
        let mut random = fastrand::Rng::with_seed(self.settings.seed);
        (0..self.queued).for_each(|value| queue.put(random.u64(..SPREAD), value as u64));
        // The front moves half the spread for each `queued` holds.
        let spread = if Q::CYCLIC { 2 * self.queued } else { 0 };
        let least = self.settings.size(1_000_000);
        hold(&mut queue, &mut random, (2 * spread).max(least / 4));
        let holds = spread.max(least);
        let start = Instant::now();
        hold(&mut queue, &mut random, holds);
        ns_each(start.elapsed(), holds)
    }
}

#[inline(never)]
fn hold(queue: &mut impl Peer, random: &mut fastrand::Rng, holds: usize) {
    for _ in 0..holds {
        let (priority, value) = queue.take().expect("the queue keeps its size");
        queue.put(priority + random.u64(..) % SPREAD, value);
    }
    black_box(queue);
}

pub fn cases(settings: Settings) -> Vec<Case> {
    let against_heap = |name: &str, queued: usize, config: Config<u64>| {
        let hold = Hold { queued: settings.size(queued), settings };
        let case = Case::new(format!("hold/{name}"), 1)
            .with("mrpq", move || hold.run(Queue::new(config)))
            .with("binary-heap", move || hold.run(BinaryHeap::new()));
        (hold, case)
    };
    let against_all = |(name, queued): (&str, usize)| {
        let (hold, case) = against_heap(name, queued, sliding(SLOTS, RESOLUTION));
        case.with("4-ary-heap", move || hold.run(QuaternaryHeap::new()))
            .with("radix-heap", move || hold.run(Radix::<RESOLUTION>::default()))
            .with("bare-buckets", move || hold.run(Buckets::new()))
    };
    let sizes = [("1e3", 1000), ("1e6", 1_000_000), ("1e7", 10_000_000)];
    let mut cases = Vec::from(sizes.map(against_all));
    let sparse = Config::sparse(0, RESOLUTION).expect("the config is valid");
    cases.push(against_heap("sparse-1e6", 1_000_000, sparse).1);
    cases
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slots_popped(mut queue: impl Peer) -> Vec<u64> {
        let mut random = fastrand::Rng::with_seed(1);
        // Whole slots, since the order inside one is each peer's own.
        let mut ahead = || random.u64(..SPREAD / RESOLUTION) * RESOLUTION;
        (0..500).for_each(|value| queue.put(ahead(), value));
        let mut hold = || {
            let (priority, value) = queue.take().unwrap();
            queue.put(priority + ahead(), value);
            priority
        };
        (0..10_000).map(|_| hold()).collect()
    }

    #[test]
    fn every_peer_pops_the_same_slots() {
        let ours = slots_popped(Queue::new(sliding(SLOTS, RESOLUTION)));
        assert_eq!(slots_popped(BinaryHeap::new()), ours);
        assert_eq!(slots_popped(QuaternaryHeap::new()), ours);
        assert_eq!(slots_popped(Radix::<RESOLUTION>::default()), ours);
        assert_eq!(slots_popped(Buckets::new()), ours);
    }
}
