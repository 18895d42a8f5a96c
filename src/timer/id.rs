//! The name of a timer's job.

use crate::Handle;

/// Names a job of a [`Timer`](crate::Timer), through every repeat and reschedule.
///
/// The id of a finished job, or of another timer's, touches nothing. Dropping an id does nothing.
///
/// ```
/// use mrpq::Timer;
/// use std::time::Duration;
///
/// let timer = Timer::new(Duration::from_millis(1))?;
/// let id = timer.after(Duration::from_secs(3600), || println!("an hour has passed"))?;
/// assert!(timer.cancel(id));
/// assert!(!timer.cancel(id));
/// # Ok::<(), mrpq::TimerError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TimerId(pub(super) Name);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Name {
    /// The handle that the job was first given.
    Once(Handle),
    /// A number that no other job in the process has.
    Periodic(u64),
}

/// Stands for an id in an ordered map.
pub(super) type Key = (u64, u64);

impl TimerId {
    pub(super) fn key(self) -> Key {
        match self.0 {
            Name::Once(Handle { stamp, place }) => (stamp, place),
            // No handle's stamp is zero.
            Name::Periodic(number) => (0, number),
        }
    }
}
