//! Every type of priority, out to its ends.

use std::fmt::Debug;
use std::time::{Duration, Instant, SystemTime};

use mrpq::{Config, InsertError, Priority, RescheduleError};

use crate::subject::Kind;

test_both!(
    the_ends_of_every_type_are_kept_removable_and_never_early,
    slots_are_exact_over_a_whole_integer_type,
    awkward_resolutions_give_each_element_once_and_on_time,
    a_fixed_range_refuses_what_is_outside_it,
    nan_is_refused_and_never_due,
);

/// `rising` holds priorities of different slots, lowest first.
fn check_ends<P: Priority + Debug>(kind: Kind, window: [P; 2], step: P::Step, rising: &[P]) {
    for config in [Config::sliding(window[0]..window[1], step), Config::sparse(window[0], step)] {
        let mut queue = kind.build(config.unwrap());
        for (handle, &priority) in queue.put_all(rising.iter().copied()).into_iter().zip(rising) {
            assert_eq!(queue.remove(handle), Some((priority, ())));
        }
        queue.put_all(rising.iter().copied().rev());
        for &now in rising {
            assert_eq!([queue.pop_due(now), queue.pop_due(now)], [Some((now, ())), None]);
        }
    }
}

fn the_ends_of_every_type_are_kept_removable_and_never_early(kind: Kind) {
    macro_rules! integers {
        ($($integer:ty),*) => {$({
            let (min, max) = (<$integer>::MIN, <$integer>::MAX);
            for window in [[min, min + 70], [5, 70], [max - 70, max]] {
                check_ends(kind, window, 1, &[min, min + 1, 9, max - 1, max]);
                check_ends(kind, window, 7, &[min, 9, max]);
            }
        })*};
    }
    integers!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);
    check_ends(kind, [0.0, 9.0], 0.1, &[f64::NEG_INFINITY, -1e9, -5e-324, 0.0, 1e9, f64::INFINITY]);
    check_ends(kind, [0.0, 9.0], 0.1, &[f32::MIN, -1.0, 0.0, f32::MAX]);

    let (tick, day) = (Duration::from_nanos(1), Duration::from_secs(86_400));
    check_ends(kind, [day, day + 99 * tick], tick, &[Duration::ZERO, day, Duration::MAX]);
    let now = Instant::now() + day;
    check_ends(kind, [now, now + 99 * tick], tick, &[now - tick, now, now + 36_500 * day]);
    let epoch = SystemTime::UNIX_EPOCH;
    check_ends(kind, [epoch, epoch + 9 * day], day, &[epoch - day, epoch, epoch + 365_000 * day]);
}

fn slots_are_exact_over_a_whole_integer_type(kind: Kind) {
    let mut priorities = Vec::from_iter(i8::MIN..=i8::MAX);
    fastrand::Rng::with_seed(1).shuffle(&mut priorities);
    for origin in [i8::MIN, -3, 0, 100] {
        for resolution in [1, 3, 7, 64, i8::MAX] {
            let mut queue = kind.build(Config::sliding(origin..origin + 20, resolution).unwrap());
            queue.put_all(priorities.iter().copied());
            let mut expected = priorities.clone();
            expected
                .sort_by_key(|&p| (i32::from(p) - i32::from(origin)).div_euclid(resolution.into()));
            assert_eq!(queue.pop_priorities(), expected);
        }
    }
}

fn awkward_resolutions_give_each_element_once_and_on_time(kind: Kind) {
    let mut random = fastrand::Rng::with_seed(1);
    for (origin, resolution) in [(0.0, 3.0), (0.0, 7.0), (0.0, 0.1), (1.7e9, 0.1), (1.7e9, 3.0)] {
        let window = origin..origin + 50.0 * resolution;
        let mut queue = kind.build(Config::sliding(window, resolution).unwrap());
        let tick = |index: i32| origin + f64::from(index) * resolution / 4.0;
        let mut waiting = Vec::from_iter((0..2000).map(|_| Some(tick(random.i32(-100..900)))));
        for (index, priority) in waiting.iter().enumerate() {
            queue.put(priority.unwrap(), index);
        }
        for index in -100..905 {
            while let Some((priority, value)) = queue.pop_due(tick(index)) {
                assert_eq!(waiting[value].take(), Some(priority));
                // A tick that is on a slot's edge may round to either side of it.
                assert!((tick(index - 4)..=tick(index)).contains(&priority));
            }
        }
        assert!(waiting.iter().all(Option::is_none));
    }
}

fn a_fixed_range_refuses_what_is_outside_it(kind: Kind) {
    let mut queue = kind.build(Config::fixed(-5..6, 4).unwrap());
    for outside in [i32::MIN, -6, 6, i32::MAX] {
        assert_eq!(queue.insert(outside, ()), Err(InsertError::OutOfRange(())));
    }
    queue.put_all([5, 3, 2, -5]);
    assert_eq!(queue.pop_priorities(), [-5, 2, 5, 3]);

    let mut queue = kind.build(Config::fixed(-1.0..1.0, 0.5).unwrap());
    let below_the_end = 1.0 - f64::EPSILON / 2.0;
    queue.put_all([below_the_end, 0.5, -1.0]);
    assert_eq!(queue.insert(1.0, ()), Err(InsertError::OutOfRange(())));
    assert_eq!(queue.pop_priorities(), [-1.0, below_the_end, 0.5]);
}

fn nan_is_refused_and_never_due(kind: Kind) {
    let range = || 0.0..9.0;
    for config in
        [Config::fixed(range(), 1.0), Config::sliding(range(), 1.0), Config::sparse(0.0, 1.0)]
    {
        let mut queue = kind.build(config.unwrap());
        let mut handle = queue.put(1.0, 'a');
        assert_eq!(queue.insert(f64::NAN, 'b'), Err(InsertError::NotANumber('b')));
        assert_eq!(queue.reschedule(&mut handle, f64::NAN), Err(RescheduleError::NotANumber));
        assert_eq!(queue.pop_due(f64::NAN), None);
        assert_eq!(queue.pop_all(), [(1.0, 'a')]);
    }
}
