//! Awkward values in each kind of storage that a `Queue` has: cells, nodes and the exact slab.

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

/// Moving two elements in three puts those in nodes, and leaves the others in cells.
fn filled<P: Priority, T: Default>(config: Config<P>, priority: P) -> (Queue<P, T>, Vec<Handle>) {
    let mut queue = Queue::new(config);
    let mut insert = |_| queue.insert(priority, T::default()).ok().unwrap();
    let mut handles = Vec::from_iter((0..COUNT).map(&mut insert));
    for _ in 0..2 {
        for handle in &mut handles[COUNT / 3..] {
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
            // The queue moves here, which its nodes' links must survive.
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

#[test]
fn the_handles_of_another_queue_reach_no_node() {
    let config = Config::fixed(0..8, 1).unwrap();
    let (mut queue, _) = filled::<u8, String>(config, 3);
    for mut foreign in filled::<u8, String>(config, 3).1 {
        assert!(queue.get(foreign).is_none() && queue.remove(foreign).is_none());
        assert!(queue.reschedule(&mut foreign, 3).is_err());
    }
    assert_eq!(queue.into_iter().count(), COUNT);
}
