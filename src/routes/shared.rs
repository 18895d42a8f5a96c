//! What any thread can do to the queue: insert by one route or the other, remove and reschedule.

use std::mem;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crossbeam_utils::CachePadded;

use super::lane::{Count, Lanes, OwnLane, Writers};
use crate::config::Config;
use crate::handle::Handle;
use crate::log::{self, Log, is_logged};
use crate::priority::{Priority, precedes};
use crate::storage::epoch::Guard;
use crate::storage::{Pinner, SpinGuard, SpinLock, thread_index};
use crate::sync::{AtomicBool, AtomicU64, fence, thread};
use crate::table::{Table, Zone};

/// A lane that has this many batches of removals untold gives the reader's holder time to run, so
/// that removers cannot outrun the tidying.
const PATIENT_BATCHES: usize = 16;
/// How often it yields for that, at most.
const YIELDS: usize = 16;

pub(crate) struct Routes<P: Priority, T: 'static> {
    config: Config<P>,
    /// The config has a window, and asks for no order between threads.
    uses_table: bool,
    closed: AtomicBool,
    lanes: Lanes<P, T>,
    pub(super) table: Table<(P, T)>,
    pub(super) log: Log<(P, T)>,
    pub(super) consumer: CachePadded<ConsumerSide<P, T>>,
}

/// What the consumer writes. The atomics are only statistics, and so `Relaxed`.
pub(super) struct ConsumerSide<P: Priority, T> {
    pub(super) popped: AtomicU64,
    reader_bytes: AtomicU64,
    /// Removers borrow it to tidy. No insert does.
    pub(super) log_reader: SpinLock<log::Reader<P, T>>,
}

// SAFETY: elements move between threads, and no reference to a value is ever handed out. The raw
// pointers lead to storage that the queue owns, under the protocols of these modules. A lane's part
// in the collector is tied to no thread, only to one at a time.
unsafe impl<P: Priority, T: Send> Send for Routes<P, T> {}
// SAFETY: as above. A lane's private part is reached only with its thread's index.
unsafe impl<P: Priority, T: Send> Sync for Routes<P, T> {}
// No user code unwinds while the queue is between states.
impl<P: Priority, T> UnwindSafe for Routes<P, T> {}
impl<P: Priority, T> RefUnwindSafe for Routes<P, T> {}

impl<P: Priority, T> Routes<P, T> {
    pub(super) fn new(config: Config<P>) -> Self {
        thread_index::prepare();
        // SAFETY: it is the only one, and is given only the log beside it.
        let log_reader = SpinLock::new(unsafe { log::Reader::new(config) });
        let (popped, reader_bytes) = (AtomicU64::new(0), AtomicU64::new(0));
        Self {
            config,
            uses_table: config.slots() > 0 && !config.is_stable(),
            closed: AtomicBool::new(false),
            lanes: Lanes::new(),
            table: Table::new(config.first_slot(), config.slots()),
            log: Log::new(),
            consumer: CachePadded::new(ConsumerSide { popped, reader_bytes, log_reader }),
        }
    }

    /// Inserts `element`, or leaves it where it is if that lost a race with `close`. It ends with a
    /// `SeqCst` fence. Lock-free.
    #[inline]
    pub(crate) fn insert(&self, slot: u64, element: &mut Option<(P, T)>) -> Option<Handle> {
        if let Some(lane) = self.lanes.existing().filter(|_| self.uses_table) {
            // SAFETY: this only moves the element.
            let appended =
                unsafe { lane.with_writers(|own| own.table.append_again(slot, element)) };
            // It needs no look at `closed`: the consumer seals every segment before it ends.
            if let Some((handle, zone)) = appended {
                lane.count(Count::InsertedInTable);
                Self::count_zone(&lane, zone);
                return Some(handle);
            }
        }
        self.insert_anywhere(slot, element)
    }

    #[inline(never)]
    fn insert_anywhere(&self, slot: u64, element: &mut Option<(P, T)>) -> Option<Handle> {
        let mut index = None;
        let lane = self.lanes.own(&self.log, &mut index);
        let (handle, zone) = self.place(&lane, slot, element);
        if self.seems_closed() && self.take_back(&lane, handle, element) {
            return None;
        }
        lane.count(if is_logged(handle) { Count::InsertedInLog } else { Count::InsertedInTable });
        Self::count_zone(&lane, zone);
        Some(handle)
    }

