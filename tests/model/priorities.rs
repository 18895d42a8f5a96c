//! Every type of priority, out to its ends.

use std::cmp::Reverse;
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
    nan_is_refused_inside_a_tuple_or_a_reverse,
    the_two_zeros_are_equal_and_each_comes_back,
    an_exact_config_tells_apart_what_a_far_origin_rounds_together,
    a_reversed_range_is_cut_downwards_from_its_start,
);

/// `rising` holds priorities of different slots, lowest first.
fn check_ends<P: Priority + Debug>(kind: Kind, window: [P; 2], step: P::Step, rising: &[P]) {
    let sliding = Config::sliding(window[0]..window[1], step);
    for config in [sliding, Config::sparse(window[0], step), Ok(Config::exact())] {
        // The values are those of `every_type`, so that each queue is compiled once.
        let mut queue = kind.build::<P, u32>(config.unwrap());
        let handles = Vec::from_iter(rising.iter().map(|&priority| queue.put(priority, 0)));
        for (handle, &priority) in handles.into_iter().zip(rising) {
            assert_eq!(queue.remove(handle), Some((priority, 0)));
        }
        for &priority in rising.iter().rev() {
            queue.put(priority, 0);
        }
        for &now in rising {
            assert_eq!([queue.pop_due(now), queue.pop_due(now)], [Some((now, 0)), None]);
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
    let [fixed, sliding] = [Config::fixed(range(), 1.0), Config::sliding(range(), 1.0)];
    for config in [fixed, sliding, Config::sparse(0.0, 1.0), Ok(Config::exact())] {
        let mut queue = kind.build(config.unwrap());
        let mut handle = queue.put(1.0, 'a');
        assert_eq!(queue.insert(f64::NAN, 'b'), Err(InsertError::NotANumber('b')));
        assert_eq!(queue.reschedule(&mut handle, f64::NAN), Err(RescheduleError::NotANumber));
        assert_eq!(queue.pop_due(f64::NAN), None);
        assert_eq!(queue.pop_all(), [(1.0, 'a')]);
    }
}

fn nan_is_refused_inside_a_tuple_or_a_reverse(kind: Kind) {
    let at = |first: f32, second: f64| (first, Reverse(second));
    for config in [Config::fixed(at(0.0, 0.0)..at(9.0, 0.0), 1.0).unwrap(), Config::exact()] {
        let mut queue = kind.build::<_, u32>(config);
        let mut handle = queue.put(at(1.0, 1.0), 1);
        for nan in [at(f32::NAN, 1.0), at(5.0, f64::NAN)] {
            assert_eq!(queue.insert(nan, 2), Err(InsertError::NotANumber(2)));
            assert_eq!(queue.reschedule(&mut handle, nan), Err(RescheduleError::NotANumber));
        }
        assert_eq!(queue.pop_due(at(f32::NAN, 1.0)), None);
        assert_eq!(queue.pop_all(), [(at(1.0, 1.0), 1)]);
    }
}

fn the_two_zeros_are_equal_and_each_comes_back(kind: Kind) {
    let mut queue = kind.build::<f64, u32>(Config::exact());
    for (priority, value) in [5e-324, 0.0, -0.0, 0.0, -5e-324].into_iter().zip(0..) {
        queue.put(priority, value);
    }
    let due = std::iter::from_fn(|| queue.pop_due(-0.0));
    let signs = Vec::from_iter(due.map(|(priority, value)| (priority.is_sign_negative(), value)));
    assert_eq!(signs, [(true, 4), (false, 1), (true, 2), (false, 3)]);
}

fn an_exact_config_tells_apart_what_a_far_origin_rounds_together(kind: Kind) {
    let too_fine = Config::sparse(1e17, 1.0).unwrap();
    for (config, due) in [(too_fine, None), (Config::exact(), Some((0.0, 2)))] {
        let mut queue = kind.build::<f64, u32>(config);
        queue.put(7.0, 1);
        queue.put(0.0, 2);
        assert_eq!(queue.pop_due(6.0), due);
    }
}

fn a_reversed_range_is_cut_downwards_from_its_start(kind: Kind) {
    let mut queue = kind.build::<_, u32>(Config::fixed(Reverse(100u8)..Reverse(0), 10).unwrap());
    for outside in [101, 0] {
        assert_eq!(queue.insert(Reverse(outside), 0), Err(InsertError::OutOfRange(0)));
    }
    for priority in [1, 90, 91, 100, 10] {
        queue.put(Reverse(priority), 0);
    }
    assert_eq!(queue.pop_priorities(), [91, 100, 90, 1, 10].map(Reverse));
}
