//! Threads that wait for a due element: one is on time, and two are woken. No alarm ever rings here.

use mrpq_loom::{Watcher, park, race};

use crate::common::*;
use crate::sleep::{HOUR, timers};

/// Each waits until its alarm is at the front's time, and then gives up, as at a timeout. The
/// outcome says who had to wait for the post.
#[test]
fn a_lookout_that_leaves_hands_its_post_on() {
    check(&["false false", "false true", "true false"], || {
        let (_producer, consumer, _, now) = timers(HOUR);
        let workers = consumer.into_shared();
        let watch = || {
            let (mut watcher, mut has_waited) = (Watcher::new(&workers), false);
            while watcher.alarm() != Some(now + HOUR) {
                has_waited = true;
                park();
            }
            has_waited
        };
        let (first, second) = race(watch, watch);
        format!("{first} {second}")
    });
}

#[test]
fn an_arrival_reaches_a_second_thread_while_the_lookout_is_stalled() {
    check(&["x"], || {
        let (producer, consumer, _, now) = timers(3 * HOUR);
        let workers = consumer.into_shared();
        let mut lookout = Watcher::new(&workers);
        assert_eq!(lookout.alarm(), Some(now + 3 * HOUR));
        race(|| producer.insert(now, 'x').unwrap(), || letter(workers.recv_due().ok())).1.into()
    });
}

/// The arrival wakes the two that are stalled, and not the third.
#[test]
fn a_thread_that_was_woken_and_leaves_wakes_the_next() {
    check(&["x"], || {
        let (producer, consumer, _, now) = timers(3 * HOUR);
        let workers = consumer.into_shared();
        let mut stalled = [(); 2].map(|()| Watcher::new(&workers));
        stalled.iter_mut().for_each(|watcher| assert!(watcher.alarm().is_some()));
        let insert_and_leave = || (producer.insert(now, 'x').unwrap(), drop(stalled));
        race(insert_and_leave, || letter(workers.recv_due().ok())).1.into()
    });
}
