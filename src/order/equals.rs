//! Any number of values that share one key.
//!
//! They lie in short sorted runs, merged through a heap in which the older run wins a tie. Both keep
//! copies of what is compared, so a comparison follows no pointer. If the key
//! needs no comparison, this is a first-in, first-out list of runs.

use super::entry::{Entry, Ties};
use super::run::Run;

/// The most values in a run.
const RUN: usize = 256;

/// A run in the heap, which takes no more values and is never empty.
struct Sealed<V, B> {
    /// A copy of the run's head, which saves the heap two loads.
    head: Option<B>,
    /// Lower for a run whose values came earlier.
    age: i64,
    run: Box<Run<V, B>>,
}

pub(super) struct Equals<V, B> {
    pub(super) key: u64,
    len: usize,
    /// The newest values, sorted.
    open: Run<V, B>,
    heap: Vec<Sealed<V, B>>,
    /// How many runs were ever made.
    runs_made: i64,
    /// The bytes that the heap's runs have allocated.
    room: usize,
    /// Counts cancellations, which take turns to sweep the runs.
    pub(super) cancelled: usize,
    pub(super) next_to_sweep: usize,
}

impl<V: Copy, B: Copy> Equals<V, B> {
    pub(super) fn new(key: u64) -> Self {
        Self {
            key,
            len: 0,
            open: Run::new(),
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
            + self.room
            + self.open.bytes()
            + self.heap.len() * size_of::<Run<V, B>>()
            + self.heap.capacity() * size_of::<Sealed<V, B>>()
    }

    /// Whether a `push` would allocate.
    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.open.is_full()
    }

    pub(super) fn make_room(&mut self, ties: &impl Ties<V, Tiebreak = B>) {
        let len = self.open.len();
        if len >= RUN {
            let full = std::mem::replace(&mut self.open, Run::new());
            self.seal(full, 1, ties);
        }
        let more = if len >= RUN { RUN } else { len.max(16).min(RUN - len) };
        self.open.reserve(more, ties.needed(self.key));
    }

    /// Adds the newest value. There must be room.
    #[inline]
    pub(super) fn push(&mut self, value: V, ties: &impl Ties<V, Tiebreak = B>) {
        self.len += 1;
        self.open.push(self.key, value, ties);
    }

    /// Adds entries that are older than all here. The first to leave is the last of `sorted`.
    pub(super) fn put_back(&mut self, sorted: &[Entry<V>], ties: &impl Ties<V, Tiebreak = B>) {
        self.len += sorted.len();
        for entries in sorted.chunks(RUN) {
            let mut run = Run::new();
            run.reserve(entries.len(), ties.needed(self.key));
            entries.iter().rev().for_each(|entry| run.push(self.key, entry.value, ties));
            self.seal(run, -1, ties);
        }
    }

    /// `side` is 1 for a run newer than all others, and -1 for one older.
    fn seal(&mut self, run: Run<V, B>, side: i64, ties: &impl Ties<V, Tiebreak = B>) {
        self.runs_made += 1;
        self.room += run.bytes();
        self.heap.push(Sealed { head: run.head(), age: side * self.runs_made, run: Box::new(run) });
        self.sift_up(self.heap.len() - 1, ties);
    }

    /// Moves the first `count` values, which must exist, to the end of `out`.
    pub(super) fn take(
        &mut self,
        count: usize,
        out: &mut Vec<Entry<V>>,
        ties: &impl Ties<V, Tiebreak = B>,
    ) {
        let (key, end) = (self.key, out.len() + count);
        self.len -= count;
        while out.len() < end {
            let newest = self.open.head();
            let sealed = self
                .heap
                .first_mut()
                .filter(|it| !newest.zip(it.head).is_some_and(|(new, old)| ties.is_less(new, old)));
            let is_from_heap = sealed.is_some();
            sealed.map_or(&mut self.open, |it| &mut it.run).take(end - out.len(), key, out);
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
        ties: &impl Ties<V, Tiebreak = B>,
    ) -> (usize, Option<usize>) {
        let is_in_heap = part < self.heap.len();
        let run = self.heap.get_mut(part).map_or(&mut self.open, |it| &mut it.run);
        let shown = run.len();
        run.retain(keep);
        self.len -= shown - run.len();
        // Another run may take this one's place in the heap, and must not be passed over.
        let is_replaced = is_in_heap && self.restore(part, ties);
        (shown, is_in_heap.then_some(part + usize::from(!is_replaced)))
    }

    /// Every value, such that a stable sort by comparison gives the order of leaving.
    pub(super) fn values(&self) -> impl Iterator<Item = V> {
        let mut runs = Vec::from_iter(&self.heap);
        runs.sort_unstable_by_key(|sealed| sealed.age);
        runs.into_iter().flat_map(|sealed| sealed.run.values()).chain(self.open.values())
    }

    /// Mends the heap after the run at `index` lost values. Returns whether it left that place.
    fn restore(&mut self, index: usize, ties: &impl Ties<V, Tiebreak = B>) -> bool {
        let Sealed { head, run, .. } = &mut self.heap[index];
        self.room -= run.bytes();
        if run.len() > 0 {
            run.tighten();
            *head = run.head();
            self.room += run.bytes();
            return self.sift_down(index, ties) != index;
        }
        self.heap.swap_remove(index);
        if self.heap.capacity() > 4 * self.heap.len() + 4 {
            self.heap.shrink_to(2 * self.heap.len());
        }
        if index < self.heap.len() {
            let index = self.sift_down(index, ties);
            self.sift_up(index, ties);
        }
        true
    }

    #[inline(always)]
    fn leads(&self, a: usize, b: usize, ties: &impl Ties<V, Tiebreak = B>) -> bool {
        let (a, b) = (&self.heap[a], &self.heap[b]);
        let Some((first, second)) = a.head.zip(b.head) else { return a.age < b.age };
        ties.is_less(first, second) | ((a.age < b.age) & !ties.is_less(second, first))
    }

    fn sift_up(&mut self, mut index: usize, ties: &impl Ties<V, Tiebreak = B>) {
        while index > 0 && self.leads(index, (index - 1) / 2, ties) {
            self.heap.swap(index, (index - 1) / 2);
            index = (index - 1) / 2;
        }
    }

    /// A run that moves at all mostly goes far, so its place is sought from the bottom, which takes
    /// one comparison a level. Returns that place.
    fn sift_down(&mut self, top: usize, ties: &impl Ties<V, Tiebreak = B>) -> usize {
        let mut place = top;
        while 2 * place + 2 < self.heap.len() {
            let left = 2 * place + 1;
            place = left + usize::from(self.leads(left + 1, left, ties));
        }
        if 2 * place + 2 == self.heap.len() {
            place = 2 * place + 1;
        }
        while place > top && self.leads(top, place, ties) {
            place = (place - 1) / 2;
        }
        let mut index = place;
        while index > top {
            self.heap.swap(top, index);
            index = (index - 1) / 2;
        }
        place
    }
}
