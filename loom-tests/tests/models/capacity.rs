//! The last unit of capacity, and a waiting producer against the call that makes room.

use std::pin::pin;
use std::task::{Context, Waker};

use mrpq_loom::{block_on, race, race3, spinning};

use crate::common::*;

#[test]
fn two_producers_race_for_the_last_unit() {
    check(&["true false|x", "false true|y"], || {
        let (producer, mut consumer, []) = holding(small().bounded(1), []);
        let (x, y) = race(|| producer.insert(0, 'x').is_ok(), || producer.insert(0, 'y').is_ok());
        format!("{x} {y}|{}", drain(&mut consumer))
    });
}

#[test]
fn an_insert_comes_after_the_pop_that_made_its_room() {
    check(&["false|", "true|x"], || {
        let (producer, mut consumer, _) = holding(small().bounded(1), [0]);
        // The pop then has no fence, and the insert no word in common with it but the room's.
        assert_eq!(consumer.peek_priority(), Some(0));
        let note = Note::default();
        let insert = || producer.insert(1, 'x').inspect(|_| note.read()).is_ok();
        let (accepted, _) = race(insert, || (note.write(), consumer.pop().unwrap()));
        format!("{accepted}|{}", drain(&mut consumer))
    });
}

/// 'x' is appended, so it can be popped without the help of its insert's fence.
#[test]
#[ignore = "slow"]
fn a_pop_comes_after_the_removal_that_made_room_for_its_element() {
    check_shallow(&["false", "true"], || {
        let (producer, mut consumer, _) = holding(small().bounded(1), [0]);
        assert_eq!(pops(&mut consumer, 1), "a");
        let b = on_lane(1, || put(&producer, 2, 'b'));
        let (note, removed) = (Note::default(), Gate::default());
        let mut insert = pin!(producer.insert_async(0, 'x'));
        let poll = || insert.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        let pop = || (pops(&mut consumer, 1) == "x").then(|| note.read());
        let (.., popped) = race3(
            || removed.if_open(poll),
            || removed.open_after(|| (note.write(), producer.remove(b))),
            || removed.if_open(pop).flatten(),
        );
        popped.is_some().to_string()
    });
}

#[test]
fn a_pop_wakes_a_waiting_producer() {
    check(&["a|x"], || {
        let (producer, mut consumer, _) = holding(small().bounded(1), [0]);
        let note = Note::default();
        let insert = || (producer.insert_blocking(0, 'x').unwrap(), note.read());
        let (_, popped) = race(insert, || (note.write(), pops(&mut consumer, 1)).1);
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_removal_wakes_a_waiting_future() {
    check(&["a|x"], || {
        let (producer, mut consumer, handles) = holding(small().bounded(1), [0]);
        let insert = || block_on(producer.insert_async(0, 'x')).unwrap();
        let (_, removed) = race(insert, || remove_all(&producer, handles));
        format!("{removed}|{}", drain(&mut consumer))
    });
}

#[test]
fn close_releases_a_waiting_producer_with_its_value() {
    check(&["x|a"], || {
        let (producer, mut consumer, _) = holding(small().bounded(1), [0]);
        let (refused, ()) = race(|| producer.insert_blocking(0, 'x'), || producer.close());
        format!("{}|{}", refused.unwrap_err().into_inner(), drain(&mut consumer))
    });
}

#[test]
fn a_reschedule_keeps_its_unit() {
    check(&["false|a"], || {
        let (producer, mut consumer, [mut a]) = holding(small().bounded(1), [0]);
        let reschedule = || producer.reschedule(&mut a, 1).unwrap();
        let ((), accepted) = race(reschedule, || producer.insert(0, 'x').is_ok());
        format!("{accepted}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_newcomer_never_takes_a_waiters_unit() {
    check(&["false|x"], || {
        let (producer, mut consumer, _) = holding(small().bounded(1), [0]);
        let mut waiter = pin!(producer.insert_async(0, 'x'));
        assert!(waiter.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
        let (accepted, _) = race(|| producer.insert(0, 'y').is_ok(), || consumer.pop().unwrap());
        block_on(waiter).unwrap();
        format!("{accepted}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_dropped_future_passes_its_unit_on() {
    check(&["a|y"], || {
        let (producer, mut consumer, _) = holding(small().bounded(1), [0]);
        let mut quitter = Box::pin(producer.insert_async(0, 'x'));
        assert!(quitter.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
        assert_eq!(consumer.peek_priority(), Some(0));
        let note = Note::default();
        let insert = || (producer.insert_blocking(0, 'y').unwrap(), note.read());
        let (.., popped) =
            race3(insert, || drop(quitter), || (note.write(), pops(&mut consumer, 1)).1);
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_producer_that_spins_gets_room_or_sleeps_and_is_woken() {
    check(&["a|x"], || {
        let (producer, mut consumer, _) = holding(sparse().bounded(1), [0]);
        let insert = || spinning(2, || producer.insert_blocking(0, 'x').unwrap());
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}
