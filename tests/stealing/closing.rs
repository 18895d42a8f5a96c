//! `close`, `abort`, the last worker's drop, and weak injectors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use mrpq::{Config, InsertError, RecvError, RecvTimeoutError, TryRecvError, stealing};

use crate::ends::{Pool, drain, every_pool, exact, fail, on_end, with_workers};
use crate::support::{HOUR, Probe, without_hanging};

/// A value that borrows, and runs code when it is dropped.
struct OnDrop<'a>(Box<dyn FnMut() + Send + 'a>);

impl Drop for OnDrop<'_> {
    fn drop(&mut self) {
        self.0();
    }
}

fn counted(drops: &AtomicUsize) -> OnDrop<'_> {
    OnDrop(Box::new(|| _ = drops.fetch_add(1, SeqCst)))
}

/// A pool of three workers, whose ends have inserted `count` values in turn.
fn filled(count: usize, drops: &AtomicUsize) -> Pool<u64, OnDrop<'_>> {
    let pool = stealing(Config::exact(), 3);
    for index in 0..count {
        on_end!(pool, index % 4, |end| end.insert(index as u64 % 97, counted(drops))).unwrap();
    }
    pool
}

/// Few values are dropped in another way than many.
const COUNTS: [usize; 2] = [200, 20_000];

#[test]
fn a_closed_pool_refuses_every_end_and_delivers_what_it_had() {
    for mut pool in every_pool() {
        let ends = 0..=pool.1.len();
        let insert = |end: usize| on_end!(pool, end, |it| it.insert(8, end as u32)).unwrap();
        let mut handles = Vec::from_iter(ends.clone().map(insert));
        on_end!(pool, 1, |end| end.close());
        for end in ends.clone() {
            let answers = on_end!(pool, end, |end| (end.insert(0, 99), end.is_closed()));
            assert_eq!(answers, (Err(InsertError::Closed(99)), true));
            pool.0.reschedule(&mut handles[end], 4).unwrap();
        }
        assert_eq!(pool.1[0].remove(handles[0]), Some((4, 0)));
        assert!(drain(&mut pool.1[0]).into_iter().eq(1..=*ends.end() as u32));
        for worker in &mut pool.1 {
            assert_eq!(worker.try_recv(), Err(TryRecvError::Closed));
            assert_eq!(worker.recv(), Err(RecvError));
            assert_eq!(worker.recv_timeout(HOUR), Err(RecvTimeoutError::Closed));
        }
    }
}

#[test]
fn a_pool_with_no_workers_is_closed_from_the_start() {
    for config in [Config::exact(), Config::exact().bounded(0)] {
        let (injector, workers): Pool = stealing(config, 0);
        assert!(workers.is_empty() && injector.is_closed() && injector.is_empty());
        assert_eq!(injector.insert(0, 1), Err(InsertError::Closed(1)));
        assert_eq!(injector.insert_blocking(0, 2), Err(InsertError::Closed(2)));
        assert!(injector.peek_priority().is_none() && injector.downgrade().upgrade().is_none());
        injector.abort();
    }
}

#[test]
fn closing_and_aborting_wake_every_worker() {
    for aborts in [false, true] {
        let (injector, mut workers) = exact::<5>();
        let waiting = workers.each_mut().map(|worker| Probe::pending(worker.recv_async()));
        if aborts {
            injector.abort()
        } else {
            injector.close()
        }
        assert_eq!(waiting.map(Probe::finish), [Err(RecvError); 5]);
    }
}

#[test]
fn abort_has_dropped_every_value_when_it_returns() {
    for (count, end) in COUNTS.into_iter().zip([1, 3]) {
        let drops = AtomicUsize::new(0);
        let mut pool = filled(count, &drops);
        drop(pool.1[2].pop());
        let handle = pool.0.insert(0, counted(&drops)).unwrap();
        on_end!(pool, end, |end| end.abort());
        assert_eq!((drops.load(SeqCst), pool.0.len(), pool.0.is_closed()), (count + 1, 0, true));
        assert!(pool.0.remove(handle).is_none() && pool.0.peek_priority().is_none());
        assert!(pool.1.iter_mut().all(|worker| worker.recv().is_err()));
    }
}

#[test]
fn only_the_last_workers_drop_closes_the_pool_and_drops_its_values() {
    for count in COUNTS {
        let drops = AtomicUsize::new(0);
        let (injector, mut workers) = filled(count, &drops);
        workers.truncate(1);
        assert_eq!((drops.load(SeqCst), injector.len(), injector.is_closed()), (0, count, false));
        drop(workers);
        assert_eq!((drops.load(SeqCst), injector.len(), injector.is_closed()), (count, 0, true));
    }
}

