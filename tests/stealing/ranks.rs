//! A `Rank` or an `Ord` that lies or panics may spoil a pool's order, and nothing else.

use std::cell::Cell;
use std::cmp::Ordering;
use std::panic::catch_unwind;

use fastrand::Rng;
use mrpq::{Config, Rank, stealing};

use crate::clock::{self, TASKS};
use crate::ends::{Pool, fail, on_end};

thread_local! {
    /// Has the last word on this thread's comparisons.
    pub static ON_COMPARISON: Cell<fn(Ordering) -> Ordering> = const { Cell::new(|it| it) };
    static ON_RANK: Cell<fn(u64) -> u64> = const { Cell::new(|it| it) };
}

/// Ten of these share a rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Coarse(pub u64);

impl Rank for Coarse {
    fn rank(&self) -> u64 {
        ON_RANK.get()(self.0 / 10)
    }
}

impl Ord for Coarse {
    fn cmp(&self, other: &Self) -> Ordering {
        ON_COMPARISON.get()(self.0.cmp(&other.0))
    }
}

impl PartialOrd for Coarse {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

fn delivers_each_value_once() {
    let (mut pool, mut rng): (Pool<Coarse>, _) = (stealing(Config::exact(), 3), Rng::with_seed(1));
    let (mut accepted, mut left) = (Vec::new(), Vec::new());
    for value in 0..3000 {
        clock::pass(TASKS[value as usize / 750]);
        let (end, [first, second]) = (rng.usize(..4), [(); 2].map(|()| Coarse(rng.u64(..50))));
        let inserted = catch_unwind(|| on_end!(pool, end, |end| end.insert(first, value)).unwrap());
        let Ok(handle) = inserted else { continue };
        accepted.push(value);
        match rng.u8(..8) {
            0 => _ = catch_unwind(|| pool.0.reschedule(&mut { handle }, second).unwrap()),
            1 => assert!(pool.0.peek_priority().is_some()),
            2 => left.push(pool.0.remove(handle).unwrap().1),
            3..6 => left.push(pool.1[end % 3].pop().unwrap().1),
            _ => {}
        }
    }
    left.extend(std::iter::from_fn(|| Some(pool.1[0].pop()?.1)));
    left.sort_unstable();
    assert!(accepted.len() > 2000 && left == accepted);
}

#[test]
fn each_value_leaves_once_whatever_a_comparison_answers() {
    fastrand::seed(1);
    let vices: [fn(Ordering) -> Ordering; 4] = [
        |_| Ordering::Less,
        |_| Ordering::Greater,
        |_| fastrand::i8(-1..=1).cmp(&0),
        |truth| if fastrand::u8(..8) == 0 { fail() } else { truth },
    ];
    for vice in vices {
        ON_COMPARISON.set(vice);
        delivers_each_value_once();
    }
}

#[test]
fn each_value_leaves_once_whatever_its_rank_is() {
    fastrand::seed(1);
    let vices: [fn(u64) -> u64; 3] = [
        |truth| !truth,
        |_| fastrand::u64(..) >> fastrand::u32(..64),
        |truth| if fastrand::u8(..64) == 0 { fail() } else { truth },
    ];
    for vice in vices {
        ON_RANK.set(vice);
        delivers_each_value_once();
    }
}