    /// Moves `element` into the table if that takes it, and otherwise into the log.
    #[inline(always)]
    fn place(
        &self,
        lane: &OwnLane<'_, P, T>,
        slot: u64,
        element: &mut Option<(P, T)>,
    ) -> (Handle, Zone) {
        // A thread without a lasting lane keeps its order as a stable channel does.
        let ticks = self.config.is_stable() || lane.is_borrowed;
        let beats_rival = self.config.needs_comparison(slot) && {
            // SAFETY: this only copies a priority. The user's comparison runs afterwards.
            let rival = unsafe { lane.with_writers(|writers| writers.log.rival(slot)) };
            rival.zip(element.as_ref()).is_some_and(|(rival, new)| precedes(new.0, rival))
        };
        let write = |writers: &mut Writers<P, T>| {
            if self.uses_table && !ticks {
                let (table, tools) = ((&self.table, &self.log.clock), (self, lane.meter()));
                if let Some(placed) = writers.table.insert(table, slot, element, tools) {
                    return placed;
                }
            }
            let handle =
                writers.log.insert(&self.log, slot, element, ticks, beats_rival, lane.meter());
            (handle, if self.config.slots() > 0 { self.table.zone(slot) } else { Zone::Inside })
        };
        // SAFETY: writing moves the element and may allocate. Our collector frees only storage.
        unsafe { lane.with_writers(write) }
    }

    #[inline]
    fn count_zone(lane: &OwnLane<'_, P, T>, zone: Zone) {
        match zone {
            Zone::Inside => {}
            Zone::Behind => lane.count(Count::Behind),
            Zone::Beyond => lane.count(Count::Beyond),
        }
    }

    /// Whether the element that the caller has just put in `slot` may leave before one that was
    /// there already. Only a race between the routes does that: a tag is drawn before its element
    /// shows.
    pub(crate) fn may_overtake(&self, handle: Handle, slot: u64) -> bool {
        if is_logged(handle) {
            self.table.floor() <= slot
        } else {
            Table::<(P, T)>::has_opened(handle)
        }
    }

    /// Undoes an insert, unless the consumer has its element. It takes no lock.
    #[cold]
    fn take_back(
        &self,
        lane: &OwnLane<'_, P, T>,
        handle: Handle,
        out: &mut Option<(P, T)>,
    ) -> bool {
        self.claim(lane, handle, || (), false, out);
        out.is_some()
    }

    /// Moves the element of `handle` to `out`, if it is there. Returns how many logged removals the
    /// lane has yet to tell the reader of, or zero if this was none.
    #[inline(always)]
    fn claim(
        &self,
        lane: &OwnLane<'_, P, T>,
        handle: Handle,
        found: impl FnOnce(),
        unlinks: bool,
        out: &mut Option<(P, T)>,
    ) -> usize {
        if !is_logged(handle) {
            lane.pinned(|guard| self.table.remove(handle, found, unlinks, out, guard));
            return 0;
        }
        let Some(key) = lane.pinned(|guard| self.log.remove(handle, found, out, guard)) else {
            return 0;
        };
        // SAFETY: this only pushes a number.
        unsafe {
            lane.with_writers(|writers| {
                writers.log.removals.push(key);
                writers.log.removals.len()
            })
        }
    }

    /// Moves the element of `handle` to `out`, if it is there. A `SeqCst` fence follows the claim.
    #[inline]
    pub(crate) fn remove(&self, handle: Handle, out: &mut Option<(P, T)>) {
        let mut index = None;
        let lane = self.lanes.own(&self.log, &mut index);
        let untold = self.claim(&lane, handle, || (), true, out);
        if out.is_some() {
            lane.count(Count::Removed);
        }
        self.tidy_if_due(&lane, untold);
    }

    /// Moves an element to `priority`, in `slot`. Returns its new handle and its old priority. It
    /// fences as `remove` and `insert` do.
    pub(crate) fn reschedule(&self, handle: Handle, slot: u64, priority: P) -> Option<(Handle, P)> {
        let mut index = None;
        let lane = self.lanes.own(&self.log, &mut index);
        let (mut element, mut is_moving) = (None, false);
        // A spent handle must not count as a move, or retrying one could keep `recv` from ending.
        let found = || {
            is_moving = true;
            lane.begin_move();
        };
        let untold = self.claim(&lane, handle, found, true, &mut element);
        let old = element.as_mut().map(|element| mem::replace(&mut element.0, priority));
        let placed = old.is_some().then(|| self.place(&lane, slot, &mut element));
        if is_moving {
            lane.end_move();
            // Pairs with the fence of a consumer that goes to sleep until the move has ended.
            fence(SeqCst);
        }
        let (new, zone) = placed?;
        lane.count(if is_logged(new) {
            Count::RescheduledToLog
        } else {
            Count::RescheduledToTable
        });
        Self::count_zone(&lane, zone);
        self.tidy_if_due(&lane, untold);
        Some((new, old?))
    }

