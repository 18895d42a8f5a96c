//! A change of the front, against a sleeper for due elements. No alarm ever rings here.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Wake, Waker};
use std::time::Instant;

use mrpq_loom::{Config, Handle, SharedConsumer, channel, logging, poll_due, race, race3};

use crate::common::*;
use crate::sleep::{HOUR, timers};

type Workers = SharedConsumer<Instant, char>;

/// 'b' is due, and waits in its slot behind 'a', which is not.
fn uncovering(take_front: fn(&Workers, Handle, Instant)) {
    check(&["b"], move || {
        let (producer, consumer, a, now) = timers(HOUR);
        producer.insert(now, 'b').unwrap();
        let workers = consumer.into_shared();
        race(|| take_front(&workers, a, now), || letter(workers.recv_due().ok())).1.into()
    });
}

#[test]
fn removing_the_front_delivers_what_was_behind_it() {
    uncovering(|workers, a, _| _ = workers.remove(a).unwrap());
}

#[test]
fn postponing_the_front_delivers_what_was_behind_it() {
    uncovering(|workers, mut a, now| workers.reschedule(&mut a, now + HOUR).unwrap());
}

#[test]
fn popping_the_front_early_delivers_what_was_behind_it() {
    uncovering(|workers, _, _| _ = workers.pop().unwrap());
}

#[test]
#[ignore = "slow"]
fn an_insert_in_the_place_of_a_removed_front_is_delivered() {
    // Outside the model, whose keys must be the same in every execution.
    let now = Instant::now();
    for config in [Config::exact(), Config::sliding(now..now + 4 * HOUR, 2 * HOUR).unwrap()] {
        check(&["x"], move || {
            let (producer, mut consumer) = channel(config);
            let a = producer.insert(now + HOUR, 'a').unwrap();
            let replace = || (producer.remove(a).unwrap(), producer.insert(now, 'x').unwrap());
            race(replace, || letter(consumer.recv_due().ok())).1.into()
        });
    }
}

/// One worker is the lookout, and the other waits in line for that post.
#[test]
fn two_arrivals_reach_two_workers_that_time_one_front() {
    let now = Instant::now();
    check_shallow(&["xy", "yx"], move || {
        let (producer, consumer) = channel(Config::sparse(now, HOUR).unwrap());
        producer.insert(now + 3 * HOUR, 'a').unwrap();
        let workers = consumer.into_shared();
        let insert = || ['x', 'y'].map(|letter| producer.insert(now, letter).unwrap());
        let receive = || workers.recv_due().ok();
        let (_, first, second) = race3(insert, receive, receive);
        String::from_iter([first, second].map(letter))
    });
}

/// 'x' is due, and 'a' is not. The one with the older tag is the front, even if it arrives second.
#[test]
fn an_arrival_that_overtakes_the_other_route_in_its_slot_is_delivered() {
    let now = Instant::now();
    let config = Config::fixed(now..now + 2 * HOUR, 2 * HOUR).unwrap();
    check(&["waits", "x"], move || {
        let (producer, mut consumer) = channel(config);
        let (woken, polled) = (Arc::new(Woken::default()), &mut None);
        let sleep = || {
            producer.insert(now + HOUR, 'a').unwrap();
            *polled = Some(poll_due(&mut consumer, &Waker::from(Arc::clone(&woken))));
        };
        race(|| logging(|| producer.insert(now, 'x').unwrap()), sleep);
        if polled.take() == Some(Some('x')) {
            return "x".into();
        }
        let is_front = consumer.peek_priority() == Some(now);
        assert!(!is_front || woken.0.load(Relaxed), "a due front was left to sleep");
        "waits".into()
    });
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}
