//! Exact order on one thread: four workloads at three sizes, and the inputs that are a cliff for
//! some bucket queues.

use std::collections::BinaryHeap;
use std::hint::black_box;
use std::time::Instant;

use dary_heap::QuaternaryHeap;
use fastrand::Rng;
use mrpq::Queue;

use super::peers::{ExactRadix, Orx, Peer};
use crate::concurrent::threads::ns_each;
use crate::{Case, Settings};

/// The steps that are timed, and the largest size.
const STEPS: usize = 1 << 20;

#[derive(Clone, Copy)]
enum Work {
    /// Pop one, and insert it again a delay later.
    Hold,
    /// The same, where each doubling of a much shorter delay is half as likely.
    Heavy,
    /// Insert all, then pop all.
    Sort,
    /// Insert two and pop one, then pop the rest.
    Mixed,
    Sorted,
    Reversed,
    Equal,
    /// As `Sort`, in 16 narrow clusters that are far apart.
    Clusters,
}

#[derive(Clone, Copy)]
struct Exact {
    work: Work,
    size: u64,
    settings: Settings,
}

impl Exact {
    /// Nanoseconds for an insert and a pop.
    fn run(self, mut queue: impl Peer) -> f64 {
        let (queue, size) = (&mut queue, self.size);
        let delay = |random: &mut Rng| random.u64(..size << 20);
        match self.work {
            Work::Hold => self.hold(queue, delay),
            Work::Heavy => self.hold(queue, |random| {
                let doublings = (random.u32(..) | 1 << 24).trailing_zeros();
                random.u64(..size << (10 + doublings))
            }),
            Work::Sort => self.fill_and_drain::<false>(queue, |random, _| delay(random)),
            Work::Mixed => self.fill_and_drain::<true>(queue, |random, _| delay(random)),
            Work::Sorted => self.fill_and_drain::<false>(queue, |_, index| index << 10),
            Work::Reversed => self.fill_and_drain::<false>(queue, |_, index| (size - index) << 10),
            Work::Equal => self.fill_and_drain::<false>(queue, |_, _| 7),
            Work::Clusters => self.fill_and_drain::<false>(queue, |random, _| {
                (1 << (24 + 2 * random.u32(..16))) + random.u64(..1 << 20)
            }),
        }
    }

    #[inline(never)]
    fn hold(self, queue: &mut impl Peer, delay: impl Fn(&mut Rng) -> u64) -> f64 {
        let mut random = Rng::with_seed(self.settings.seed);
        (0..self.size).for_each(|value| queue.put(delay(&mut random), value));
        let steps = self.settings.size(STEPS);
        let mut start = Instant::now();
        for steps in [steps / 2, steps] {
            start = Instant::now();
            for _ in 0..steps {
                let (priority, value) = queue.take().expect("the queue keeps its size");
                queue.put(priority + delay(&mut random), value);
            }
        }
        ns_each(start.elapsed(), steps)
    }

    #[inline(never)]
    fn fill_and_drain<const POPS_EARLY: bool>(
        self,
        queue: &mut impl Peer,
        priority: impl Fn(&mut Rng, u64) -> u64,
    ) -> f64 {
        let mut random = Rng::with_seed(self.settings.seed);
        let repeats = self.settings.size(STEPS).div_ceil(self.size as usize);
        let start = Instant::now();
        for _ in 0..repeats {
            for index in 0..self.size {
                queue.put(priority(&mut random, index), index);
                if POPS_EARLY && index % 2 == 1 {
                    black_box(queue.take());
                }
            }
            while let Some(element) = queue.take() {
                black_box(element);
            }
        }
        ns_each(start.elapsed(), repeats * self.size as usize)
    }

    fn against_heaps(self, name: String) -> Case {
        Case::new(name, 1)
            .with("mrpq", move || self.run(Queue::default()))
            .with("binary-heap", move || self.run(BinaryHeap::new()))
            .with("4-ary-heap", move || self.run(QuaternaryHeap::new()))
    }

    fn against_all(self, name: String) -> Case {
        let orx = move || self.run(Orx::with_index_bound(self.size as usize));
        let case = self.against_heaps(name).with("orx-priority-queue", orx);
        #[cfg(feature = "quickheap")]
        let case = case.with("quickheap", move || self.run(quickheap::KvSimdQuickHeap::new()));
        match self.work {
            Work::Hold | Work::Heavy => {
                case.with("radix-heap", move || self.run(ExactRadix::new()))
            }
            _ => case,
        }
    }
}

pub fn cases(settings: Settings) -> Vec<Case> {
    use Work::*;
    let large = settings.size(STEPS) as u64;
    let mut cases = Vec::new();
    for (name, work) in [("hold", Hold), ("heavy", Heavy), ("sort", Sort), ("mixed", Mixed)] {
        for (label, size) in [(16, 16), (1024, 1024), (STEPS, large)] {
            cases.push(Exact { work, size, settings }.against_all(format!("exact/{name}-{label}")));
        }
    }
    let cliffs =
        [("sorted", Sorted), ("reversed", Reversed), ("equal", Equal), ("clusters", Clusters)];
    for (name, work) in cliffs {
        cases.push(Exact { work, size: large, settings }.against_heaps(format!("exact/{name}")));
    }
    cases
}

#[cfg(test)]
mod tests {
    use super::*;

    fn priorities_popped(mut queue: impl Peer) -> Vec<u64> {
        let mut random = Rng::with_seed(1);
        (0..500).for_each(|value| queue.put(random.u64(..1 << 30), value));
        let mut hold = || {
            let (priority, value) = queue.take().unwrap();
            queue.put(priority + random.u64(..1 << 30), value);
            priority
        };
        (0..10_000).map(|_| hold()).collect()
    }

    #[test]
    fn every_peer_pops_the_same_priorities() {
        let ours = priorities_popped(Queue::default());
        assert_eq!(priorities_popped(BinaryHeap::new()), ours);
        assert_eq!(priorities_popped(QuaternaryHeap::new()), ours);
        assert_eq!(priorities_popped(ExactRadix::new()), ours);
        assert_eq!(priorities_popped(Orx::with_index_bound(500)), ours);
        #[cfg(feature = "quickheap")]
        assert_eq!(priorities_popped(quickheap::KvSimdQuickHeap::new()), ours);
    }
}