    /// A logged element leaves its cell behind, which only the log's reader can reclaim.
    #[inline]
    fn tidy_if_due(&self, lane: &OwnLane<'_, P, T>, untold: usize) {
        if untold > 0 && untold % log::Writer::<P, T>::REMOVAL_BATCH == 0 {
            self.tidy(lane, untold);
        }
    }

    /// Does the reader's housekeeping for this lane's removals, unless the reader is in use.
    #[inline(never)]
    fn tidy(&self, lane: &OwnLane<'_, P, T>, untold: usize) {
        let most = PATIENT_BATCHES * log::Writer::<P, T>::REMOVAL_BATCH;
        let try_lock = || self.consumer.log_reader.try_lock();
        let retry = |_| (thread::yield_now(), try_lock()).1;
        let retries = if untold >= most { YIELDS } else { 0 };
        let Some(reader) = try_lock().or_else(|| (0..retries).find_map(retry)) else { return };
        // They leave the lane meanwhile, because tidying may run a user's comparison.
        // SAFETY: this only moves a vector.
        let swap =
            |keys| unsafe { lane.with_writers(|own| mem::replace(&mut own.log.removals, keys)) };
        let mut keys = swap(Vec::new());
        let kept = keys.len().saturating_sub(most);
        self.read_log(reader, |reader| reader.tidy(&self.log, &keys[kept..]));
        keys.truncate(kept);
        keys.shrink_to(2 * kept.max(log::Writer::<P, T>::REMOVAL_BATCH));
        swap(keys);
    }

    /// Runs `work` on the log's reader, and frees what that leaves empty.
    #[inline(always)]
    pub(super) fn read_log<R>(
        &self,
        mut reader: SpinGuard<'_, log::Reader<P, T>>,
        work: impl FnOnce(&mut log::Reader<P, T>) -> R,
    ) -> R {
        reader.with(
            #[inline(always)]
            |reader| {
                let result = work(reader);
                if reader.has_storage_changed() {
                    self.settle_storage(reader);
                }
                result
            },
        )
    }

    #[inline(never)]
    fn settle_storage(&self, reader: &mut log::Reader<P, T>) {
        let bytes = reader.settle_storage(&self.log, self);
        self.consumer.reader_bytes.store(bytes as u64, Relaxed);
        // A log in a steady state never pins, and so would never work off what a stall has left.
        if self.lanes.collector.is_behind() {
            self.pinned(|guard| guard.collect());
        }
    }

    pub(crate) fn close(&self) {
        // Release: pairs with `is_closed`, whose fence settles a race with an insert.
        self.closed.store(true, Release);
    }

    /// Whether an insert is to be refused. It orders nothing.
    #[inline]
    pub(crate) fn seems_closed(&self) -> bool {
        // Relaxed: coherence shows a `close` that has returned, and an insert's fence settles a race.
        self.closed.load(Relaxed)
    }

    /// Once this is true, a pop sees every insert that is not refused.
    pub(crate) fn is_closed(&self) -> bool {
        // Acquire: pairs with `close`, and shows what its caller did before.
        let closed = self.closed.load(Acquire);
        if closed {
            // Pairs with the fence that ends an insert.
            fence(SeqCst);
        }
        closed
    }

    /// A number that every reschedule changes, or `None` while one is under way.
    pub(crate) fn moves(&self) -> Option<u64> {
        self.lanes.moves()
    }

    /// Whether no reschedule has been under way since `moves` gave `earlier`.
    pub(crate) fn is_unmoved_since(&self, earlier: Option<u64>) -> bool {
        earlier.is_some() && earlier == self.moves()
    }

    #[cold]
    pub(crate) fn count_refusal(&self) {
        self.lanes.own(&self.log, &mut None).count(Count::Refused);
    }

    /// The sum of these counts, over all threads.
    pub(crate) fn total(&self, counts: &[Count]) -> u64 {
        self.lanes.total(counts)
    }

    #[inline]
    pub(crate) fn popped(&self) -> u64 {
        self.consumer.popped.load(Relaxed)
    }

    pub(crate) fn bytes(&self) -> usize {
        let reader = self.consumer.reader_bytes.load(Relaxed) as usize;
        size_of::<Self>() + self.lanes.bytes() + self.table.bytes() + self.log.bytes() + reader
    }
}

impl<P: Priority, T> Pinner for Routes<P, T> {
    #[inline]
    fn pinned<R>(&self, work: impl FnOnce(&Guard<'_>) -> R) -> R {
        self.lanes.own(&self.log, &mut None).pinned(work)
    }
}
