//! Two threads pass something back and forth.

use crossbeam_utils::CachePadded;

use super::Workload;
use super::peers::{Peer, RESOLUTION, SLOTS, Value, sliding};
use super::threads::{ns_each, race};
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
