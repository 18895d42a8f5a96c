//! The order against a sorted set, on seeded keys of many shapes.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use fastrand::Rng;

use super::{Order, Ties, Walk};

/// A second key, which only comparison sees, and a serial number.
type Value = (u32, u32);

/// Compares the values of even keys, if it compares at all.
struct BySecondKey(bool);

impl Ties<Value> for BySecondKey {
    type Tiebreak = u32;

    fn needed(&self, key: u64) -> bool {
        self.0 && key % 2 == 0
    }

    fn tiebreak(&self, value: Value) -> u32 {
        value.0
    }

    fn is_less(&self, a: u32, b: u32) -> bool {
        a < b
    }
}

/// Draws a key from the serial number and the last key popped.
type Shape = fn(&mut Rng, u64, u64) -> u64;

const SHAPES: [Shape; 13] = [
    |_, serial, _| serial * 3,
    |_, serial, _| u64::MAX - serial * 1000,
    |_, serial, _| serial / 1000,
    |_, serial, _| (1 << 40) - serial / 100,
    |_, _, _| 6,
    |rng, _, _| rng.u64(..),
    |rng, _, _| rng.u64(..8),
    |rng, _, _| rng.u64(..) >> rng.u32(..64),
    |rng, _, _| [0, 1 << 30, 1 << 63, u64::MAX - 99][rng.usize(..4)] + rng.u64(..100),
    |rng, _, _| [0, u64::MAX][rng.usize(..2)],
    |rng, _, now| now + rng.u64(..1 << 30),
    |rng, _, now| now + (rng.u64(..1024) << rng.u32(1..).trailing_zeros()),
    |rng, _, now| (now + rng.u64(..5000)).saturating_sub(2000),
];

#[test]
fn every_shape_of_keys_leaves_as_a_stable_sort_would_have_it() {
    for (seed, shape) in SHAPES.iter().flat_map(|shape| [shape; 2]).enumerate() {
        let (mut rng, ties) = (Rng::with_seed(seed as u64), BySecondKey(seed % 2 == 1));
        let (mut order, mut model) = (Order::new(), BTreeSet::new());
        let (mut serial, mut now) = (0, 0);
        for depth in [3, 40, 300, 20, 2000, 12_000, 500, 5000, 0] {
            let mut turns_at_depth = 0;
            while turns_at_depth < 1500 || (depth == 0 && !model.is_empty()) {
                turns_at_depth += usize::from(model.len().abs_diff(depth) < 30);
                if rng.u8(..10) < if model.len() < depth { 8 } else { 2 } {
                    let key = shape(&mut rng, serial.into(), now);
                    let value = (if ties.needed(key) { rng.u32(..50) } else { 0 }, serial);
                    order.push(key, value, &ties);
                    model.insert((key, value));
                    serial += 1;
                } else {
                    let first = model.pop_first();
                    assert_eq!(order.pop(&ties), first, "seed {seed}");
                    now = first.map_or(now, |(key, _)| key);
                }
                if rng.u16(..2000) == 0 {
                    let mut dropped = BTreeSet::new();
                    let keep = |value| rng.bool() || !dropped.insert(value);
                    order.sweep(depth.min(600), keep, &ties);
                    model.retain(|(_, value)| !dropped.contains(value));
                }
                assert_eq!((order.len(), order.first()), (model.len(), model.first().copied()));
            }
            let mut walk = Walk::new(&order);
            let walked = std::iter::from_fn(|| Some(walk.next(&order, &ties)?.1));
            assert!(walked.eq(model.iter().map(|&(_, value)| value)), "seed {seed}");
        }
        assert!(order.bytes() < 6000, "seed {seed}: {} bytes", order.bytes());
    }
}

#[test]
fn a_deep_order_is_compact_and_sweeps_reach_all_of_it() {
    const COUNT: u32 = 100_000;
    for (seed, shape) in SHAPES.iter().enumerate() {
        let (mut rng, ties) = (Rng::with_seed(seed as u64), BySecondKey(false));
        let mut order = Order::new();
        for serial in 0..COUNT {
            order.push(shape(&mut rng, serial.into(), 0), (0, serial), &ties);
        }
        assert!(order.bytes() < 28 * order.len(), "seed {seed}: {} bytes", order.bytes());
        for _ in 0..COUNT / 8 {
            let mut shown = 0;
            let keep = |(_, serial): Value| {
                shown += 1;
                serial % 1000 == 0
            };
            order.sweep(10, keep, &ties);
            assert!(shown < 1200);
        }
        assert_eq!(order.len(), 100, "seed {seed}");
        assert!(order.bytes() < 32_000, "seed {seed}: {} bytes", order.bytes());
    }
}

/// Answers at random, and checks that it is shown only values that are in the order.
struct Contrary {
    rng: RefCell<Rng>,
    present: Vec<Cell<bool>>,
}

impl Ties<usize> for Contrary {
    type Tiebreak = usize;

    fn needed(&self, _: u64) -> bool {
        true
    }

    fn tiebreak(&self, value: usize) -> usize {
        assert!(self.present[value].get());
        value
    }

    fn is_less(&self, a: usize, b: usize) -> bool {
        assert!(self.present[a].get() && self.present[b].get());
        self.rng.borrow_mut().bool()
    }
}

#[test]
fn a_comparison_that_contradicts_itself_loses_nothing() {
    const COUNT: usize = 20_000;
    for keys in [1, 3, 500] {
        let mut rng = Rng::with_seed(keys);
        let ties = Contrary { rng: rng.fork().into(), present: vec![Cell::new(false); COUNT] };
        let leave = |value: usize| assert!(ties.present[value].replace(false));
        let mut order = Order::new();
        for value in 0..COUNT {
            ties.present[value].set(true);
            order.push(rng.u64(..keys), value, &ties);
            if rng.u8(..3) == 0 {
                leave(order.pop(&ties).unwrap().1);
            }
            order.sweep(1, |value| value % 5 != 0 || !ties.present[value].replace(false), &ties);
        }
        let mut last = 0;
        while let Some((key, value)) = order.pop(&ties) {
            assert!(std::mem::replace(&mut last, key) <= key);
            leave(value);
        }
        assert!(!ties.present.iter().any(Cell::get));
    }
}
