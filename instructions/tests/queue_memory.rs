//! `Queue`'s memory follows its live elements.

#[path = "../../tests/support/counting.rs"]
mod counting;

use counting::Meter;
use mrpq::{Config, Queue};

const MILLION: u64 = 1_000_000;
/// What a queue may keep for coming inserts.
const SLACK: usize = 64 << 10;

fn queues() -> impl Iterator<Item = Queue<u64, u64>> {
    [Config::fixed(0..4096, 1), Config::sliding(0..4096, 1), Config::sparse(0, 1)]
        .into_iter()
        .map(Result::unwrap)
        .chain([Config::exact()])
        .map(Queue::new)
}

/// Configs on which every priority has a slot.
fn thin_configs() -> [Config<u64>; 3] {
    [Config::sliding(0..4096, 1).unwrap(), Config::sparse(0, 1).unwrap(), Config::exact()]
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
    for (mut queue, count) in queues().zip([MILLION, 10 * MILLION, MILLION, MILLION]) {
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
    // Only a queue with a window has chunks.
    for mut queue in queues().take(2) {
        for value in 0..10_000 {
            queue.insert(value % 64, value).unwrap();
        }
        while queue.pop().is_some() {}
        let before = meter.live();
        queue.shrink_to_fit();
        assert!(meter.live() + 4096 < before);
    }
}

#[test]
fn a_drained_exact_queue_shrinks_to_almost_nothing() {
    let meter = Meter::start();
    for count in [1000, 10_000] {
        let mut queue = Queue::from_iter((0..count).map(|value: u64| (value % 64, value)));
        while queue.pop().is_some() {}
        queue.shrink_to_fit();
        assert!(meter.live() < 2048, "{} bytes", meter.live());
    }
}

#[test]
fn elements_alone_in_their_slots_take_at_most_96_bytes_each() {
    const COUNT: u64 = 1 << 17;
    let ring = Config::sliding(0..COUNT << 21, 1 << 19).unwrap();
    for config in thin_configs().into_iter().chain([ring]) {
        let (meter, mut random) = (Meter::start(), fastrand::Rng::with_seed(1));
        let mut queue = Queue::new(config);
        for turn in 0..5 * COUNT {
            let now = if turn < COUNT { 0 } else { queue.pop().unwrap().0 };
            queue.insert(now + random.u64(..COUNT << 20), turn).unwrap();
        }
        let bytes_each = meter.live() as f64 / COUNT as f64;
        println!("thin hold on {config:?}: {bytes_each:.1} bytes an element");
        assert!(bytes_each <= 96.0);
    }
}

#[test]
fn stragglers_take_at_most_256_bytes_each() {
    for config in thin_configs() {
        let (meter, mut random) = (Meter::start(), fastrand::Rng::with_seed(1));
        let mut queue = Queue::new(config);
        for turn in 0..MILLION {
            let delay = if turn % 100 == 0 { 1 << 40 } else { random.u64(..128_000) };
            queue.insert(64 * turn + delay, turn).unwrap();
            while queue.pop_due(64 * turn).is_some() {}
        }
        let bytes_each = meter.live() / queue.len();
        println!("stragglers on {config:?}: {bytes_each} bytes an element");
        assert!(bytes_each <= 256);
    }
}

#[test]
fn the_survivors_of_a_burst_do_not_pin_its_memory() {
    for config in thin_configs() {
        let meter = Meter::start();
        let mut queue = Queue::new(config);
        let insert =
            |n: u64| queue.insert(if n.is_multiple_of(100) { MILLION + n } else { n }, n).unwrap();
        let survivors = Vec::from_iter(
            (0..200_000).map(insert).collect::<Vec<_>>().iter().step_by(100).copied(),
        );
        while queue.pop_due(MILLION - 1).is_some() {}
        assert!(meter.live() < SLACK + 256 * queue.len(), "{config:?}: {} bytes", meter.live());
        assert!(survivors.iter().zip(0..).all(|(&it, n)| queue.remove(it).unwrap().1 == 100 * n));
    }
}

#[test]
fn no_call_allocates_or_frees_more_than_a_small_part_of_the_backlog() {
    for config in thin_configs() {
        let (meter, mut random) = (Meter::start(), fastrand::Rng::with_seed(1));
        let mut queue = Queue::new(config);
        for turn in 0..MILLION {
            let before = meter.live();
            if turn < MILLION / 2 {
                queue.insert(random.u64(..), turn).unwrap();
            } else {
                queue.pop().unwrap();
            }
            assert!(meter.live().abs_diff(before) < 512 << 10, "{config:?}, turn {turn}");
        }
    }
}

#[test]
fn cancelling_a_stretch_of_an_exact_queue_leaves_no_pile_for_one_pop_to_clear() {
    let meter = Meter::start();
    let mut queue = Queue::default();
    let handles = Vec::from_iter((0..400_000u64).map(|n| queue.insert(n, n).unwrap()));
    let full = meter.live();
    // Too few to start a sweep of the whole queue, and behind a front that stays.
    handles[1..100_000].iter().for_each(|&handle| assert!(queue.remove(handle).is_some()));
    let cancelled = meter.live();
    assert_eq!((queue.pop(), queue.peek()), (Some((0, 0)), Some((100_000, &100_000))));
    assert!(cancelled.saturating_sub(meter.live()) < (full - cancelled) / 20);
}

#[test]
fn timers_that_are_postponed_for_ever_take_no_more_memory() {
    let (meter, mut random) = (Meter::start(), fastrand::Rng::with_seed(1));
    let mut queue = Queue::new(Config::sliding(0..1 << 22, 4096).unwrap());
    let mut handles = Vec::from_iter((0..20_000).map(|n| queue.insert(n, n).unwrap()));
    for now in 20_000..MILLION {
        // Each timer is busy for a while, and is then left behind.
        let busy = (now / 50 + random.u64(..100)) as usize % handles.len();
        queue.reschedule(&mut handles[busy], now).unwrap();
    }
    let bytes_each = (meter.live() - size_of_val(&handles[..])) / queue.len();
    assert!(bytes_each <= 64, "{bytes_each} bytes a timer");
}
