//! The consumer misses 'x', whose insert then trusts a floor that 'y' lowers only after the
//! consumer's last look. So that insert must see what the consumer wrote before that look.

use std::sync::Arc;
use std::task::{Context, Waker};
use std::time::Instant;

use mrpq_loom::{Config, channel, explore, poll_due, race, race3};

use crate::common::*;
use crate::sleep::HOUR;
use crate::timer::Probe;

/// The floor is down, and the next pop resets it.
fn before_a_reset() -> (Sender, Receiver) {
    let (producer, mut consumer, _) = holding(sparse(), [0, 0, 1]);
    assert_eq!(pops(&mut consumer, 2), "ab");
    (producer, consumer)
}

#[test]
fn an_insert_under_anothers_floor_is_refused_or_delivered() {
    explore([false, true], || {
        let (producer, mut consumer) = before_a_reset();
        let ended = Gate::default();
        let finish = || {
            consumer.pop();
            consumer.close();
            consumer.iter().any(|(_, letter)| letter == 'x')
        };
        let (accepted, _, delivered) = race3(
            || producer.insert(5, 'x').is_ok(),
            // The gate orders nothing, so 'y' may still find the channel open.
            || ended.if_open(|| producer.insert(3, 'y')),
            || ended.open_after(finish),
        );
        assert_eq!(accepted, delivered, "accepted, and delivered");
        accepted
    });
}

#[test]
fn an_insert_under_anothers_floor_wakes_a_worker() {
    explore([()], || {
        let (producer, consumer) = before_a_reset();
        let workers = consumer.into_shared();
        let wait = |()| {
            let (mut future, task) = (Box::pin(workers.recv_async()), Arc::<Probe>::default());
            _ = future.as_mut().poll(&mut Context::from_waker(&Waker::from(Arc::clone(&task))));
            (future, task)
        };
        let (_, waits) = race(
            || put(&producer, 5, 'x'),
            || {
                workers.pop();
                let waits = [(); 2].map(wait);
                put(&producer, 3, 'y');
                waits
            },
        );
        // The channel holds a task's waker for as long as it has not woken it.
        let asleep = waits.iter().filter(|(_, task)| Arc::strong_count(task) > 1).count();
        assert_eq!(asleep, 0, "two elements came for two workers, and one still sleeps");
    });
}

/// This is the one that needs the second fence in `cover`. A consumer that finds nothing has taken a
/// snapshot, but one that times 'z' has read only the floor. The last 'y' nudges that down, and wakes
/// nobody, since it is due after 'z'.
#[test]
fn an_insert_under_a_nudged_floor_wakes_a_watcher() {
    let now = Instant::now();
    check(&["received", "woken"], move || {
        let (producer, mut consumer) = channel(Config::sparse(now, HOUR).unwrap());
        producer.insert(now + 2 * HOUR, 'z').unwrap();
        assert!(consumer.peek_priority().is_some());
        let task = Arc::<Probe>::default();
        let watch = || {
            let received = poll_due(&mut consumer, &Arc::clone(&task).into());
            (0..3).for_each(|_| _ = producer.insert(now + 3 * HOUR, 'y').unwrap());
            received
        };
        match race(|| producer.insert(now, 'x').unwrap(), watch).1 {
            Some(_) => "received",
            None if task.count() > 0 => "woken",
            None => "left asleep",
        }
        .into()
    });
}
