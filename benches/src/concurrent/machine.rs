//! What the machine charges for sharing a cache line: the inputs of the model of many cores.

use std::hint::spin_loop;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use crossbeam_utils::CachePadded;

use super::threads::{Job, cores, ns_each, race};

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

/// The nanoseconds between increments of one counter, when `threads` do nothing else.
pub fn counter(threads: usize, each: usize) -> f64 {
    let counter = CachePadded::new(AtomicUsize::new(0));
    // Relaxed: the counter is all that the threads share.
    let count = || (0..each).for_each(|_| _ = counter.fetch_add(1, Ordering::Relaxed));
    ns_each(race((0..threads).map(|_| Box::new(&count) as Job<'_>).collect()), threads * each)
}
