//! The timer's errors.

use std::error::Error;
use std::{fmt, io};

/// Why a [`Timer`](crate::Timer) could not start, take a job or finish a sleep.
///
/// ```
/// use mrpq::{Timer, TimerError};
/// use std::time::Duration;
///
/// assert_eq!(Timer::new(Duration::ZERO).unwrap_err(), TimerError::ZeroResolution);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimerError {
    /// The resolution is zero.
    ZeroResolution,
    /// The period is zero.
    ZeroPeriod,
    /// The system would not start the timer's thread.
    Spawn(io::ErrorKind),
    /// The timer was shut down, or its last clone was dropped.
    ShutDown,
}

impl fmt::Display for TimerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ZeroResolution => f.write_str("the timer's resolution must be above zero"),
            Self::ZeroPeriod => f.write_str("the period must be above zero"),
            Self::Spawn(cause) => write!(f, "the timer's thread could not be started: {cause}"),
            Self::ShutDown => f.write_str("the timer was shut down"),
        }
    }
}

impl Error for TimerError {}

/// Why [`Timer::timeout`](crate::Timer::timeout) gave up on its future.
///
/// ```
/// use futures_lite::future::{block_on, pending};
/// use mrpq::{TimeoutError, Timer};
/// use std::time::Duration;
///
/// let timer = Timer::new(Duration::from_millis(1))?;
/// let outcome = block_on(timer.timeout(Duration::from_millis(2), pending::<()>()));
/// assert_eq!(outcome, Err(TimeoutError::Elapsed));
/// # Ok::<(), mrpq::TimerError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeoutError {
    /// The time ran out.
    Elapsed,
    /// The timer was shut down before the time ran out.
    ShutDown,
}

impl fmt::Display for TimeoutError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Elapsed => f.write_str("the future did not finish in time"),
            Self::ShutDown => TimerError::ShutDown.fmt(f),
        }
    }
}

impl Error for TimeoutError {}
