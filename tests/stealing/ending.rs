//! A pool ends by itself when its work has, and no sooner.

use std::mem::forget;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::task::Poll;
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use futures_lite::future::{block_on, poll_once};
use mrpq::{Config, InsertError, RecvError, RecvTimeoutError, TryRecvError, Worker, stealing};

use crate::ends::{Pool, SIZES, exact, fail, wait_with};
use crate::support::{HOUR, MILLISECOND, Probe, without_hanging};

type Received = Result<(u64, u32), RecvError>;

/// Polls each that has been woken, as an executor would, and checks that all still wait.
#[track_caller]
fn assert_waiting<'a: 'b, 'b>(probes: impl IntoIterator<Item = &'b mut Probe<'a, Received>>) {
    for probe in probes {
        assert!(!probe.is_woken() || probe.poll().is_pending());
    }
}

/// Polls each when it has been woken, until all have failed.
#[track_caller]
fn assert_ended<'a>(probes: impl IntoIterator<Item = Probe<'a, Received>>) {
    let mut probes = Vec::from_iter(probes);
    while !probes.is_empty() {
        let woken = probes.iter().position(Probe::is_woken).expect("a worker sleeps on");
        if let Poll::Ready(received) = probes[woken].poll() {
            assert_eq!(received, Err(RecvError));
            probes.remove(woken);
        }
    }
}

fn all_waiting(workers: &mut [Worker<u64, u32>]) -> Vec<Probe<'_, Received>> {
    workers.iter_mut().map(|worker| Probe::pending(worker.recv_async())).collect()
}

#[test]
fn the_last_injectors_drop_ends_a_pool_whose_workers_are_idle() {
    for size in SIZES {
        let (injector, mut workers): Pool = stealing(Config::exact(), size);
        let (last, _weak) = (injector.clone(), injector.downgrade());
        let mut waiting = all_waiting(&mut workers);
        drop(injector);
        assert_waiting(&mut waiting);
        drop(last);
        assert_ended(waiting);
        assert!(workers.iter().all(Worker::is_closed));
        assert_eq!(workers[0].insert(0, 1), Err(InsertError::Closed(1)));
    }
}

#[test]
fn the_last_worker_to_go_idle_ends_the_pool_by_whichever_receive() {
    without_hanging(|| {
        for (size, way) in SIZES.into_iter().flat_map(|size| (0..6).map(move |way| (size, way))) {
            let (_, mut workers): Pool = stealing(Config::exact(), size);
            let mut last = workers.pop().unwrap();
            let waiting = all_waiting(&mut workers);
            let closed = Err(RecvTimeoutError::Closed);
            let has_failed = match way {
                0 => last.recv() == Err(RecvError),
                1 => block_on(last.recv_async()) == Err(RecvError),
                2 => last.recv_timeout(HOUR) == closed,
                // A worker that polls with a short timeout must see the end too.
                3 => last.recv_timeout(Duration::from_micros(1)) == closed,
                4 => last.recv_timeout(Duration::ZERO) == closed,
                _ => last.recv_deadline(Instant::now() - MILLISECOND) == closed,
            };
            assert!(has_failed && last.is_closed(), "{size} workers, way {way}");
            assert_ended(waiting);
        }
    });
}

#[test]
fn a_worker_that_is_not_in_a_receive_keeps_the_pool_open_until_it_is_dropped() {
    for way in 0..5 {
        let (injector, [mut active, mut workers @ ..]) = exact::<3>();
        match way {
            0 => {}
            1 => assert_eq!((active.pop(), active.try_recv()), (None, Err(TryRecvError::Empty))),
            2 => assert_eq!(active.recv_timeout(MILLISECOND), Err(RecvTimeoutError::Timeout)),
            3 => drop(Probe::pending(active.recv_async())),
            _ => drop(active.recv_async()),
        }
        drop(injector);
        let mut waiting = all_waiting(&mut workers);
        assert_eq!((active.pop(), active.try_recv()), (None, Err(TryRecvError::Empty)));
        assert_waiting(&mut waiting);
        let handle = active.insert(1, 2).unwrap();
        active.remove(handle).unwrap();
        assert_waiting(&mut waiting);
        drop(active);
        assert_ended(waiting);
    }
}

#[test]
fn a_future_that_has_not_been_polled_is_not_idle() {
    let (_, [mut unpolled, mut other]) = exact();
    let future = unpolled.recv_async();
    let waiting = Probe::pending(other.recv_async());
    assert_eq!(block_on(poll_once(future)), Some(Err(RecvError)));
    assert_ended([waiting]);
}

#[test]
fn a_future_that_has_taken_an_element_is_not_idle_though_it_is_kept() {
    let (injector, [mut taker, mut other]) = exact();
    let mut kept = Probe::pending(taker.recv_async());
    injector.insert(1, 2).unwrap();
    drop(injector);
    assert_eq!(kept.poll(), Poll::Ready(Ok((1, 2))));
    let mut waiting = Probe::pending(other.recv_async());
    drop(kept);
    assert_waiting([&mut waiting]);
    taker.insert(3, 4).unwrap();
    assert_eq!(waiting.finish(), Ok((3, 4)));
}

#[test]
fn what_the_last_active_end_left_is_delivered_before_the_end() {
    for is_injector in [false, true] {
        let (injector, [leaver, mut taker, mut other]) = exact();
        let mut taking = Probe::pending(taker.recv_async());
        let mut waiting = Probe::pending(other.recv_async());
        if is_injector { injector.insert(1, 2) } else { leaver.insert(1, 2) }.unwrap();
        drop((injector, leaver));
        assert!(taking.is_woken());
        assert_eq!(taking.poll(), Poll::Ready(Ok((1, 2))));
        drop(taking);
        assert_waiting([&mut waiting]);
        assert!(!taker.is_closed());
        assert_eq!(taker.recv(), Err(RecvError));
        assert_ended([waiting]);
    }
}

