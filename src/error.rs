//! One error type for each operation of the queues.

use std::error::Error;
use std::fmt;

/// The most slots that a table may have.
pub(crate) const MAX_SLOTS: u64 = 1 << 24;

/// Why a [`Config`](crate::Config) could not be made.
///
/// ```
/// use mrpq::{Config, ConfigError};
///
/// assert_eq!(Config::fixed(0..u64::MAX, 1).unwrap_err(), ConfigError::TooManySlots);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConfigError {
    /// The resolution is zero, negative, infinite or NaN.
    InvalidResolution,
    /// The origin, or the start of the range, is infinite or NaN.
    InvalidOrigin,
    /// The end of the range is not above its start.
    EmptyRange,
    /// The range holds more than 2<sup>24</sup> slots.
    TooManySlots,
    /// The priority, or a tuple's first field, is an `Option` or a [`ByOrd`](crate::ByOrd), whose
    /// values have no distances to cut into slots.
    NoSlots,
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::InvalidResolution => f.write_str("the resolution must be positive and finite"),
            Self::InvalidOrigin => {
                f.write_str("the origin, or the start of the range, must be finite")
            }
            Self::EmptyRange => f.write_str("the range is empty: its end must be above its start"),
            Self::TooManySlots => write!(
                f,
                "the range holds more than {MAX_SLOTS} slots: \
                 use a coarser resolution, a shorter range or a sparse table"
            ),
            Self::NoSlots => f.write_str(
                "an `Option` or a `ByOrd` has no distances to cut into slots: use `Config::exact`",
            ),
        }
    }
}

impl Error for ConfigError {}

/// Why an insert was refused. It holds the value, so nothing is lost.
///
/// ```
/// use mrpq::{Config, InsertError, channel};
///
/// let (producer, _consumer) = channel(Config::fixed(0..10, 1)?);
/// let error = producer.insert(10, "job").unwrap_err();
/// assert!(matches!(error, InsertError::OutOfRange(_)));
/// assert_eq!(error.into_inner(), "job");
/// # Ok::<(), mrpq::ConfigError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum InsertError<T> {
    /// The queue is bounded and has no room.
    Full(T),
    /// The queue was closed, or its consumer was dropped.
    Closed(T),
    /// The priority is outside a fixed table's range.
    OutOfRange(T),
    /// The priority is NaN.
    NotANumber(T),
}

impl<T> InsertError<T> {
    /// Gives back the value that was refused.
    pub fn into_inner(self) -> T {
        let (Self::Full(value)
        | Self::Closed(value)
        | Self::OutOfRange(value)
        | Self::NotANumber(value)) = self;
        value
    }

    /// Whether the queue had no room.
    #[must_use]
    pub fn is_full(&self) -> bool {
        matches!(self, Self::Full(_))
    }

    /// Whether the queue was closed.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        matches!(self, Self::Closed(_))
    }
}

impl<T> fmt::Debug for InsertError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Full(_) => "Full(..)",
            Self::Closed(_) => "Closed(..)",
            Self::OutOfRange(_) => "OutOfRange(..)",
            Self::NotANumber(_) => "NotANumber(..)",
        })
    }
}

impl<T> fmt::Display for InsertError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Full(_) => "the queue is full",
            Self::Closed(_) => "the queue is closed",
            Self::OutOfRange(_) => OUT_OF_RANGE,
            Self::NotANumber(_) => NOT_A_NUMBER,
        })
    }
}

impl<T> Error for InsertError<T> {}

const OUT_OF_RANGE: &str = "the priority is out of the queue's fixed range";
const NOT_A_NUMBER: &str = "the priority is not a number";
const ENDED: &str = "the queue is empty, and is closed or has no producers";

/// Why a reschedule was refused. The element, if it is still queued, stays where it was.
///
/// ```
/// use mrpq::{Config, RescheduleError, channel};
///
/// let (producer, mut consumer) = channel(Config::fixed(0..10, 1)?);
/// let mut handle = producer.insert(3, "job")?;
/// assert_eq!(producer.reschedule(&mut handle, 99), Err(RescheduleError::OutOfRange));
/// assert_eq!(consumer.pop(), Some((3, "job")));
/// assert_eq!(producer.reschedule(&mut handle, 5), Err(RescheduleError::Spent));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RescheduleError {
    /// The handle's element has left or was rescheduled, or the handle is another queue's.
    Spent,
    /// The priority is outside a fixed table's range.
    OutOfRange,
    /// The priority is NaN.
    NotANumber,
}

impl fmt::Display for RescheduleError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Spent => "the handle is spent, or belongs to another queue",
            Self::OutOfRange => OUT_OF_RANGE,
            Self::NotANumber => NOT_A_NUMBER,
        })
    }
}

impl Error for RescheduleError {}

/// The queue is empty, and is closed or has no producers.
///
/// ```
/// use mrpq::{Config, RecvError, channel};
///
/// let (producer, mut consumer) = channel::<u32, ()>(Config::sparse(0, 1)?);
/// drop(producer);
/// assert_eq!(consumer.recv(), Err(RecvError));
/// # Ok::<(), mrpq::ConfigError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecvError;

impl fmt::Display for RecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(ENDED)
    }
}

impl Error for RecvError {}

/// Why `try_recv` gave no element.
///
/// ```
/// use mrpq::TryRecvError;
///
/// let (producer, mut consumer) = mrpq::unbounded::<u32, ()>();
/// assert_eq!(consumer.try_recv(), Err(TryRecvError::Empty));
/// drop(producer);
/// assert_eq!(consumer.try_recv(), Err(TryRecvError::Closed));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TryRecvError {
    /// The queue is empty, but more may come.
    Empty,
    /// The queue is empty, and is closed or has no producers.
    Closed,
}

impl TryRecvError {
    /// Whether more may come.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Empty)
    }

    /// Whether the channel has ended.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        matches!(self, Self::Closed)
    }
}

impl From<RecvError> for TryRecvError {
    fn from(_: RecvError) -> Self {
        Self::Closed
    }
}

impl fmt::Display for TryRecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "the queue is empty",
            Self::Closed => ENDED,
        })
    }
}

impl Error for TryRecvError {}

/// Why a wait with a timeout gave no element.
///
/// ```
/// use mrpq::{Config, RecvTimeoutError, channel};
/// use std::time::Duration;
///
/// let (_producer, mut consumer) = channel::<u32, ()>(Config::sparse(0, 1)?);
/// assert_eq!(consumer.recv_timeout(Duration::ZERO), Err(RecvTimeoutError::Timeout));
/// # Ok::<(), mrpq::ConfigError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RecvTimeoutError {
    /// The time ran out first.
    Timeout,
    /// The queue is empty, and is closed or has no producers.
    Closed,
}

impl From<RecvError> for RecvTimeoutError {
    fn from(_: RecvError) -> Self {
        Self::Closed
    }
}

impl fmt::Display for RecvTimeoutError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Timeout => "timed out waiting for an element",
            Self::Closed => ENDED,
        })
    }
}

impl Error for RecvTimeoutError {}

/// Why a config has no slot for a priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    OutOfRange,
    NotANumber,
}

impl Refusal {
    pub(crate) fn with<T>(self, value: T) -> InsertError<T> {
        match self {
            Self::OutOfRange => InsertError::OutOfRange(value),
            Self::NotANumber => InsertError::NotANumber(value),
        }
    }
}

impl From<Refusal> for RescheduleError {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::OutOfRange => Self::OutOfRange,
            Refusal::NotANumber => Self::NotANumber,
        }
    }
}
