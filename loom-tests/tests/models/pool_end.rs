//! How a stealing pool's workers go to sleep, and how it ends: by itself, by `close` and by `abort`.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use mrpq_loom::{block_on, injecting_into, race, race3, spinning};

use crate::common::*;

fn poll<F: Future>(future: &mut Pin<Box<F>>) -> Poll<F::Output> {
    future.as_mut().poll(&mut Context::from_waker(Waker::noop()))
}

fn receive(worker: &mut Worker) -> char {
    letter(worker.recv().ok())
}

/// Receives until the end. The task 'x' inserts 'y', which must be accepted.
fn work(worker: &mut Worker) -> String {
    let mut taken = String::new();
    while let Ok((_, letter)) = worker.recv() {
        taken.push(letter);
        if letter == 'x' {
            worker.insert(1, 'y').expect("the pool ended under a worker");
        }
    }
    assert!(worker.is_closed());
    taken
}

#[test]
fn a_worker_that_goes_to_sleep_gets_an_insert_into_another_shard() {
    for spins in [0, 1] {
        check(&["x"], move || {
            let (_injector, [busy, mut sleepy]) = pool();
            let insert = move || (busy.insert(0, 'x').unwrap(), busy);
            race(insert, || spinning(spins, || receive(&mut sleepy))).1.into()
        });
    }
}

#[test]
fn a_worker_that_goes_to_sleep_gets_an_injection_into_either_shard() {
    for shard in [0, 1] {
        check(&["x"], move || {
            let (injector, [_absent, mut sleepy]) = pool();
            let insert = || injecting_into(shard, || injector.insert(0, 'x').unwrap());
            race(insert, || receive(&mut sleepy)).1.into()
        });
    }
}

/// The owner's pop has left the floor low, so the insert does not write it.
#[test]
fn a_worker_that_goes_to_sleep_gets_an_insert_under_a_stale_floor() {
    check(&["x"], || {
        let (injector, [mut owner, mut sleepy]) = pool();
        for letter in ['a', 'b'] {
            owner.insert(0, letter).unwrap();
            owner.pop().unwrap();
        }
        race(|| injector.insert(5, 'x').unwrap(), || receive(&mut sleepy)).1.into()
    });
}

#[test]
fn the_last_injectors_drop_ends_the_pool() {
    check(&[""], || {
        let (injector, [mut worker]) = pool();
        race(|| drop(injector), || work(&mut worker)).1
    });
}

#[test]
fn what_the_last_injector_left_is_worked_off_before_the_end() {
    check(&["xy"], || {
        let (injector, [_, mut worker]) = pool();
        race(move || injector.insert(0, 'x').unwrap(), || work(&mut worker)).1
    });
}

#[test]
fn what_a_dropped_worker_left_is_worked_off_before_the_end() {
    check(&["xy"], || {
        let (_, [leaver, mut worker]) = pool();
        race(move || leaver.insert(0, 'x').unwrap(), || work(&mut worker)).1
    });
}

#[test]
fn two_workers_that_go_idle_together_both_see_the_end() {
    check(&["|"], || {
        let (_, [mut first, mut second]) = pool();
        let (first, second) = race(|| work(&mut first), || work(&mut second));
        format!("{first}|{second}")
    });
}

#[test]
fn the_pool_does_not_end_under_a_worker_that_has_its_last_element() {
    check_shallow(&["xy", "yx"], || {
        let (injector, [first, second]) = pool();
        injector.insert(0, 'x').unwrap();
        drop(injector);
        let take_one = |mut worker: Worker| {
            let letter = receive(&mut worker);
            (letter == 'x').then(|| worker.insert(1, 'y').expect("the pool ended under a worker"));
            letter
        };
        let (first, second) = race(|| take_one(first), || take_one(second));
        String::from_iter([first, second])
    });
}

/// The second worker is idle, and was woken for 'x'. The first finds a lull, and then no element.
#[test]
fn a_worker_that_resumes_during_a_lull_keeps_the_pool_open() {
    check(&["x", "-"], || {
        let (injector, [mut first, mut second]) = pool();
        let asleep = listed(second.recv_async(), Waker::noop());
        let wake_and_take = || {
            injector.insert(0, 'x').unwrap();
            drop(injector);
            matches!(poll(&mut { asleep }), Poll::Ready(Ok(_)))
        };
        let mut other = Box::pin(first.recv_async());
        let (has_taken, _) = race(wake_and_take, || poll(&mut other));
        drop(other);
        assert!(!second.is_closed(), "it ended while a worker had 'x'");
        if has_taken { "x" } else { "-" }.into()
    });
}

#[test]
fn an_upgrade_that_succeeds_keeps_the_pool_open() {
    check_shallow(&["false|", "true|xy"], || {
        let (injector, [mut worker]) = pool();
        let weak = injector.downgrade();
        let insert = || weak.upgrade().map(|injector| injector.insert(0, 'x').unwrap()).is_some();
        let ((), upgraded, taken) = race3(|| drop(injector), insert, || work(&mut worker));
        format!("{upgraded}|{taken}")
    });
}

/// Either the end comes first and the insert is refused, or the pool stays open until the quitter is
/// dropped, and takes the successor too.
#[test]
fn a_cancelled_receive_either_sees_the_end_or_prevents_it() {
    check(&["false|", "true|xy"], || {
        let (_, [mut quitter, mut worker]) = pool();
        let quit = move || {
            _ = poll(&mut Box::pin(quitter.recv_async()));
            quitter.insert(0, 'x').is_ok()
        };
        let (accepted, taken) = race(quit, || work(&mut worker));
        format!("{accepted}|{taken}")
    });
}

#[test]
fn a_thread_ends_the_pool_for_a_future() {
    check(&["--"], || {
        let (_, [mut first, mut second]) = pool();
        let (first, second) =
            race(|| letter(block_on(first.recv_async()).ok()), || receive(&mut second));
        String::from_iter([first, second])
    });
}

#[test]
fn close_takes_effect_on_every_shard_at_once() {
    for [one, other] in [[0, 1], [1, 0]] {
        check(&["true true", "true false", "false false"], move || {
            let (injector, _workers) = pool::<2>();
            let insert = |shard| injecting_into(shard, || injector.insert(0, 'x').is_ok());
            let ((), [first, second]) = race(|| injector.close(), || [one, other].map(insert));
            format!("{first} {second}")
        });
    }
}

#[test]
fn whoever_sees_the_pool_closed_is_refused_by_every_shard() {
    check(&["false true", "false false", "true false"], || {
        let (injector, [_first, second]) = pool();
        let insert = move || (second.is_closed(), second.insert(0, 'x').is_ok(), second);
        let ((), (is_closed, accepted, _)) = race(|| injector.close(), insert);
        format!("{is_closed} {accepted}")
    });
}

#[test]
fn an_insert_that_races_close_is_refused_or_delivered() {
    check(&["false -", "true x"], || {
        let (injector, [_absent, mut worker]) = pool();
        let finish = || (worker.close(), receive(&mut worker)).1;
        let (accepted, taken) = race(|| injector.insert(0, 'x').is_ok(), finish);
        assert!(injector.is_empty());
        format!("{accepted} {taken}")
    });
}

#[test]
#[ignore = "slow"]
fn abort_drops_an_element_that_is_being_rescheduled() {
    check(&["true", "false"], || {
        let (injector, [worker]) = pool();
        let mut handle = injector.insert(0, 'a').unwrap();
        let (moved, ()) = race(|| injector.reschedule(&mut handle, 1).is_ok(), || worker.abort());
        assert!(injector.is_empty());
        moved.to_string()
    });
}
