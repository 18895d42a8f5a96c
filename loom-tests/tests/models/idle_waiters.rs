//! A future that is woken and never polled, or whose waker fails, against a waiter that runs.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use mrpq_loom::{block_on, race};

use crate::common::*;
use crate::timer::Probe;

struct Fails;

impl Wake for Fails {
    fn wake(self: Arc<Self>) {
        // Not `panic!`, whose hook fails the model.
        resume_unwind(Box::new(()));
    }
}

#[test]
fn an_idle_future_delays_one_element_only() {
    for config in [small(), mrpq_loom::Config::exact()] {
        check(&["x|y"], move || {
            let (producer, consumer, []) = holding(config, []);
            let workers = consumer.into_shared();
            let _idle = listed(workers.recv_async(), Waker::noop());
            let insert = || ['x', 'y'].map(|letter| put(&producer, 0, letter));
            let (_, received) = race(insert, || letter(workers.recv().ok()));
            format!("{received}|{}", letter(workers.pop()))
        });
    }
}

/// The first worker can be still listed, with 'x' in hand, when the wake-up for 'y' comes.
#[test]
#[ignore = "slow"]
fn a_worker_passes_on_a_wake_up_that_it_did_not_use() {
    check(&["xy", "yx"], || {
        let (producer, consumer, []) = holding(small(), []);
        let (workers, probe) = (consumer.into_shared(), Arc::<Probe>::default());
        let insert_and_wait = || {
            put(&producer, 0, 'x');
            let mut last = Box::pin(workers.recv_async());
            let polled = last.as_mut().poll(&mut Context::from_waker(&Arc::clone(&probe).into()));
            put(&producer, 0, 'y');
            (last, polled)
        };
        let ((last, polled), first) = race(insert_and_wait, || workers.recv().ok());
        let second = match polled {
            Poll::Ready(received) => received,
            Poll::Pending if probe.count() > 0 => block_on(last),
            Poll::Pending => panic!("'y' is queued, and nobody was woken"),
        };
        String::from_iter([first, second.ok()].map(letter))
    });
}

#[test]
fn a_reschedule_wakes_a_worker_that_looked_while_it_held_the_element() {
    check(&["a"], || {
        let (producer, mut consumer, [mut a]) = holding(small(), [0]);
        race(|| _ = producer.reschedule(&mut a, 1), || letter(consumer.recv().ok())).1.into()
    });
}

#[test]
fn a_wake_up_goes_past_a_waker_that_panics() {
    check(&["x"], || {
        let (producer, consumer, []) = holding(small(), []);
        let workers = consumer.into_shared();
        let _faulty = listed(workers.recv_async(), &Arc::new(Fails).into());
        race(|| put(&producer, 0, 'x'), || letter(workers.recv().ok())).1.into()
    });
}

#[test]
fn room_goes_past_a_waker_that_panics() {
    check(&["a|y"], || {
        let (producer, mut consumer, _) = holding(small().bounded(1), [0]);
        let _faulty = listed(producer.insert_async(0, 'x'), &Arc::new(Fails).into());
        let insert = || producer.insert_blocking(0, 'y').unwrap();
        let (_, popped) = race(insert, || pops(&mut consumer, 1));
        format!("{popped}|{}", drain(&mut consumer))
    });
}

#[test]
fn a_unit_is_used_once_when_its_waiter_comes_as_it_is_taken_back() {
    check(&["false|x"], || {
        let (producer, mut consumer, _) = holding(small().bounded(1), [0]);
        let faulty = listed(producer.insert_async(0, 'x'), &Arc::new(Fails).into());
        race(|| block_on(faulty).unwrap(), || consumer.pop().unwrap());
        format!("{}|{}", producer.insert(0, 'y').is_ok(), drain(&mut consumer))
    });
}
