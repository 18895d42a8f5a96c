//! Two threads pass something back and forth.

use std::hint::spin_loop;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use crossbeam_utils::CachePadded;

use super::Workload;
use super::peers::{Peer, RESOLUTION, SLOTS, Value, sliding};
use super::threads::{Job, cores, ns_each, race};
use crate::Sample;

/// An operation is one round trip through two queues. The peer's `pop` must block.
#[derive(Clone, Copy)]
pub struct PingPong {
    pub trips: usize,
}

impl Workload for PingPong {
    fn threads(self) -> usize {
        2
    }

    fn run<Q: Peer<V>, V: Value>(self) -> Sample {
        let open = || Q::open(sliding(SLOTS, RESOLUTION));
        let ((ping, pinged), (pong, ponged)) = (open(), open());
        let (mut pinged, mut ponged) = (CachePadded::new(pinged), CachePadded::new(ponged));
        let serve = || {
            for trip in 0..self.trips as u64 {
                Q::insert(&ping, trip, V::numbered(trip));
                assert!(Q::pop(&mut ponged) == Some((trip, V::numbered(trip))));
            }
        };
        let answer = || {
            for _ in 0..self.trips {
                let (priority, value) = Q::pop(&mut pinged).expect("the peer blocks");
                Q::insert(&pong, priority, value);
            }
        };
        ns_each(race(vec![Box::new(serve), Box::new(answer)]), self.trips).into()
    }
}

/// The nanoseconds from a store on one core until a load on another sees it: half a round trip.
pub fn line_transfer(trips: usize) -> f64 {
    let turn = &CachePadded::new(AtomicUsize::new(0));
    let crowded = cores() < 2;
    let player = |first: usize| -> Job<'_> {
        Box::new(move || {
            for mine in (first..2 * trips).step_by(2) {
                // Relaxed: the counter is all that the threads share.
                while turn.load(Ordering::Relaxed) != mine {
                    if crowded { thread::yield_now() } else { spin_loop() }
                }
                turn.store(mine + 1, Ordering::Relaxed);
            }
        })
    };
    ns_each(race(vec![player(0), player(1)]), 2 * trips)
}
