//! Counts the segments in a range or a far slot, so that it is freed only when it has none.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};

use crate::sync::AtomicU64;

/// Set when the count is zero, and never cleared.
const CONDEMNED: u64 = 1 << 63;

/// A producer enters before it links a segment, and whoever unlinks that segment leaves.
pub(super) struct Tenants(AtomicU64);

impl Tenants {
    pub(super) fn new(count: u64) -> Self {
        Self(AtomicU64::new(count))
    }

    /// Returns false if the storage is condemned, and must be replaced.
    pub(super) fn enter(&self) -> bool {
        // Acquire: pairs with `condemn`, for a caller that goes on to replace the storage.
        self.0.fetch_add(1, Acquire) & CONDEMNED == 0
    }

    /// Returns whether that was the last tenant.
    pub(super) fn leave(&self) -> bool {
        // Release: pairs with `condemn`.
        self.0.fetch_sub(1, Release) == 1
    }

    /// Condemns the storage if it has no tenants. Returns whether it is condemned, by whomever.
    pub(super) fn condemn(&self) -> bool {
        // Acquire: pairs with `leave`. Release: hands that on to other callers, so that whoever
        // sees the storage gone sees why its segments went.
        let outcome = self.0.compare_exchange(0, CONDEMNED, AcqRel, Acquire);
        outcome.err().is_none_or(|word| word & CONDEMNED != 0)
    }
}
