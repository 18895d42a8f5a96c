//! Keeps glibc from merging a million freed jobs at once, which would stop the timer for 100 ms.
//!
//! It puts off merging an arena's small freed blocks until a large one is freed there. Jobs are in
//! the arena of the thread that set them, so that thread now and then gives one a large block to carry.

use std::cell::Cell;

type Job = Box<dyn FnOnce() + Send>;

/// The sizes that glibc puts off merging, and the least that has it merge them.
const SMALL_BYTES: usize = 128;
const LARGE_BYTES: usize = 64 << 10;
const JOBS_A_BALLAST: u32 = 4096;

thread_local!(static SMALL_JOBS: Cell<u32> = const { Cell::new(0) });

#[inline]
pub(super) fn now_and_then(job: Job) -> Job {
    if !cfg!(target_env = "gnu") || !(1..=SMALL_BYTES).contains(&size_of_val(&*job)) {
        return job;
    }
    SMALL_JOBS.set((SMALL_JOBS.get() + 1) % JOBS_A_BALLAST);
    if SMALL_JOBS.get() > 0 {
        return job;
    }
    let ballast = Vec::<u8>::with_capacity(LARGE_BYTES);
    Box::new(move || {
        job();
        drop(ballast);
    })
}

#[cfg(all(test, target_env = "gnu"))]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn one_small_job_in_so_many_carries_a_ballast_and_all_still_run() {
        let (tell, told) = mpsc::channel();
        let jobs = Vec::from_iter((0..2 * JOBS_A_BALLAST).map(|number| {
            let tell = tell.clone();
            now_and_then(Box::new(move || tell.send(number).unwrap()))
        }));
        let plain = size_of_val(&*jobs[0]);
        assert_eq!(jobs.iter().filter(|job| size_of_val(&***job) != plain).count(), 2);
        jobs.into_iter().for_each(|job| job());
        assert!(told.try_iter().eq(0..2 * JOBS_A_BALLAST));
    }
}