#[test]
fn a_future_that_is_idle_panics_or_is_forgotten_does_not_hold_up_the_end() {
    for (way, is_first) in (0..3).flat_map(|way| [(way, false), (way, true)]) {
        let (injector, [mut stuck, mut live]) = exact();
        let mut future = Box::pin(stuck.recv_async());
        let mut wait = || wait_with(future.as_mut(), move || assert!(way != 1 || fail()));
        is_first.then(&mut wait);
        let waiting = Probe::pending(live.recv_async());
        (!is_first).then(wait);
        let _kept = if way == 2 { (forget(future), None).1 } else { Some(future) };
        drop(injector);
        assert_ended([waiting]);
    }
}

#[test]
fn a_future_that_is_dropped_after_its_wake_up_for_the_end_strands_nobody() {
    let (injector, [mut cancelled, mut live]) = exact();
    let dropped = Probe::pending(cancelled.recv_async());
    let waiting = Probe::pending(live.recv_async());
    drop((injector, dropped));
    drop(cancelled);
    assert_ended([waiting]);
}

#[test]
fn a_worker_whose_future_was_forgotten_is_counted_once_whatever_it_does_next() {
    for is_dropped in [false, true] {
        let (_, [mut forgetful, mut live, active]) = exact();
        let mut waiting = Probe::pending(live.recv_async());
        (0..3).for_each(|_| forget(Probe::pending(forgetful.recv_async())));
        if is_dropped {
            drop(forgetful);
            assert_waiting([&mut waiting]);
            drop(active);
        } else {
            active.insert(1, 2).unwrap();
            assert_eq!(forgetful.recv(), Ok((1, 2)));
            drop(active);
            assert_waiting([&mut waiting]);
            assert_eq!(forgetful.recv(), Err(RecvError));
        }
        assert_ended([waiting]);
    }
}

/// Each node of a binary tree of this depth is one task. Nodes are numbered from 1.
const DEPTH: u32 = 7;

fn expand(worker: &Worker<u64, u32>, node: u32, visited: &AtomicU32) {
    visited.fetch_add(node, SeqCst);
    for child in [2 * node, 2 * node + 1].into_iter().filter(|child| child >> DEPTH == 0) {
        worker.insert(u64::from(!child), child).expect("the pool ended under a task");
    }
}

fn planted(workers: usize) -> Vec<Worker<u64, u32>> {
    let (injector, workers) = stealing(Config::exact(), workers);
    injector.insert(0, 1).unwrap();
    workers
}

#[track_caller]
fn assert_all_visited(visited: &AtomicU32) {
    assert_eq!(visited.load(SeqCst), (1..1 << DEPTH).sum());
}

fn receive_anyhow(worker: &mut Worker<u64, u32>, rng: &mut Rng) -> Received {
    loop {
        let received = match rng.u8(..5) {
            0 => Some(worker.recv()),
            1 => Some(block_on(worker.recv_async())),
            2 => block_on(poll_once(worker.recv_async())),
            3 => worker.recv_timeout(Duration::from_micros(rng.u64(..50))).ok().map(Ok),
            _ => worker.pop().map(Ok),
        };
        if let Some(received) = received {
            return received;
        }
    }
}

#[test]
fn threads_finish_a_search_though_some_never_start_or_panic() {
    without_hanging(|| {
        for (seed, size) in (0..32).zip(SIZES.into_iter().cycle()) {
            let visited = &AtomicU32::new(0);
            let work = |index: u64, mut worker| {
                let mut rng = Rng::with_seed(seed << 8 | index);
                while let Ok((_, node)) = receive_anyhow(&mut worker, &mut rng) {
                    (rng.u8(..16) == 0).then(thread::yield_now);
                    expand(&worker, node, visited);
                    assert!(index % 3 != 1 || rng.u8(..8) != 0 || fail());
                }
                assert_all_visited(visited);
            };
            thread::scope(|scope| {
                let started = (0..).zip(planted(size)).filter(|(index, _)| index % 7 != 2);
                let spawn = |(index, worker)| (index, scope.spawn(move || work(index, worker)));
                for (index, thread) in Vec::from_iter(started.map(spawn)) {
                    assert!(thread.join().is_ok() || index % 3 == 1);
                }
            });
        }
    });
}

#[test]
fn tasks_and_threads_finish_a_search_together() {
    without_hanging(|| {
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap();
        for threads in (0..40).map(|round| round % 4) {
            let visited = std::sync::Arc::new(AtomicU32::new(0));
            let start = |(index, mut worker): (usize, Worker<u64, u32>)| {
                let visited = std::sync::Arc::clone(&visited);
                if index < threads {
                    return runtime.spawn_blocking(move || {
                        while let Ok((_, node)) = worker.recv() {
                            expand(&worker, node, &visited);
                        }
                    });
                }
                runtime.spawn(async move {
                    while let Ok((_, node)) = worker.recv_async().await {
                        tokio::task::yield_now().await;
                        expand(&worker, node, &visited);
                    }
                })
            };
            for task in Vec::from_iter(planted(6).into_iter().enumerate().map(start)) {
                runtime.block_on(task).unwrap();
            }
            assert_all_visited(&visited);
        }
    });
}
