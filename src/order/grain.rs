//! How finely an order cuts its entries into buckets.

/// Small buckets take fewer instructions to sort and to split, but each search among them is longer.
#[derive(Clone, Copy)]
pub(crate) struct Grain {
    /// Less is sorted at a time if pushes move more entries of the front than this, for each that
    /// was sorted.
    pub(super) moves: u8,
    /// A full bucket has at least this many times the square root of all entries, up to a limit.
    pub(super) roots: u8,
    /// The farthest bucket is split at one part in this many of a full one.
    pub(super) early: u8,
}

impl Grain {
    /// For an owner that pushes in runs, whose searches overlap.
    pub(crate) const FINE: Self = Self { moves: 2, roots: 8, early: 8 };
    /// For one that pushes and pops in turn, and so waits for each search.
    pub(crate) const COARSE: Self = Self { moves: 4, roots: 10, early: 1 };
}
