//! A stealing pool's memory follows its live elements too.

use mrpq::{Injector, Worker, stealing};

use super::*;

type Pool = (Injector<u64, u64>, Vec<Worker<u64, u64>>);

/// Inserts from each end in turn, at random.
fn fill((injector, workers): &Pool, count: u64) {
    let mut rng = Rng::with_seed(1);
    for (value, end) in (0..count).zip((0..=workers.len()).cycle()) {
        let priority = rng.u64(..1 << 40);
        let inject = || injector.insert(priority, value);
        workers.get(end).map_or_else(inject, |worker| worker.insert(priority, value)).unwrap();
    }
}

#[test]
fn a_pool_gives_its_memory_back_once_one_worker_has_drained_it() {
    const COUNT: u64 = 200_000;
    measure(|meter| {
        for workers in [2, 20] {
            let mut pool: Pool = stealing(Config::exact(), workers);
            check(&format!("a new pool of {workers}"), meter.live(), workers * 4 * KB);
            fill(&pool, COUNT);
            let (full, reported) = (meter.live(), pool.0.stats().bytes_held);
            check("an element", each(full, COUNT), 40);
            check("error of `bytes_held`", full.abs_diff(reported), full / 20);

            // The other workers never make another call.
            let thief = &mut pool.1[0];
            assert_eq!(std::iter::from_fn(|| thief.pop()).count() as u64, COUNT);
            for value in 0..10_000 {
                thief.insert(value, value).unwrap();
                assert_eq!((thief.pop(), thief.pop()), (Some((value, value)), None));
            }
            check(&format!("drained from {full}"), meter.live(), 100 * KB + workers * 30 * KB);
        }
    });
}

#[test]
fn an_aborted_pool_is_small_and_a_dropped_one_leaves_nothing() {
    measure(|meter| {
        for aborts in [false, true] {
            let pool: Pool = stealing(Config::exact(), 3);
            fill(&pool, 100_000);
            if aborts {
                pool.0.abort();
                check("aborted", meter.live(), 200 * KB);
            }
            drop(pool);
            check("dropped", meter.live(), 2 * KB);
        }
    });
}

#[test]
fn cancelling_in_a_pool_needs_no_worker() {
    measure(|meter| {
        let ((injector, idle), mut armed): (Pool, _) =
            (stealing(Config::exact(), 3), VecDeque::new());
        for value in 0..100_000 {
            let mut handle = injector.insert(1 << 50, value).unwrap();
            injector.reschedule(&mut handle, value).unwrap();
            armed.push_back(handle);
            if armed.len() > 1000 {
                idle[0].remove(armed.pop_front().unwrap()).unwrap();
            }
        }
        check("peak", meter.peak(), 400 * KB);
    });
}

#[test]
fn threads_that_have_injected_and_gone_leave_nothing_in_a_pool() {
    measure(|meter| {
        let (injector, mut workers): Pool = stealing(Config::exact(), 3);
        for _ in 0..40 {
            on_threads(50, |thread, _| _ = injector.clone().insert(thread, thread).unwrap());
            assert_eq!(std::iter::from_fn(|| workers[0].pop()).count(), 50);
        }
        check("after 2,000 threads", meter.live(), 64 * KB);
    });
}
