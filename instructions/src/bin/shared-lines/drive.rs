//! The traced program: each worker pops an element and inserts its successor.

use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};

use fastrand::Rng;

pub const MOST_WORKERS: usize = 64;
/// A store to one of these tells the trace's reader whose step begins. The last ends the warm-up.
pub static MARKS: [AtomicU8; MOST_WORKERS + 1] = [const { AtomicU8::new(0) }; MOST_WORKERS + 1];
const DEPTH_A_WORKER: u64 = 512;
/// What the clock says that a step took, which is about right for 100 ns of work.
const STEP_NANOS: u64 = 150;

static NANOS: AtomicU64 = AtomicU64::new(0);

/// Stands in for the C library's, since the workers pace their looks by it and tracing is slow.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
#[unsafe(no_mangle)]
extern "C" fn clock_gettime(_clock: i32, time: &mut [u64; 2]) -> i32 {
    let nanos = NANOS.load(Relaxed);
    *time = [nanos / 1_000_000_000, nanos % 1_000_000_000];
    0
}

/// Each worker makes `pops` steps, of which the first third are a warm-up.
pub fn hold(workers: usize, pops: usize) {
    let (_injector, mut workers) = mrpq::stealing(mrpq::Config::exact(), workers);
    let (mut rng, depth) = (Rng::with_seed(1), DEPTH_A_WORKER * workers.len() as u64);
    let spread = 128 * depth;
    for (_, worker) in (0..depth).zip((0..workers.len()).cycle()) {
        let priority = rng.u64(..spread).min(rng.u64(..spread));
        workers[worker].insert(priority, priority).expect("the pool is open");
    }
    // What is the driver's own, and so no worker's. In one write, or the trace would split it.
    let (marks, clock, stack) = (MARKS.as_ptr(), NANOS.as_ptr(), &raw const rng);
    let line = format!("driver {:x} {:x} {:x}\n", marks.addr(), clock.addr(), stack.addr());
    eprint!("{line}");
    for round in 0..pops {
        if round == pops / 3 {
            MARKS[MOST_WORKERS].store(1, Relaxed);
        }
        for (worker, mark) in workers.iter_mut().zip(&MARKS) {
            mark.store(1, Relaxed);
            let (popped, value) = worker.pop().expect("the pool is not empty");
            worker.insert(popped + rng.u64(..spread), value).expect("the pool is open");
        }
        NANOS.store(round as u64 * STEP_NANOS, Relaxed);
    }
    // The trace ends without the drop, which one worker would make for all.
    std::process::exit(0);
}
