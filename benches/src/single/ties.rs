//! Hold on priorities whose keys say little, so that comparisons do the sorting. The heap holds a
//! sequence number too, to keep equal priorities in order as we do.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Instant;

use fastrand::Rng;
use mrpq::{Priority, Queue, Rank};

use crate::concurrent::threads::ns_each;
use crate::{Case, Settings};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Unranked(u64);

impl Rank for Unranked {
    fn rank(&self) -> u64 {
        0
    }
}

/// Times `step`, which inserts its priority, and then pops if it is told to.
fn run<P>(
    settings: Settings,
    priority: impl Fn(u64) -> P,
    mut step: impl FnMut(P, u64, bool),
) -> f64 {
    let (queued, steps) = (settings.size(1 << 15) as u64, settings.size(1 << 18) as u64);
    let mut random = Rng::with_seed(settings.seed);
    let mut next = |index: u64| priority(64 * index + random.u64(..128 * queued));
    (0..queued).for_each(|index| step(next(index), index, false));
    let start = Instant::now();
    (queued..queued + steps).for_each(|index| step(next(index), index, true));
    ns_each(start.elapsed(), steps as usize)
}

fn case<P: Priority + Ord>(
    name: &str,
    settings: Settings,
    priority: impl Fn(u64) -> P + Copy + 'static,
) -> Case {
    let ours = move || {
        let mut queue = Queue::default();
        run(settings, priority, |priority, index, pops| {
            assert!(queue.insert(priority, index).is_ok() && (!pops || queue.pop().is_some()));
        })
    };
    let heap = move || {
        let mut heap = BinaryHeap::new();
        run(settings, priority, |priority, index, pops| {
            heap.push(Reverse((priority, index)));
            assert!(!pops || heap.pop().is_some());
        })
    };
    Case::new(format!("exact/{name}"), 1).with("mrpq", ours).with("binary-heap", heap)
}

pub fn cases(settings: Settings) -> [Case; 2] {
    [case("tuple", settings, |time| (time % 3, time)), case("constant-rank", settings, Unranked)]
}
