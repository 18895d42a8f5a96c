//! A channel's counters.

/// What a channel has done since it was made, and what it holds.
///
/// The counts never fall, and are exact when no call is under way. Keeping them adds no shared
/// write to an insert, a pop or a removal.
///
/// ```
/// use mrpq::{Config, channel};
///
/// let (producer, mut consumer) = channel(Config::sliding(0..100, 10)?);
/// producer.insert(5, "near")?;
/// producer.insert(5000, "far")?;
/// consumer.pop();
/// let stats = producer.stats();
/// assert_eq!((stats.len, stats.inserted, stats.popped, stats.beyond_window), (1, 2, 1, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Elements in the queue.
    pub len: usize,
    /// Inserts accepted.
    pub inserted: u64,
    /// Elements that the consumer took, or dropped when it was dropped.
    pub popped: u64,
    /// Elements removed by handle.
    pub removed: u64,
    /// Reschedules that succeeded.
    pub rescheduled: u64,
    /// Inserts refused, for any reason.
    pub refused: u64,
    /// Inserts and reschedules below a sliding window's first slot.
    ///
    /// A thread looks at the window once for a run of up to 60 elements in one slot, and a short
    /// slide may wait for as many pops. This count and the next can lag by that much.
    pub behind_window: u64,
    /// Inserts and reschedules above a sliding window's last slot. If they are many, widen it.
    pub beyond_window: u64,
    /// Inserts and reschedules into a busy slot of the table, which their own thread sorted.
    pub routed_to_table: u64,
    /// All other inserts and reschedules, which went through the log for the consumer to sort.
    pub routed_to_log: u64,
    /// About how many bytes the queue has allocated, without what its values own.
    pub bytes_held: usize,
}

impl Stats {
    /// Of two queues together.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            len: self.len + other.len,
            inserted: self.inserted + other.inserted,
            popped: self.popped + other.popped,
            removed: self.removed + other.removed,
            rescheduled: self.rescheduled + other.rescheduled,
            refused: self.refused + other.refused,
            behind_window: self.behind_window + other.behind_window,
            beyond_window: self.beyond_window + other.beyond_window,
            routed_to_table: self.routed_to_table + other.routed_to_table,
            routed_to_log: self.routed_to_log + other.routed_to_log,
            bytes_held: self.bytes_held + other.bytes_held,
        }
    }
}
