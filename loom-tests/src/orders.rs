//! The orders in which the threads of a race are made.
//!
//! Loom tries each racer first. But once its preemptions are spent it makes no choice at all: when
//! a racer ends or waits, it runs the earliest made of those that can run. So a model is explored in
//! each order, except those that only repeat another's schedules:
//!
//! - With two racers, there is only one to run next.
//! - With three that never wait, there is one choice, between the two that the first to end leaves.
//!   An order and its reverse make it both ways.

use std::cell::Cell;

use crate::racers::RACERS;

/// Of the racers' places. The second is the reverse of the first.
const ORDERS: [[usize; RACERS]; 6] =
    [[0, 1, 2], [2, 1, 0], [0, 2, 1], [1, 2, 0], [1, 0, 2], [2, 0, 1]];

thread_local! {
    static ORDER: Cell<[usize; RACERS]> = const { Cell::new(ORDERS[0]) };
    static HAS_THREE: Cell<bool> = const { Cell::new(false) };
    static HAS_WAITED: Cell<bool> = const { Cell::new(false) };
}

/// Calls `explore` in each order that can differ.
pub(crate) fn in_each(explore: impl Fn()) {
    HAS_THREE.set(false);
    HAS_WAITED.set(false);
    let needed = || match (HAS_THREE.get(), HAS_WAITED.get()) {
        (false, _) => 1,
        (true, false) => 2,
        (true, true) => ORDERS.len(),
    };
    for (_, order) in ORDERS.into_iter().enumerate().take_while(|&(tried, _)| tried < needed()) {
        ORDER.set(order);
        explore();
    }
}

/// The racers in the current order. Each keeps its place, and with that its lane.
pub(crate) fn arrange<R>(racers: Vec<R>) -> impl Iterator<Item = (usize, R)> {
    HAS_THREE.set(HAS_THREE.get() || racers.len() > 2);
    let mut racers: Vec<_> = racers.into_iter().map(Some).collect();
    ORDER.get().into_iter().filter_map(move |place| Some((place, racers.get_mut(place)?.take()?)))
}

/// The calling thread gives up its turn before it has ended.
pub(crate) fn note_wait() {
    HAS_WAITED.set(true);
}
