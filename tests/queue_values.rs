//! Awkward values in each kind of storage that a `Queue` has: cells, packed cells and the slab.

#[path = "support/configs.rs"]
mod configs;

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use mrpq::{Config, Handle, Priority, Queue, Rank};

const COUNT: usize = 300;

thread_local! {
    static DROPS: Cell<usize> = const { Cell::new(0) };
    static FATAL_DROP: Cell<usize> = const { Cell::new(0) };
}

/// Takes no room, and counts its drops. Drop number `FATAL_DROP` panics.
#[derive(Default)]
struct Counted;

impl Drop for Counted {
    fn drop(&mut self) {
        DROPS.set(DROPS.get() + 1);
        assert_ne!(DROPS.get(), FATAL_DROP.get(), "a drop that panics on purpose");
    }
}

#[derive(Default)]
#[repr(align(256))]
struct Aligned(#[expect(dead_code, reason = "it is only dropped")] Box<Counted>);

/// A priority that takes no room.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Only;

impl Rank for Only {
    fn rank(&self) -> u64 {
        0
    }
}

/// Moving most of the elements packs those that stay behind among them.
fn filled<P: Priority, T: Default>(config: Config<P>, priority: P) -> (Queue<P, T>, Vec<Handle>) {
    let mut queue = Queue::new(config);
    let mut insert = |_| queue.insert(priority, T::default()).ok().unwrap();
    let mut handles = Vec::from_iter((0..COUNT).map(&mut insert));
    for _ in 0..2 {
        for handle in handles[COUNT / 3..].chunks_mut(20).flat_map(|group| &mut group[1..]) {
            queue.reschedule(handle, priority).unwrap();
        }
    }
    (queue, handles)
}

fn check<P: Priority, T: Default>(priority: P, slotted: Config<P>) {
    let endings: [fn(Queue<P, T>); 4] = [
        drop,
        |mut queue| queue.clear(),
        |mut queue| queue.retain(|_, _| false),
        |mut queue| drop(queue.drain()),
    ];
    for config in [slotted, Config::exact()] {
        for (end, fatal) in endings.iter().flat_map(|end| [0, 5, 150, COUNT].map(|at| (end, at))) {
            DROPS.set(0);
            FATAL_DROP.set(fatal);
            let (mut queue, handles) = filled::<P, T>(config, priority);
            for &handle in &handles {
                assert!(std::ptr::from_mut(queue.get_mut(handle).unwrap().1).is_aligned());
            }
            assert!(queue.remove(handles[COUNT - 2]).is_some() && queue.pop().is_some());
            assert_eq!((DROPS.get(), queue.iter().count()), (2, COUNT - 2));
            assert_eq!(catch_unwind(AssertUnwindSafe(|| end(queue))).is_err(), fatal > 0);
            assert_eq!(DROPS.get(), COUNT);
        }
    }
}

#[test]
fn elements_of_no_size_are_dropped_once_even_if_a_drop_panics() {
    check::<Only, Counted>(Only, Config::sparse(Only, 1).unwrap());
}

#[test]
fn over_aligned_values_are_aligned_and_dropped_once_even_if_a_drop_panics() {
    check::<u8, Aligned>(3, Config::fixed(0..8, 1).unwrap());
}

/// Runs `test` on 1,000 elements in each config, with an early, a middle and the last drop fatal.
fn with_a_fatal_drop(test: impl Fn(Queue<u64, Counted>, Vec<Handle>)) {
    for config in configs::every_table().into_iter().chain([Config::exact()]) {
        for fatal in [1, 13, 500, 1000] {
            let mut queue = Queue::new(config);
            let insert = |step: u64| queue.insert(step * step % 4001, Counted).ok().unwrap();
            let handles = Vec::from_iter((0..1000).map(insert));
            DROPS.set(0);
            FATAL_DROP.set(fatal);
            test(queue, handles);
        }
    }
}

fn is_empty_and_usable_after(empty: fn(&mut Queue<u64, Counted>)) {
    with_a_fatal_drop(|mut queue, handles| {
        assert!(catch_unwind(AssertUnwindSafe(|| empty(&mut queue))).is_err());
        assert_eq!((queue.len(), DROPS.get()), (0, 1000));
        (0..1000).rev().for_each(|slot| assert!(queue.insert(4 * slot, Counted).is_ok()));
        assert!(handles.into_iter().all(|handle| !queue.contains(handle)));
        assert!(queue.into_iter().map(|(priority, _)| priority / 4).eq(0..1000));
    });
}

#[test]
fn clear_empties_the_queue_even_if_a_drop_panics() {
    is_empty_and_usable_after(Queue::clear);
}

#[test]
fn dropping_a_drain_empties_the_queue_even_if_a_drop_panics() {
    is_empty_and_usable_after(|queue| drop(queue.drain()));
    is_empty_and_usable_after(|queue| queue.drain().for_each(drop));
}

#[test]
fn a_queue_or_its_iterator_drops_every_value_even_if_a_drop_panics() {
    let endings: [fn(Queue<u64, Counted>); 3] =
        [drop, |queue| drop(queue.into_iter()), |queue| queue.into_iter().for_each(drop)];
    for end in endings {
        with_a_fatal_drop(|queue, _| {
            assert!(catch_unwind(AssertUnwindSafe(|| end(queue))).is_err());
            assert_eq!(DROPS.get(), 1000);
        });
    }
}

#[test]
fn retain_keeps_what_it_has_not_reached_if_a_drop_panics() {
    with_a_fatal_drop(|mut queue, handles| {
        let unreached = Vec::from_iter(queue.iter().skip(FATAL_DROP.get()).map(|(at, _)| at));
        assert!(catch_unwind(AssertUnwindSafe(|| queue.retain(|_, _| false))).is_err());
        let live = handles.into_iter().filter(|&handle| queue.contains(handle)).count();
        assert_eq!([queue.len(), live], [unreached.len(); 2]);
        assert!(queue.into_iter().map(|(priority, _)| priority).eq(unreached));
        assert_eq!(DROPS.get(), 1000);
    });
}

#[test]
fn the_handles_of_another_queue_reach_no_element() {
    let config = Config::fixed(0..8, 1).unwrap();
    let (mut queue, _) = filled::<u8, String>(config, 3);
    for mut foreign in filled::<u8, String>(config, 3).1 {
        assert!(queue.get(foreign).is_none() && queue.remove(foreign).is_none());
        assert!(queue.reschedule(&mut foreign, 3).is_err());
    }
    assert_eq!(queue.into_iter().count(), COUNT);
}
