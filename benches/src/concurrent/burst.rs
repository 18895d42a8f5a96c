//! Producers all insert into the same slot at once, with no consumer.

use crossbeam_utils::CachePadded;
use mrpq::Config;

use super::Workload;
use super::peers::{Peer, Value};
use super::threads::{Job, ns_each, race};
use crate::Sample;

/// An operation is one insert.
#[derive(Clone, Copy)]
pub struct Burst {
    pub elements: usize,
    pub producers: usize,
    pub config: Config<u64>,
}

impl Burst {
    /// The control: each thread pushes to a `Vec` of its own. Nothing is shared but the machine and
    /// its page faults, so no queue that takes fresh memory scales better.
    pub fn own_vecs(self) -> f64 {
        let share = self.elements.div_ceil(self.producers);
        // Room for twice the elements is more than the allocator keeps for reuse, so the pages are
        // fresh however many threads there are.
        let room = |_| CachePadded::new(Vec::with_capacity(2 * self.elements));
        let mut vecs = Vec::from_iter((0..self.producers).map(room));
        let jobs = vecs.iter_mut().map(|vec| -> Job<'_> {
            Box::new(move || (0..share as u64).for_each(|index| vec.push((index / 16, index))))
        });
        ns_each(race(jobs.collect()), share * self.producers)
    }
}

impl Workload for Burst {
    fn threads(self) -> usize {
        self.producers
    }

    fn run<Q: Peer<V>, V: Value>(self) -> Sample {
        let (producer, _consumer) = Q::open(self.config);
        let share = self.elements.div_ceil(self.producers);
        let job = |thread: u64| -> Job<'_> {
            let producer = producer.clone();
            Box::new(move || {
                for index in 0..share as u64 {
                    Q::insert(&producer, index / 16, V::numbered(thread << 40 | index));
                }
            })
        };
        let elapsed = race((0..self.producers as u64).map(job).collect());
        ns_each(elapsed, share * self.producers).into()
    }
}
