//! Configs that cannot be made, and what their errors say.

use std::cmp::Reverse;
use std::time::{Duration, Instant};

use mrpq::{Config, ConfigError, Priority};

use crate::draw::Level;

/// The error of `fixed`, which must also be that of `sliding`.
fn refusal<P: Priority>(start: P, end: P, resolution: P::Step) -> Option<ConfigError> {
    let error = Config::fixed(start..end, resolution).err();
    assert_eq!(Config::sliding(start..end, resolution).err(), error);
    error
}

#[test]
fn a_resolution_must_be_positive_and_finite() {
    let error = Some(ConfigError::InvalidResolution);
    for resolution in [0.0, -0.0, -1.0, f64::INFINITY, f64::NAN] {
        assert_eq!(refusal(0.0, 1.0, resolution), error);
        assert_eq!(Config::sparse(0.0, resolution).err(), error);
    }
    assert_eq!([refusal(0, 9, 0), refusal(0, 9, -1), refusal(0, 9, i32::MIN)], [error; 3]);
    assert_eq!(refusal(Duration::ZERO, Duration::MAX, Duration::ZERO), error);
}

#[test]
fn an_origin_must_be_finite() {
    for origin in [f32::NEG_INFINITY, f32::INFINITY, f32::NAN] {
        assert_eq!(refusal(origin, 1.0, 1.0), Some(ConfigError::InvalidOrigin));
        assert_eq!(Config::sparse(origin, 1.0).err(), Some(ConfigError::InvalidOrigin));
    }
}

#[test]
fn a_range_must_not_be_empty() {
    let errors = [refusal(5, 5, 1), refusal(5, i8::MIN, 1), refusal(0.0, f64::NAN, 1.0)];
    assert_eq!(errors, [Some(ConfigError::EmptyRange); 3]);
}

#[test]
fn a_table_has_at_most_two_to_the_24_slots() {
    assert_eq!([refusal(0, 3 << 24, 3), refusal(0.0, 16_777_216.0, 1.0)], [None; 2]);
    let errors = [
        refusal(0, (3 << 24) + 1, 3),
        refusal(0.0, 16_777_216.5, 1.0),
        refusal(i64::MIN, i64::MAX, 1),
        refusal(0.0, f64::INFINITY, 1.0),
        refusal(f64::MIN, f64::MAX, 5e-324),
        refusal(Duration::ZERO, Duration::MAX, Duration::from_nanos(1)),
    ];
    assert_eq!(errors, [Some(ConfigError::TooManySlots); 6]);
}

#[test]
fn each_error_says_what_to_change() {
    for (error, advice) in [
        (ConfigError::InvalidResolution, "resolution must be positive"),
        (ConfigError::InvalidOrigin, "must be finite"),
        (ConfigError::EmptyRange, "end must be above its start"),
        (ConfigError::TooManySlots, "coarser resolution"),
    ] {
        assert!(error.to_string().contains(advice), "{error}");
    }
}

#[test]
fn ranges_of_compound_priorities_are_checked_in_their_own_order() {
    assert_eq!(refusal(Reverse(3 << 24), Reverse(0), 3), None);
    assert_eq!(refusal(Reverse(3 << 24), Reverse(-1), 3), Some(ConfigError::TooManySlots));
    assert_eq!(refusal(i128::MIN, i128::MAX, 1 << 104), None);
    assert_eq!(refusal(0, u128::MAX, 1), Some(ConfigError::TooManySlots));
    assert_eq!([refusal((5, 0), (5, 1), 1), refusal(Level::High, Level::Low, 1)], [None; 2]);
    let empty = [
        refusal(Reverse(0), Reverse(9), 1),
        refusal((5, 1), (5, 1), 1),
        refusal((0, 0.0), (9, f32::NAN), 1),
        refusal(Level::Low, Level::High, 1),
    ];
    assert_eq!(empty, [Some(ConfigError::EmptyRange); 4]);
    assert_eq!(refusal((0, f32::NAN), (9, 0.0), 1), Some(ConfigError::InvalidOrigin));
    let unusable = [refusal(Level::High, Level::Low, 0), refusal(0i128, 9, -1)];
    assert_eq!(unusable, [Some(ConfigError::InvalidResolution); 2]);
}

#[test]
fn the_default_is_exact_and_has_no_resolution() {
    assert_eq!(Config::<Level>::default().resolution(), 0);
    assert_eq!(Config::<(Reverse<Instant>, f32)>::exact().resolution(), Duration::ZERO);
    assert_eq!(
        format!("{:?}", Config::<u8>::default().bounded(3)),
        "Config { table: Exact, resolution: 0, stable: true, capacity: Some(3) }"
    );
}
