//! Tight races on real threads.

use std::sync::Barrier;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;

use mrpq::{Config, Worker, stealing};

use crate::ends::{Pool, drain, exact};
use crate::support::{rounds, without_hanging};

/// Runs `check` over and over while each of `workers` runs `disturb`.
fn while_disturbed(
    workers: impl IntoIterator<Item = Worker<u64, u32>>,
    disturb: impl Fn(&mut Worker<u64, u32>) + Sync,
    mut check: impl FnMut(),
) {
    let disturb = &disturb;
    thread::scope(|scope| {
        let spawn = |mut worker| {
            scope.spawn(move || {
                (0..rounds(20_000)).for_each(|_| disturb(&mut worker));
            })
        };
        let threads = Vec::from_iter(workers.into_iter().map(spawn));
        loop {
            check();
            if threads.iter().all(|thread| thread.is_finished()) {
                break;
            }
        }
    });
}

#[test]
fn an_element_that_stays_is_counted_and_peeked_whatever_goes_on_around_it() {
    let (injector, [keeper, others @ ..]) = exact::<3>();
    keeper.insert(10, 0).unwrap();
    let churn = |worker: &mut Worker<_, _>| {
        let mut handle = worker.insert(20, 1).unwrap();
        worker.reschedule(&mut handle, 5).unwrap();
        worker.remove(handle).unwrap();
    };
    while_disturbed(others, churn, || {
        assert!(matches!(injector.peek_priority(), Some(5 | 10)));
        assert!(!injector.is_empty());
    });
}

#[test]
fn peeks_hide_no_element_from_a_pop() {
    let (injector, [mut taker, giver, others @ ..]) = exact::<4>();
    let peek = |worker: &mut Worker<_, _>| _ = worker.peek_priority();
    while_disturbed(others, peek, || {
        injector.insert(7, 1).unwrap();
        giver.insert(7, 1).unwrap();
        assert_eq!([(); 3].map(|()| taker.pop()), [Some((7, 1)), Some((7, 1)), None]);
    });
}

#[test]
fn a_worker_that_reads_a_length_gets_that_many_elements() {
    let (_injector, [mut taker, others @ ..]) = exact::<2>();
    // Into an empty pool, where nothing else would draw the pop to the element.
    let insert = |it: &mut Worker<_, _>| _ = it.is_empty().then(|| it.insert(1, 0).unwrap());
    while_disturbed(others, insert, || assert!((0..taker.len()).all(|_| taker.pop().is_some())));
}

#[test]
fn a_pop_a_removal_and_two_reschedules_have_one_winner_each() {
    let count = rounds(5000) as u32;
    let (injector, [mut popper, remover, mover, mut other]) = exact();
    let handles = Vec::from_iter((0..count).map(|it| injector.insert(it.into(), it).unwrap()));
    let (handles, start) = (&handles, &Barrier::new(4));
    let (mut left, moves) = thread::scope(|scope| {
        let move_all = |worker: &Worker<_, _>| {
            start.wait();
            let moved =
                |&value: &u32| worker.reschedule(&mut { handles[value as usize] }, 1 << 40).is_ok();
            Vec::from_iter((0..count).filter(moved))
        };
        let other = &mut other;
        let movers = [scope.spawn(move || move_all(&mover)), scope.spawn(move || move_all(other))];
        let removing = scope.spawn(move || {
            start.wait();
            Vec::from_iter(handles.iter().filter_map(|&handle| Some(remover.remove(handle)?.1)))
        });
        start.wait();
        let popped = drain(&mut popper);
        ([popped, removing.join().unwrap()].concat(), movers.map(|it| it.join().unwrap()))
    });
    assert!(moves[0].iter().all(|value| moves[1].binary_search(value).is_err()));
    left.extend(drain(&mut other));
    left.sort_unstable();
    assert!(left.into_iter().eq(0..count) && injector.is_empty());
}

#[test]
fn once_any_end_has_seen_the_pool_closed_every_end_is_refused() {
    without_hanging(|| {
        for round in 0..rounds(24) {
            // So many that closing takes a while.
            let (injector, mut workers): Pool = stealing(Config::exact(), 200);
            let (accepted, start) = (AtomicU32::new(0), Barrier::new(2));
            let insert = |worker: &Worker<_, _>| {
                worker.insert(0, 0).inspect(|_| _ = accepted.fetch_add(1, SeqCst)).is_ok()
            };
            thread::scope(|scope| {
                scope.spawn(|| (start.wait(), injector.close()));
                start.wait();
                let witness = [0, 100, 199][round as usize % 3];
                while if round % 2 == 0 {
                    insert(&workers[witness])
                } else {
                    !workers[witness].is_closed()
                } {
                    workers[witness].pop().inspect(|_| _ = accepted.fetch_sub(1, SeqCst));
                }
                assert!(!insert(&workers[199 - witness]) && !workers.iter().any(insert));
            });
            assert_eq!(drain(&mut workers[0]).len() as u32, accepted.into_inner());
        }
    });
}

#[test]
fn an_insert_that_races_close_is_refused_or_received() {
    without_hanging(|| {
        for round in 0..rounds(40) {
            let (injector, [spawner, mut taker, _unused]) = exact();
            let fill = |insert: &dyn Fn() -> bool| (0..300).take_while(|_| insert()).count();
            thread::scope(|scope| {
                let inserters = [
                    scope.spawn(|| fill(&|| injector.insert(1, 0).is_ok())),
                    scope.spawn(move || fill(&|| spawner.insert(2, 0).is_ok())),
                ];
                let mut received = 0;
                while taker.recv().is_ok() {
                    received += 1;
                    (received > round as usize).then(|| taker.close());
                }
                assert_eq!(received, inserters.map(|it| it.join().unwrap()).iter().sum());
            });
        }
    });
}

#[test]
fn a_weak_injector_that_races_the_end_has_its_element_delivered_or_no_injector() {
    without_hanging(|| {
        for _ in 0..rounds(100) {
            let (injector, [mut worker]) = exact();
            let weak = injector.downgrade();
            thread::scope(|scope| {
                let upgrades = (0..50).map_while(move |_| weak.upgrade());
                let inserting =
                    scope.spawn(|| upgrades.inspect(|it| _ = it.insert(0, 0).unwrap()).count());
                worker.recv().unwrap();
                drop(injector);
                let received = 1 + std::iter::from_fn(|| worker.recv().ok()).count();
                assert_eq!(received, inserting.join().unwrap());
            });
        }
    });
}
