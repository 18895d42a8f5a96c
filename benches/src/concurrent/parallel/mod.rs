//! Workers in parallel: the stealing pool beside the other queues that workers can share.

mod peers;
mod quality;
mod shape;

use std::collections::BTreeSet;
use std::time::Duration;

use super::threads::cores;
use crate::{Case, MultiQueue, Settings};
pub(super) use peers::{Dress, Level};
use peers::{InTurns, LockedHeap, LockedQueue, Stealing, Takeaway, Team};
use quality::Drive;
use shape::{Run, Shape};

/// The depths of a hold, and of the levels.
pub const DEPTHS: [usize; 5] = [4, 32, 1024, 32_768, 1 << 20];
/// The nanoseconds of work for each element, roughly.
pub const WORKS: [u32; 2] = [0, 100];
/// takeaway passes over its whole backlog for each batch, so it runs only up to this depth.
const TAKEAWAY_DEPTH: usize = 1024;

/// The cells of each shape and depth, the scaling curve, and the rank errors.
pub fn cases(settings: Settings) -> Vec<Case> {
    let (steps, seed) = (settings.size(1 << 18), settings.seed);
    let run = |shape, workers, work| Run { shape, workers, work, steps, seed };
    let shrunk = |depth: usize| depth.div_ceil(settings.shrink);
    let mut cases = Vec::new();
    for work in WORKS {
        for (name, shape) in
            [("hold", Shape::Hold as fn(usize) -> Shape), ("levels", Shape::Levels)]
        {
            cases.extend(DEPTHS.map(|depth| {
                let run = run(shape(shrunk(depth)), 2, work);
                let case = against_all(format!("parallel/{work}ns/{name}/{depth}"), run);
                if depth <= TAKEAWAY_DEPTH { with::<Takeaway>(case, run) } else { case }
            }));
        }
        cases.push(against_all(format!("parallel/{work}ns/spawner"), run(Shape::Spawner, 2, work)));
    }
    cases.push(against_all("parallel-near-empty".into(), run(Shape::Hold(1), 2, 100)));
    for workers in (1..=cores()).chain([20]).collect::<BTreeSet<usize>>() {
        let run = run(Shape::Hold(shrunk(32_768)), workers, 100);
        cases.push(against_others(format!("stealing/{workers}p"), run));
    }
    cases.extend(quality_cases(settings));
    cases
}

fn with<Q: Team + 'static>(case: Case, run: Run) -> Case {
    case.with(Q::NAME, move || run.time::<Q>())
}

fn against_others(name: String, run: Run) -> Case {
    let peers = [with::<Stealing>, with::<LockedHeap>, with::<MultiQueue<u64>>, with::<InTurns>];
    peers.iter().fold(Case::new(name, run.workers), |case, with| with(case, run))
}

fn against_all(name: String, run: Run) -> Case {
    let alone = move || Run { workers: 1, ..run }.time::<Stealing>();
    with::<LockedQueue>(against_others(name, run), run).with("mrpq-one-worker", alone)
}

fn quality_cases(settings: Settings) -> Vec<Case> {
    let mut cases = Vec::new();
    let (tiny, long) = (Duration::ZERO, Duration::from_micros(100));
    for workers in [2, 20] {
        for (name, depth, is_lopsided, task, steps) in [
            ("1024/even", 1024, false, tiny, 1 << 17),
            ("1024/lopsided", 1024, true, tiny, 1 << 17),
            ("32768/even", 32_768, false, tiny, 1 << 18),
            ("32768/lopsided", 32_768, true, tiny, 1 << 18),
            ("1024/100us", 1024, true, long, 1 << 10),
        ] {
            let (steps, seed) = (settings.size(steps), settings.seed);
            let drive =
                Drive { workers, depth: settings.size(depth), is_lopsided, task, steps, seed };
            let case = Case::new(format!("rank-error/{workers}p/{name}"), 1)
                .with(<Stealing>::NAME, move || drive.judge::<Stealing>())
                .with(Stealing::<(Level, u64)>::NAME, move || {
                    drive.judge::<Stealing<(Level, u64)>>()
                })
                .with(MultiQueue::NAME, move || drive.judge::<MultiQueue<u64>>());
            let takeaway = move || drive.judge::<Takeaway>();
            cases.push(if depth <= TAKEAWAY_DEPTH {
                case.with(Takeaway::NAME, takeaway)
            } else {
                case
            });
        }
    }
    cases
}
