//! Keys never fall, say when they are shared, and are not shared where people's values lie.

use std::cmp::{Ordering, Reverse};
use std::time::{Duration, Instant, SystemTime};

use super::{ByOrd, Priority, Rank};

/// Pairs of values share a rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Halved(u64);

impl Rank for Halved {
    fn rank(&self) -> u64 {
        self.0 / 2
    }
}

/// The bits of each power of two and its neighbours, and of their complements, in every `apart`th
/// place. Casts make the edges of every integer type from them.
fn edges(apart: usize) -> impl Iterator<Item = u128> + Clone {
    let near_powers = (0..128).rev().step_by(apart).flat_map(|bit| [(1 << bit) - 1, 1 << bit]);
    near_powers.chain(0..3).flat_map(|value: u128| [value, !value])
}

fn pairs<A: Copy, B>(
    first: impl IntoIterator<Item = A>,
    second: impl IntoIterator<Item = B> + Clone,
) -> impl Iterator<Item = (A, B)> {
    first.into_iter().flat_map(move |a| second.clone().into_iter().map(move |b| (a, b)))
}

fn check_one_way<P: Priority>(mut priorities: Vec<P>) {
    priorities.sort_by(|a, b| a.partial_cmp(b).unwrap());
    let base = P::key_base();
    for pair in priorities.windows(2) {
        let [low, high] = [pair[0], pair[1]].map(|priority| P::key_from(&base, priority));
        let is_right = match low.cmp(&high) {
            Ordering::Less => pair[0] < pair[1],
            Ordering::Equal => pair[0] == pair[1] || P::is_shared_key(low),
            Ordering::Greater => false,
        };
        assert!(is_right, "{pair:?} have the keys {low:#x} and {high:#x}");
        let field = P::equal_fields(pair[0], pair[1]);
        assert_eq!(field == P::FIELDS, pair[0] == pair[1], "{pair:?}");
        let key = |priority| P::key_of_field(field, pair[0], priority);
        assert!(field == P::FIELDS || key(pair[0]) <= key(pair[1]), "{pair:?}, field {field}");
    }
}

fn check<P: Priority>(priorities: impl IntoIterator<Item = P>) {
    let priorities = Vec::from_iter(priorities);
    check_one_way(priorities.iter().copied().map(Reverse).collect());
    check_one_way(priorities);
}

/// Alone, before another field, after one, and reversed in the middle.
fn check_everywhere<P: Priority>(priorities: impl IntoIterator<Item = P> + Clone) {
    check(priorities.clone());
    check(pairs(priorities.clone(), [0, 1, u8::MAX]));
    check(pairs([0, 1, 1 << 20, u64::MAX], priorities.clone()));
    let triples = pairs(pairs([-1i8, 0], priorities), [i64::MIN, -1, 0, 1]);
    check(triples.map(|((a, b), c)| (a, Reverse(b), c)));
}

#[test]
fn keys_of_numbers_never_fall() {
    check_everywhere(edges(1).map(|bits| bits as i8));
    check_everywhere(edges(1).map(|bits| bits as u32));
    check_everywhere(edges(1).map(|bits| bits as u64));
    check_everywhere(edges(1).map(|bits| bits as i64));
    check_everywhere(edges(1));
    check_everywhere(edges(1).map(|bits| bits as i128));
    let ends = [-0.0, f64::INFINITY, f64::NEG_INFINITY];
    let floats = edges(1).map(|bits| f64::from_bits(bits as u64)).filter(|float| !float.is_nan());
    check_everywhere(floats.clone().chain(ends));
    check_everywhere(floats.chain(ends).map(|float| float as f32));
}

#[test]
fn keys_of_times_and_ranks_never_fall() {
    let durations = || {
        let nanos = edges(1).map(|bits| Duration::from_nanos(bits as u64));
        nanos.chain(edges(1).map(|bits| Duration::from_secs(bits as u64)))
    };
    check_everywhere(durations());
    let now = Instant::now();
    check_everywhere(
        durations().flat_map(|by| [now.checked_add(by), now.checked_sub(by)]).flatten(),
    );
    let now = SystemTime::now();
    check_everywhere(
        durations().flat_map(|by| [now.checked_add(by), now.checked_sub(by)]).flatten(),
    );
    check_everywhere(edges(1).map(|bits| Halved(bits as u64)));
}

#[test]
fn keys_of_bools_options_and_compared_values_never_fall() {
    check_everywhere([false, true]);
    check_everywhere([None, Some(None), Some(Some(0u8)), Some(Some(u8::MAX))]);
    check_everywhere(edges(1).map(|bits| Some(bits as u64)).chain([None]));
    check(edges(1).map(Some).chain([None]));
    check_everywhere(['a', 'b', 'z'].map(ByOrd));
}

#[test]
fn keys_of_tuples_never_fall_wherever_the_code_is_cut() {
    let numbers = edges(1).map(|bits| bits as u64);
    check(pairs(numbers.clone(), numbers));
    let numbers = edges(16).map(|bits| bits as i16);
    let halves = Vec::from_iter(pairs(numbers.clone(), numbers));
    check(pairs(halves.clone(), halves.clone()).map(|((a, b), (c, d))| (a, b, c, d)));
    check(pairs(halves, [(0u8, Halved(0)), (0, Halved(1)), (1, Halved(0))]));
}

#[test]
fn common_priorities_need_no_comparison() {
    fn has_its_own_key<P: Priority>(priority: P) -> bool {
        !P::is_shared_key(P::key_from(&P::key_base(), priority))
    }
    let (now, century) = (Instant::now(), Duration::from_secs(100 * 365 * 86_400));
    assert!(has_its_own_key(now + century) && has_its_own_key(Reverse(now)));
    assert!(has_its_own_key(SystemTime::UNIX_EPOCH) && has_its_own_key(century));
    assert!(has_its_own_key(1u128 << 62) && has_its_own_key(-1i128 << 61));
    assert!(has_its_own_key((u8::MAX, u32::MAX)) && has_its_own_key((f32::MAX, i32::MIN)));
    assert!(has_its_own_key((2u64, 1u64 << 48)) && has_its_own_key((Reverse(-9i32), 1u64 << 40)));
    assert!(has_its_own_key((7u8, now + Duration::from_secs(86_400))));
}
