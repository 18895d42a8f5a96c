//! Producers all insert into the same slot at once, with no consumer.

use super::Workload;
use super::peers::{Peer, RESOLUTION, SLOTS, Value, sliding};
use super::threads::{Job, ns_each, race};
use crate::Sample;

/// An operation is one insert.
#[derive(Clone, Copy)]
pub struct Burst {
    pub elements: usize,
    pub producers: usize,
}

impl Workload for Burst {
    fn threads(self) -> usize {
        self.producers
    }

    fn run<Q: Peer<V>, V: Value>(self) -> Sample {
        let (producer, _consumer) = Q::open(sliding(SLOTS, RESOLUTION));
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