#[test]
fn a_drop_that_panics_leaves_no_value_behind() {
    for (count, aborts) in COUNTS.into_iter().flat_map(|count| [(count, false), (count, true)]) {
        let drops = AtomicUsize::new(0);
        let (injector, workers) = filled(count, &drops);
        workers[1].insert(50, OnDrop(Box::new(|| fail()))).unwrap();
        let end = || if aborts { injector.abort() } else { drop(workers) };
        assert!(catch_unwind(AssertUnwindSafe(end)).is_err());
        assert_eq!((drops.load(SeqCst), injector.len()), (count, 0));
    }
}

#[test]
fn a_drop_may_make_any_call_on_its_own_pool_even_abort() {
    static DROPS: AtomicUsize = AtomicUsize::new(0);
    without_hanging(|| {
        for (count, way) in COUNTS.into_iter().flat_map(|it| (0..3).map(move |way| (it, way))) {
            let (injector, workers) = filled(count, &DROPS);
            let victim = injector.insert(99, counted(&DROPS)).unwrap();
            let meddlers = Vec::from_iter(workers.iter().map(|worker| {
                let injector = injector.clone();
                let meddle = move || {
                    _ = (injector.peek_priority(), injector.reschedule(&mut { victim }, 98));
                    drop((injector.remove(victim), injector.insert(0, counted(&DROPS))));
                    injector.abort();
                };
                worker.insert(50, OnDrop(Box::new(meddle))).unwrap()
            }));
            match way {
                0 => drop(injector.remove(meddlers[0])),
                1 => injector.abort(),
                _ => drop(workers),
            }
            assert_eq!((DROPS.swap(0, SeqCst), injector.len()), (count + 4, 0), "way {way}");
        }
    });
}

#[test]
fn any_number_of_values_may_abort_as_they_drop_on_a_small_stack() {
    let run = || {
        let (injector, _workers): Pool<u64, OnDrop<'_>> = stealing(Config::exact(), 3);
        for aborter in vec![injector.clone(); 3000] {
            injector.insert(0, OnDrop(Box::new(move || aborter.abort()))).unwrap();
        }
        injector.abort();
        assert!(injector.is_empty());
    };
    thread::Builder::new().stack_size(256 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn an_insert_that_races_abort_is_refused_or_dropped_by_it() {
    without_hanging(|| {
        for round in 0..30 {
            let [drops, made] = [0, 0].map(AtomicUsize::new);
            let (injector, [spawner, aborter]) = with_workers(Config::exact());
            let value = || (made.fetch_add(1, SeqCst), counted(&drops)).1;
            thread::scope(|scope| {
                let injecting = scope.spawn(|| {
                    let mut handle = injector.insert(5_u64, value());
                    for _ in 0..300 {
                        let Ok(accepted) = &mut handle else { return };
                        _ = injector.reschedule(accepted, 4);
                        handle = injector.insert(5, value());
                    }
                });
                scope.spawn(move || (0..300).all(|_| spawner.insert(round, value()).is_ok()));
                while made.load(SeqCst) <= round as usize {
                    thread::yield_now();
                }
                aborter.abort();
                injecting.join().unwrap();
            });
            assert_eq!((drops.load(SeqCst), aborter.len()), (made.load(SeqCst), 0));
        }
    });
}

#[test]
fn a_weak_injector_upgrades_only_while_the_pool_is_open_and_has_an_injector() {
    let (injector, [mut worker]) = exact();
    let weak = injector.downgrade().clone();
    let upgraded = weak.upgrade().unwrap();
    drop(injector);
    let waiting = Probe::pending(worker.recv_async());
    upgraded.insert(1, 2).unwrap();
    assert_eq!(waiting.finish(), Ok((1, 2)));
    drop(upgraded);
    assert!(weak.upgrade().is_none() && !worker.is_closed());
    assert_eq!(worker.recv(), Err(RecvError));

    let (injector, [_worker]) = exact();
    injector.close();
    assert!(injector.downgrade().upgrade().is_none());
}

#[test]
fn debug_names_the_end_and_asks_nothing_of_the_values() {
    let drops = AtomicUsize::new(0);
    let (injector, workers) = filled(7, &drops);
    let texts = [
        format!("{injector:?}"),
        format!("{:?}", injector.downgrade()),
        format!("{:?}", workers[0]),
    ];
    for (text, name) in texts.iter().zip(["Injector", "WeakInjector", "Worker"]) {
        assert!(text.starts_with(name) && text.contains("len: 7"), "{text}");
    }
}
