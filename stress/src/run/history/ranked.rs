//! A priority for exact histories with ties.
//!
//! The checker tells elements apart by their priorities, so no two may be the same number. This type
//! carries the whole number, and is ordered by its slot alone.

use std::cmp::Ordering;

use mrpq::Rank;

use super::call::RESOLUTION;

/// So that the queue has both ranks and comparisons to sort by.
const SLOTS_A_RANK: u64 = 4;

#[derive(Clone, Copy, Debug)]
pub struct Ranked(u64);

impl Rank for Ranked {
    fn rank(&self) -> u64 {
        self.0 / RESOLUTION / SLOTS_A_RANK
    }
}

impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.0 / RESOLUTION).cmp(&(other.0 / RESOLUTION))
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ranked {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Ranked {}

impl From<u64> for Ranked {
    fn from(number: u64) -> Self {
        Self(number)
    }
}

impl From<Ranked> for u64 {
    fn from(Ranked(number): Ranked) -> Self {
        number
    }
}
