//! `Queue`'s memory follows its live elements.

#[path = "support/counting.rs"]
mod counting;

use counting::Meter;
use mrpq::{Config, Queue};

const MILLION: u64 = 1_000_000;
/// What a queue may keep for coming inserts.
const SLACK: usize = 64 << 10;

fn queues() -> impl Iterator<Item = Queue<u64, u64>> {
    [Config::fixed(0..4096, 1), Config::sliding(0..4096, 1), Config::sparse(0, 1)]
        .into_iter()
        .map(|config| Queue::new(config.unwrap()))
}

#[test]
fn a_million_elements_take_at_most_32_bytes_each() {
    let mut random = fastrand::Rng::with_seed(1);
    for slots in [1, 2048, 4096, 16_384, 60_000] {
        let meter = Meter::start();
        let mut queue = Queue::new(Config::sliding(0..slots, 1).unwrap());
        for value in 0..MILLION {
            queue.insert(random.u64(..slots), value).unwrap();
        }
        let bytes_each = meter.live() as f64 / MILLION as f64;
        println!("{slots} slots: {bytes_each:.1} bytes an element");
        assert!(bytes_each <= 32.0);
    }
}

#[test]
fn cancelled_elements_give_their_storage_back_without_a_pop() {
    let meter = Meter::start();
    for mut queue in queues().skip(1) {
        let empty = meter.live();
        queue.insert(0, 0).unwrap();
        let mut armed = [(); 100].map(|()| queue.insert(3_600_000, 0).unwrap());
        for turn in 0..MILLION {
            let handle = queue.insert(3_600_000 + turn / 1000, turn).unwrap();
            queue.remove(std::mem::replace(&mut armed[turn as usize % 100], handle)).unwrap();
            assert!(meter.live() < empty + SLACK);
        }
    }
}

#[test]
fn a_steady_queue_reuses_its_chunks() {
    let meter = Meter::start();
    let mut random = fastrand::Rng::with_seed(1);
    let mut queue = Queue::new(Config::sliding(0..4096, 1).unwrap());
    for turn in 0..MILLION {
        let now = if turn < 1000 { 0 } else { queue.pop().unwrap().0 };
        queue.insert(now + random.u64(..2048), turn).unwrap();
    }
    assert!(meter.allocations() < 10_000, "{}", meter.allocations());
}

#[test]
fn a_drained_queue_returns_its_memory_and_keeps_its_handles() {
    let meter = Meter::start();
    for (mut queue, count) in queues().zip([MILLION, 10 * MILLION, MILLION]) {
        let empty = meter.live();
        for value in 0..count {
            queue.insert(value / 16 % 4000, value).unwrap();
        }
        // The newest chunk is the one that would pin a simple arena.
        let last = queue.insert(4095, 7).unwrap();
        assert_eq!(std::iter::from_fn(|| queue.pop_due(4000)).count() as u64, count);
        assert!(meter.live() < empty + SLACK, "{} bytes more", meter.live() - empty);
        assert_eq!(queue.remove(last), Some((4095, 7)));
    }
}

#[test]
fn shrinking_frees_the_spare_chunks() {
    let meter = Meter::start();
    for mut queue in queues() {
        for value in 0..10_000 {
            queue.insert(value % 64, value).unwrap();
        }
        queue.clear();
        let before = meter.live();
        queue.shrink_to_fit();
        assert!(meter.live() + 4096 < before);
    }
}
