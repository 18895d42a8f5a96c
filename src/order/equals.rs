//! Any number of values that share one key.
//!
//! They lie in short sorted runs, merged through a heap in which the older run wins a tie. A run is
//! sorted while its values are fresh in the cache, and the heap is small enough to stay there. If
//! the key needs no comparison, this is a first-in, first-out list of runs.

use std::collections::VecDeque;

use super::entry::{Entry, Ties, bisect};

/// The most values in a run.
const RUN: usize = 256;

struct Run<V> {
    /// A copy of the first value, which saves the heap a load.
    head: V,
    /// Lower for a run whose values came earlier.
    age: i64,
    /// Never empty.
    values: VecDeque<V>,
}

pub(super) struct Equals<V> {
    pub(super) key: u64,
    len: usize,
    /// The newest values, sorted.
    open: VecDeque<V>,
    heap: Vec<Run<V>>,
    /// How many runs were ever made.
    runs_made: i64,
    /// The capacities of the heap's runs, summed.
    room: usize,
    /// Counts cancellations, which take turns to sweep the runs.
    pub(super) cancelled: usize,
    pub(super) next_to_sweep: usize,
}

impl<V: Copy> Equals<V> {
    pub(super) fn new(key: u64) -> Self {
        Self {
            key,
            len: 0,
            open: VecDeque::new(),
            heap: Vec::new(),
            runs_made: 0,
            room: 0,
            cancelled: 0,
            next_to_sweep: 0,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>()
            + (self.room + self.open.capacity()) * size_of::<V>()
            + self.heap.capacity() * size_of::<Run<V>>()
    }

    /// Whether a `push` would allocate.
    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.open.len() == self.open.capacity()
    }

    pub(super) fn make_room(&mut self, ties: &impl Ties<V>) {
        if self.open.len() < RUN {
            self.open.reserve_exact(self.open.len().max(16).min(RUN - self.open.len()));
        } else {
            let values = std::mem::replace(&mut self.open, VecDeque::with_capacity(RUN));
            self.add_run(values, 1, ties);
        }
    }

    /// Adds the newest value. There must be room.
    #[inline]
    pub(super) fn push(&mut self, value: V, ties: &impl Ties<V>) {
        self.len += 1;
        let open = &mut self.open;
        if ties.needed(self.key) && open.back().is_some_and(|&last| ties.precedes(value, last)) {
            open.insert(bisect(open.len() - 1, |at| ties.precedes(value, open[at])), value);
        } else {
            open.push_back(value);
        }
    }

    /// Adds entries that are older than all here. The first to leave is the last of `sorted`.
    pub(super) fn put_back(&mut self, sorted: &[Entry<V>], ties: &impl Ties<V>) {
        self.len += sorted.len();
        for run in sorted.chunks(RUN) {
            self.add_run(run.iter().rev().map(|entry| entry.value).collect(), -1, ties);
        }
    }

    /// `side` is 1 for a run newer than all others, and -1 for one older.
    fn add_run(&mut self, values: VecDeque<V>, side: i64, ties: &impl Ties<V>) {
        self.runs_made += 1;
        self.room += values.capacity();
        self.heap.push(Run { head: values[0], age: side * self.runs_made, values });
        self.sift_up(self.heap.len() - 1, 0, ties);
    }

    /// Moves the first `count` values, which must exist, to the end of `out`.
    pub(super) fn take(&mut self, count: usize, out: &mut Vec<Entry<V>>, ties: &impl Ties<V>) {
        let (key, end) = (self.key, out.len() + count);
        let compares = ties.needed(key);
        self.len -= count;
        while out.len() < end {
            let newest = self.open.front();
            let run = self.heap.first_mut().filter(|run| {
                !(compares && newest.is_some_and(|&newest| ties.precedes(newest, run.head)))
            });
            let is_from_heap = run.is_some();
            let values = run.map_or(&mut self.open, |run| &mut run.values);
            if compares {
                out.extend(values.pop_front().map(|value| Entry { key, value }));
            } else {
                let count = values.len().min(end - out.len());
                out.extend(values.drain(..count).map(|value| Entry { key, value }));
            }
            if is_from_heap {
                self.restore(0, ties);
            }
        }
    }

    /// Drops what `keep` turns down from run number `part`, the open one being the last. Returns how
    /// many values it showed, and the part to go on with, if any.
    pub(super) fn sweep(
        &mut self,
        part: usize,
        keep: &mut impl FnMut(V) -> bool,
        ties: &impl Ties<V>,
    ) -> (usize, Option<usize>) {
        let is_in_heap = part < self.heap.len();
        let values = self.heap.get_mut(part).map_or(&mut self.open, |run| &mut run.values);
        let shown = values.len();
        values.retain(|&value| keep(value));
        let dropped = shown - values.len();
        self.len -= dropped;
        // Another run may take this one's place in the heap, and must not be passed over.
        let is_replaced = is_in_heap && self.restore(part, ties);
        (shown, is_in_heap.then_some(part + usize::from(!is_replaced)))
    }

    /// Every value, such that a stable sort by comparison gives the order of leaving.
    pub(super) fn values(&self) -> impl Iterator<Item = V> {
        let mut runs = Vec::from_iter(&self.heap);
        runs.sort_unstable_by_key(|run| run.age);
        runs.into_iter().flat_map(|run| &run.values).chain(&self.open).copied()
    }

    /// Mends the heap after the run at `index` lost values. Returns whether it left that place.
    fn restore(&mut self, index: usize, ties: &impl Ties<V>) -> bool {
        let run = &mut self.heap[index];
        self.room -= run.values.capacity();
        if let Some(&head) = run.values.front() {
            run.head = head;
            if run.values.capacity() > 8 * run.values.len() {
                run.values.shrink_to_fit();
            }
            self.room += run.values.capacity();
            return self.sift_down(index, ties) != index;
        }
        self.heap.swap_remove(index);
        if self.heap.capacity() > 4 * self.heap.len() + 4 {
            self.heap.shrink_to(2 * self.heap.len());
        }
        if index < self.heap.len() {
            let index = self.sift_down(index, ties);
            self.sift_up(index, 0, ties);
        }
        true
    }

    #[inline]
    fn leads(&self, a: usize, b: usize, ties: &impl Ties<V>) -> bool {
        let (a, b) = (&self.heap[a], &self.heap[b]);
        let is_older = a.age < b.age;
        let (newer, older) = if is_older { (b.head, a.head) } else { (a.head, b.head) };
        is_older != (ties.needed(self.key) && ties.precedes(newer, older))
    }

    /// Lets the run at `index` rise as far as `top`. Returns where it stopped.
    fn sift_up(&mut self, mut index: usize, top: usize, ties: &impl Ties<V>) -> usize {
        while index > top && self.leads(index, (index - 1) / 2, ties) {
            self.heap.swap(index, (index - 1) / 2);
            index = (index - 1) / 2;
        }
        index
    }

    /// A run that moves at all mostly goes far, so it goes to the bottom and rises from there. That
    /// takes one comparison a level.
    fn sift_down(&mut self, top: usize, ties: &impl Ties<V>) -> usize {
        let mut index = top;
        loop {
            let mut child = 2 * index + 1;
            if child + 1 < self.heap.len() {
                child += usize::from(self.leads(child + 1, child, ties));
            }
            if child >= self.heap.len() || (index == top && !self.leads(child, index, ties)) {
                return self.sift_up(index, top, ties);
            }
            self.heap.swap(index, child);
            index = child;
        }
    }
}
