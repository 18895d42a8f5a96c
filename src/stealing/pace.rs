//! How often a worker looks at other shards, and at how many.
//!
//! A look costs a cache miss for each shard, which tiny tasks cannot afford at every pop and long
//! ones do not notice. So each look reads the clock, and plans the next by how long the pops took.

use crate::sync::Stopwatch;

/// The most pops from one look to the next.
pub(super) const LONGEST_STRIDE: u32 = 80;
/// The time from one glance to the next. A stolen element costs about a microsecond, and the nearer
/// two shards are kept, the more are stolen.
const PERIOD_NANOS: u64 = 20_000;
/// Longer tasks pay for one shard with each so much of their time.
const NANOS_A_SHARD: u64 = 2000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Look {
    /// At a shard or two. The next look comes after this many pops.
    Glance { stride: u32 },
    /// At this many shards, for the least of their fronts. The next pop looks again.
    Survey { shards: usize },
}

impl Look {
    /// The look that suits a worker whose last `pops` took the stopwatch's lap.
    pub(super) fn after(pops: u32, stopwatch: &mut Stopwatch) -> Self {
        let lap = u64::try_from(stopwatch.lap().as_nanos()).unwrap_or(u64::MAX);
        Self::for_tasks_of(lap / u64::from(pops.max(1)))
    }

    /// The pops until the next look.
    pub(super) fn stride(self) -> u32 {
        if let Self::Glance { stride } = self { stride } else { 1 }
    }

    /// How many to look at, in a pool of `all`. A large pool's shards would drift far apart before
    /// glances at one came round.
    pub(super) fn shards(self, all: usize) -> usize {
        if let Self::Survey { shards } = self { shards } else { all.ilog2().div_ceil(3) as usize }
    }

    fn for_tasks_of(nanos: u64) -> Self {
        match PERIOD_NANOS / nanos.max(1) {
            0 | 1 => {
                Self::Survey { shards: (nanos / NANOS_A_SHARD).try_into().unwrap_or(usize::MAX) }
            }
            stride => Self::Glance { stride: stride.min(LONGEST_STRIDE.into()) as u32 },
        }
    }
}

#[cfg(all(test, not(mrpq_loom)))]
mod tests {
    use super::*;

    #[test]
    fn looks_grow_more_frequent_and_then_wider_as_tasks_lengthen() {
        let looks = [0, 100, 1000, 10_000, 10_001, 100_000].map(Look::for_tasks_of);
        let glances = [80, 80, 20, 2].map(|stride| Look::Glance { stride });
        assert_eq!(looks[..4], glances);
        assert_eq!(looks[4..], [5, 50].map(|shards| Look::Survey { shards }));
    }
}
