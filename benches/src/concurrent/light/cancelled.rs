//! What a pop costs while another thread arms and cancels at the level that is being popped.

use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::concurrent::parallel::{Dress, Level};
use crate::concurrent::threads::{ns_each, race};
use crate::{Case, Settings};

const SPREAD: u64 = 1 << 40;

/// An operation is a pop. `mrpq` has a level and a deadline, and is beside the deadline alone.
pub fn case(settings: Settings) -> Case {
    Case::new("light/cancelled", 2)
        .with("mrpq", move || pop_beside_cancels::<(Level, u64)>(settings))
        .with("mrpq-u64", move || pop_beside_cancels::<u64>(settings))
}

fn pop_beside_cancels<P: Dress>(settings: Settings) -> f64 {
    let (pops, mut rng) = (settings.size(100_000), Rng::with_seed(settings.seed));
    let ((producer, mut consumer), mut elapsed) = (mrpq::unbounded(), Duration::ZERO);
    let arm = |deadline| producer.insert(P::of(deadline), 0u64).expect("the queue is open");
    for _ in 0..2 * pops {
        arm(rng.u64(..SPREAD));
        // The consumer keeps up, so that this is not the case of a burst.
        consumer.peek_priority();
    }
    // Relaxed: it only says when to stop.
    let is_done = AtomicBool::new(false);
    let cancel = || {
        while !is_done.load(Relaxed) {
            producer.remove(arm(SPREAD + rng.u64(..SPREAD)));
        }
    };
    let pop = || {
        let start = Instant::now();
        (0..pops).for_each(|_| _ = black_box(consumer.pop().expect("half are left")));
        elapsed = start.elapsed();
        is_done.store(true, Relaxed);
    };
    race(vec![Box::new(cancel), Box::new(pop)]);
    ns_each(elapsed, pops)
}
