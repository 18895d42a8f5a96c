//! Removal by handle from one slot of a million, beside a thousand slots of a thousand. Both hold as
//! much, so that the caches favour neither.

use std::hint::black_box;
use std::time::Instant;

use mrpq::{Handle, Queue};

use crate::concurrent::threads::ns_each;
use crate::concurrent::{SLOTS, sliding};
use crate::{Case, Settings};

/// Puts handles, oldest first, into the order of their removal.
type Arrange = fn(&mut [Handle], u64);

fn run(settings: Settings, per_slot: u64, arrange: Arrange) -> f64 {
    let mut queue = Queue::new(sliding(SLOTS, 1));
    let count = settings.size(1_000_000);
    let insert =
        |value: u64| queue.insert(value / per_slot, value).expect("the queue is unbounded");
    let mut handles: Vec<Handle> = (0..count as u64).map(insert).collect();
    arrange(&mut handles, settings.seed);
    let start = Instant::now();
    for &handle in &handles {
        black_box(queue.remove(handle).expect("each handle is used once"));
    }
    ns_each(start.elapsed(), count)
}

pub fn cases(settings: Settings) -> [Case; 3] {
    let orders: [(&str, Arrange); 3] = [
        ("forwards", |_, _| {}),
        ("backwards", |handles, _| handles.reverse()),
        ("shuffled", |handles, seed| fastrand::Rng::with_seed(seed).shuffle(handles)),
    ];
    orders.map(|(name, arrange)| {
        Case::new(format!("remove/{name}"), 1)
            .with("mrpq", move || run(settings, 1_000_000, arrange))
            .with("mrpq-slots-of-1e3", move || run(settings, 1000, arrange))
    })
}
