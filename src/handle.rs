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
    pub(crate) const BLOCK: u64 = 1 << 12;

    /// The first of a block of stamps, which is a multiple of its length, and above all before it.
    #[cold]
    pub(crate) fn reserve() -> u64 {
        static NEXT: AtomicU64 = AtomicU64::new(Stamps::BLOCK);
        // Relaxed: only the order of the results matters.
        NEXT.fetch_add(Self::BLOCK, Ordering::Relaxed)
    }

    /// The first of the `count` stamps that follow those from `first`, in a block that the caller
    /// uses that many at a time.
    #[inline]
    pub(crate) fn after(first: u64, count: u64) -> u64 {
        Some(first + count).filter(|next| next % Self::BLOCK != 0).unwrap_or_else(Self::reserve)
    }

    #[inline]
    pub(crate) fn fresh(&mut self) -> u64 {
        if self.reserved.is_empty() {
            let start = Self::reserve();
            self.reserved = start..start + Self::BLOCK;
        }
        self.reserved.start += 1;
        self.reserved.start - 1
    }
}
