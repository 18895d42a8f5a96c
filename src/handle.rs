//! The name of a queued element.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

/// Names one queued element, so that it can be removed or rescheduled.
///
/// A handle is spent once its element has left or was rescheduled. A spent handle, or another
/// queue's, touches nothing, however old. Dropping a handle does nothing.
///
/// ```
/// use mrpq::{Config, channel};
///
/// let (producer, _consumer) = channel(Config::sparse(0, 10)?);
/// let handle = producer.insert(25, "job")?;
/// assert_eq!(producer.remove(handle), Some((25, "job")));
/// assert_eq!(producer.remove(handle), None);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Handle {
    /// Must match the stamp of the storage at `place`. No two queues ever share a stamp, so it is
    /// both the generation and the queue's identity.
    pub(crate) stamp: u64,
    /// Where the element is, in a form that is the queue's own business.
    pub(crate) place: u64,
}

/// A supply of stamps that are never zero and never repeat in this process.
#[derive(Debug, Default)]
pub(crate) struct Stamps {
    reserved: Range<u64>,
}

impl Stamps {
    /// Stamps reserved at a time. The supply lasts for 2<sup>52</sup> reservations: over a century
    /// at a million a second.
    const BLOCK: u64 = 1 << 12;

    #[inline]
    pub(crate) fn fresh(&mut self) -> u64 {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        if self.reserved.is_empty() {
            // Relaxed: only the uniqueness of the result matters.
            let start = NEXT.fetch_add(Self::BLOCK, Ordering::Relaxed);
            self.reserved = start..start + Self::BLOCK;
        }
        self.reserved.start += 1;
        self.reserved.start - 1
    }
}
