//! The consumer alone, on what producers have left: the most that a stream could ever carry.

use std::hint::black_box;
use std::sync::Barrier;

use super::Workload;
use super::peers::{Peer, Value};
use super::stream::Stream;
use super::threads::{Job, ns_each, race};
use crate::Sample;

/// The stream's producers fill the queue, untimed. An operation is one pop.
#[derive(Clone, Copy)]
pub struct Drain(pub Stream);

impl Workload for Drain {
    fn threads(self) -> usize {
        1
    }

    fn run<Q: Peer<V>, V: Value>(self) -> Sample {
        let Stream { queued, producers, config, .. } = self.0;
        let priorities = Vec::from_iter(self.0.priorities().take(queued));
        let (producer, mut consumer) = Q::open(config);
        // None ends before the rest, so that each keeps a lane to itself.
        let (priorities, done) = (&priorities, &Barrier::new(producers));
        let fill = |first: usize| -> Job<'_> {
            let producer = producer.clone();
            Box::new(move || {
                for &priority in priorities.iter().skip(first).step_by(producers) {
                    Q::insert(&producer, priority, V::numbered(priority));
                }
                done.wait();
            })
        };
        race((0..producers).map(fill).collect());
        let drain =
            || (0..queued).for_each(|_| assert!(black_box(Q::pop(&mut consumer)).is_some()));
        ns_each(race(vec![Box::new(drain)]), queued).into()
    }
}
