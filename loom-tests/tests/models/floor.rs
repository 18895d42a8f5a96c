//! A pop resets the log's floor and misses 'x'. Its insert then trusts a floor that 'y' lowers only
//! after the consumer's last look, so it must see what the consumer wrote before that look.

use std::sync::Arc;
use std::task::{Context, Waker};

use mrpq_loom::{explore, race, race3};

use crate::common::*;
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
                on_lane(1, || put(&producer, 3, 'y'));
                waits
            },
        );
        // The channel holds a task's waker for as long as it has not woken it.
        let asleep = waits.iter().filter(|(_, task)| Arc::strong_count(task) > 1).count();
        assert_eq!(asleep, 0, "two elements came for two workers, and one still sleeps");
    });
}
