//! The trade that a resolution makes: speed against rank error.

use std::cell::LazyCell;

use super::Workload;
use super::peers::{LockedHeap, Ours, Peer, RESOLUTION, SLOTS, sliding};
use super::stream::Stream;
use crate::{Case, Sample};

/// The usual stream at several resolutions. The window always covers the same priorities.
pub fn case(usual: Stream) -> Case {
    let mut case = Case::new("resolution", usual.threads());
    for resolution in [RESOLUTION, 1, 16, 64, 256, 4096, 16_384, 65_536] {
        let config = sliding(SLOTS * RESOLUTION / resolution, resolution);
        let stream = Stream { config, ..usual };
        // The replay is deterministic, so once serves every round.
        let errors = LazyCell::new(move || rank_errors::<Ours>(stream));
        case = case.with(format!("mrpq-{resolution}"), move || {
            let ns = stream.run::<Ours, u64>().ns;
            let (mean, max) = *errors;
            let figures = vec![
                ("resolution", resolution as f64),
                ("rank_error_mean", mean),
                ("rank_error_max", f64::from(max)),
            ];
            Sample { ns, figures }
        });
    }
    case.with(<LockedHeap as Peer>::NAME, move || usual.run::<LockedHeap, u64>())
}

/// The mean and the most, over all pops, of how many smaller priorities were queued.
///
/// One thread replays the stream with a pop after each insert, so that the count is exact.
fn rank_errors<Q: Peer>(stream: Stream) -> (f64, u32) {
    let (producer, mut consumer) = Q::open(stream.config);
    let mut queued = Census::up_to(stream.priorities().max().unwrap_or(0));
    let (mut sum, mut max) = (0.0, 0);
    for (index, priority) in stream.priorities().enumerate() {
        Q::insert(&producer, priority, index as u64);
        queued.add(priority, 1);
        if index >= stream.queued {
            let (popped, _) = Q::pop(&mut consumer).expect("an element was just inserted");
            queued.add(popped, -1);
            let error = queued.below(popped);
            sum += f64::from(error);
            max = max.max(error);
        }
    }
    (sum / stream.streamed as f64, max)
}

/// A Fenwick tree that counts the queued elements by priority.
pub(super) struct Census(Vec<u32>);

impl Census {
    pub(super) fn up_to(highest: u64) -> Self {
        Self(vec![0; highest as usize + 1])
    }

    pub(super) fn add(&mut self, priority: u64, change: i32) {
        let mut index = priority as usize;
        while let Some(count) = self.0.get_mut(index) {
            *count = count.wrapping_add_signed(change);
            index |= index + 1;
        }
    }

    pub(super) fn below(&self, priority: u64) -> u32 {
        let (mut end, mut count) = (priority as usize, 0);
        while end > 0 {
            count += self.0[end - 1];
            end &= end - 1;
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;

    #[test]
    fn a_heap_has_no_rank_error() {
        let stream = Stream::usual(Settings { shrink: 1000, seed: 1 });
        assert_eq!(rank_errors::<LockedHeap>(stream), (0.0, 0));
    }

    #[test]
    fn falling_priorities_in_one_slot_each_overtake_all_that_are_queued() {
        let usual = Stream::usual(Settings::FULL);
        let stream = Stream { queued: 9, streamed: 50, pattern: |d| 99 - d.sequence, ..usual };
        assert_eq!(rank_errors::<Ours>(stream), (9.0, 9));
    }
}
