//! One bound for the whole pool, and waiting for room.

use std::thread;
use std::time::Duration;

use futures_lite::future::block_on;
use mrpq::{Config, InsertError, stealing};

use crate::ends::{Pool, SIZES, drain, every_config, fail, on_end, wait_with, with_workers};
use crate::support::{HOUR, MILLISECOND, Probe, without_hanging};

fn bounded(capacity: usize) -> Config<u64> {
    Config::exact().bounded(capacity)
}

#[test]
fn any_end_can_use_all_the_room_and_no_more() {
    for (config, workers) in every_config().flat_map(|config| SIZES.map(|size| (config, size))) {
        let mut pool: Pool = stealing(config.bounded(11), workers);
        for filler in 0..=workers {
            let insert = |value| on_end!(pool, filler, |end| end.insert(5, value)).unwrap();
            let mut handles = Vec::from_iter((0..11).map(insert));
            pool.0.reschedule(&mut handles[3], 50).unwrap();
            for end in 0..=workers {
                let answers =
                    on_end!(pool, end, |it| (it.insert(0, 12), it.is_full(), it.capacity()));
                assert_eq!(answers, (Err(InsertError::Full(12)), true, Some(11)));
            }
            pool.1[(filler + 1) % workers].pop().unwrap();
            assert_eq!(handles.into_iter().filter_map(|it| pool.0.remove(it)).count(), 10);
            assert_eq!((pool.0.len(), pool.0.is_full()), (0, false));
        }
    }
}

#[test]
fn a_bound_of_zero_is_always_full_and_no_bound_never() {
    let (injector, [worker, _]) = with_workers(bounded(0));
    assert_eq!(worker.insert(0, 1_u32), Err(InsertError::Full(1)));
    for timeout in [Duration::ZERO, MILLISECOND] {
        assert_eq!(injector.insert_timeout(0, 2, timeout), Err(InsertError::Full(2)));
    }
    assert!(injector.is_full() && injector.is_empty());
    assert_eq!(worker.stats().refused, 3);

    let (injector, [worker]) = with_workers(Config::exact());
    injector.insert_timeout(0_u64, 1_u32, Duration::MAX).unwrap();
    assert_eq!((worker.capacity(), worker.is_full()), (None, false));
}

#[test]
fn room_that_any_call_makes_goes_to_the_waiters_in_turn_and_ahead_of_a_worker() {
    for (owner, way) in (0..4).flat_map(|owner| (0..5).map(move |way| (owner, way))) {
        let mut pool: Pool = stealing(bounded(1), 3);
        let handle = on_end!(pool, owner, |end| end.insert(5, 0)).unwrap();
        let (injector, [taker, other, _]) = (&pool.0, &mut pool.1[..]) else { unreachable!() };
        let [first, second] = [9, 1].map(|it| Probe::pending(injector.insert_async(it, it as u32)));
        let taken = match way {
            0 => taker.pop(),
            1 => taker.recv().ok(),
            2 => block_on(taker.recv_async()).ok(),
            3 => taker.remove(handle),
            _ => injector.remove(handle),
        };
        assert_eq!(taken, Some((5, 0)));
        assert!(other.is_full() && !second.is_woken());
        assert_eq!(other.insert(0, 7), Err(InsertError::Full(7)));
        assert_eq!(other.remove(first.finish().unwrap()), Some((9, 9)));
        second.finish().unwrap();
        assert_eq!(drain(other), [1]);
    }
}

#[test]
fn a_waiting_insert_that_is_dropped_left_idle_or_panics_strands_no_other() {
    let (injector, [mut worker, _]) = with_workers(bounded(2));
    (0..2).for_each(|value| _ = injector.insert(0, value).unwrap());
    let dropped = Probe::pending(injector.insert_async(0, 97));
    let mut faulty = Box::pin(injector.insert_async(0, 98));
    wait_with(faulty.as_mut(), || fail());
    let idle = Probe::pending(injector.insert_async(0, 99));
    worker.pop().unwrap();
    drop(dropped);
    assert!(idle.is_woken());
    for value in 2..200 {
        let live = Probe::pending(injector.insert_async(0, value));
        worker.pop().unwrap();
        live.finish().unwrap();
    }
    assert_eq!(drain(&mut worker), [199]);
}

#[test]
fn a_waiting_insert_gets_its_value_back_however_the_pool_closes() {
    for way in 0..3 {
        let (injector, workers): Pool = stealing(bounded(1), 3);
        workers[1].insert(0, 0).unwrap();
        let waiting = [1, 2].map(|value| Probe::pending(injector.insert_async(0, value)));
        match way {
            0 => workers[2].close(),
            1 => workers[2].abort(),
            _ => drop(workers),
        }
        assert_eq!(waiting.map(Probe::finish), [1, 2].map(|it| Err(InsertError::Closed(it))));
        assert_eq!(injector.insert_blocking(0, 3), Err(InsertError::Closed(3)));
    }
}

#[test]
fn threads_pass_everything_through_a_small_bound() {
    without_hanging(|| {
        let (injector, workers): Pool = stealing(bounded(2), 3);
        let mut values = thread::scope(|scope| {
            for (way, injector) in (0..).zip(vec![injector; 3]) {
                let insert = move |value| match way {
                    0 => injector.insert_blocking(0, value),
                    1 => injector.insert_timeout(0, value, HOUR),
                    _ => block_on(injector.insert_async(0, value)),
                };
                scope.spawn(move || (way..1500).step_by(3).map(insert).all(|it| it.is_ok()));
            }
            let takers = Vec::from_iter(workers.into_iter().map(|mut worker| {
                scope.spawn(move || {
                    Vec::from_iter(std::iter::from_fn(|| Some(worker.recv().ok()?.1)))
                })
            }));
            Vec::from_iter(takers.into_iter().flat_map(|taker| taker.join().unwrap()))
        });
        values.sort_unstable();
        assert!(values.into_iter().eq(0..1500));
    });
}
