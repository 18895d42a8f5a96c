//! Workers that take turns as the consumer, and hand a wake-up on.

use std::task::{Context, Waker};
use std::time::Duration;

use mrpq_loom::{race, race3};

use crate::common::*;
use crate::sleep::timers;

#[test]
fn two_workers_take_one_element_each() {
    check(&["ab", "ba"], || {
        let (_producer, consumer, _) = holding(small(), [0, 1]);
        let workers = consumer.into_shared();
        let (first, second) = race(|| workers.pop(), || workers.pop());
        String::from_iter([first, second].map(letter))
    });
}

#[test]
fn a_dropped_future_hands_its_wake_up_on() {
    check(&["x"], || {
        let (producer, consumer, []) = holding(small(), []);
        let workers = consumer.into_shared();
        let mut quitter = Box::pin(workers.recv_async());
        assert!(quitter.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
        let insert_and_quit = || (put(&producer, 0, 'x'), drop(quitter));
        race(insert_and_quit, || letter(workers.recv().ok())).1.into()
    });
}

#[test]
fn two_inserts_reach_a_future_and_a_thread() {
    check(&["xy", "yx"], || {
        let (producer, consumer, []) = holding(small(), []);
        let workers = consumer.into_shared();
        let mut first = Box::pin(workers.recv_async());
        assert!(first.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
        let insert_and_receive = || {
            put(&producer, 0, 'x');
            put(&producer, 0, 'y');
            mrpq_loom::block_on(first).ok()
        };
        let (first, second) = race(insert_and_receive, || workers.recv().ok());
        String::from_iter([first, second].map(letter))
    });
}

#[test]
fn popping_the_last_element_of_a_closed_channel_wakes_a_worker_that_times_it() {
    check(&["a-"], || {
        let (producer, consumer, ..) = timers(Duration::from_secs(3600));
        let workers = consumer.into_shared();
        producer.close();
        let (popped, received) = race(|| workers.pop(), || workers.recv_due().ok());
        String::from_iter([popped, received].map(letter))
    });
}

#[test]
fn two_inserts_wake_two_workers() {
    check_shallow(&["xy", "yx"], || {
        let (producer, consumer, []) = holding(sparse(), []);
        let workers = consumer.into_shared();
        let insert = || ['x', 'y'].map(|letter| put(&producer, 0, letter));
        let (_, first, second) = race3(insert, || workers.recv().ok(), || workers.recv().ok());
        String::from_iter([first, second].map(letter))
    });
}

#[test]
#[ignore = "slow"]
fn close_wakes_every_worker() {
    check(&["--"], || {
        let (producer, consumer, []) = holding(small(), []);
        let workers = consumer.into_shared();
        let ((), first, second) =
            race3(|| producer.close(), || workers.recv().ok(), || workers.recv().ok());
        String::from_iter([first, second].map(letter))
    });
}
