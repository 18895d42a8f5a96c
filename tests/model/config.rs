//! Configs that cannot be made, and what their errors say.

use std::time::Duration;

use mrpq::{Config, ConfigError, Priority};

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
