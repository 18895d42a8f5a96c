//! The longest call, while a million scattered priorities are inserted, held and drained. Beside it
//! stands one sort of them all.

use std::hint::black_box;
use std::time::Instant;

use fastrand::Rng;
use mrpq::{Config, Queue};

use crate::concurrent::sliding;
use crate::{Case, Settings};

const BACKLOG: usize = 1 << 20;
/// Priorities are this many bits wider than the backlog's count, so nearly all differ.
const SCATTER: u32 = 20;
/// A call's time is its least over this many identical runs, which leaves out the machine's pauses.
pub const RUNS: usize = 3;

/// The longest call in nanoseconds.
fn longest_call(settings: Settings, config: Config<u64>) -> f64 {
    let backlog = settings.size(BACKLOG);
    let mut least = vec![u32::MAX; 4 * backlog];
    for _ in 0..RUNS {
        let (mut queue, mut random) = (Queue::new(config), Rng::with_seed(settings.seed));
        let (mut now, mut start) = (0, Instant::now());
        for (call, least) in least.iter_mut().enumerate() {
            if call < backlog || (call < 3 * backlog && (call - backlog) % 2 == 1) {
                let priority = now + random.u64(..(backlog as u64) << SCATTER);
                queue.insert(priority, call as u64).expect("the queue takes every priority");
            } else {
                (now, _) = queue.pop().expect("there is a pop for each insert");
            }
            let end = Instant::now();
            *least = (*least).min((end - start).as_nanos().try_into().unwrap_or(u32::MAX));
            start = end;
        }
    }
    least.into_iter().max().unwrap_or(0).into()
}

pub fn one_sort(settings: Settings) -> f64 {
    let (backlog, mut random) = (settings.size(BACKLOG) as u64, Rng::with_seed(settings.seed));
    let mut elements = Vec::from_iter((0..backlog).map(|n| (random.u64(..backlog << SCATTER), n)));
    let start = Instant::now();
    black_box(&mut elements).sort_unstable();
    start.elapsed().as_nanos() as f64
}

pub fn case(settings: Settings) -> Case {
    let sparse = Config::sparse(0, 1).expect("the config is valid");
    // A slot for each element, in a window that spans the backlog.
    let thin = sliding(2 * settings.size(BACKLOG) as u64, 1 << SCATTER);
    Case::new("pauses/queue", 1)
        .with("mrpq", move || longest_call(settings, Config::exact()))
        .with("mrpq-sliding", move || longest_call(settings, thin))
        .with("mrpq-sparse", move || longest_call(settings, sparse))
        .with("sort-unstable", move || one_sort(settings))
}
