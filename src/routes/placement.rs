//! What any thread can do to the queue: insert by one route or the other, remove and reschedule.

use std::mem;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::desk::{Count, Desks, OwnDesk};
use super::lane::{Lanes, ZoneCount};
use crate::config::Config;
use crate::handle::Handle;
use crate::log::{self, Arrival, Log, Removal};
use crate::priority::Priority;
use crate::storage::epoch::Guard;
use crate::storage::{Gap, Pinner, SpinGuard, SpinLock, Tag, gap, thread_index};
use crate::sync::{Arc, AtomicBool, AtomicU64, fence, thread};
use crate::table::{Append, Declined, Surroundings, Table, Writer};

/// The most batches of removals that one call tells the log's reader of.
const BATCHES_A_CALL: usize = 4;
/// A desk that has this many untold gives the reader's holder time to run, so that removers cannot
/// outrun the tidying.
const PATIENT_BATCHES: usize = 16;
/// How often it yields for that, at most.
const YIELDS: usize = 16;

/// The gaps part what is only read, what inserts write, and what the consumer writes.
#[repr(C)]
pub(crate) struct Routes<P, T> {
    before: Gap,
    closed: AtomicBool,
    /// If there is none, the log is all there is.
    pub(super) windowed: Option<Box<Windowed<P, T>>>,
    pub(super) desks: Desks<P>,
    pub(super) log: Log<P, T>,
    refused: AtomicU64,
    after_log: Gap,
    pub(super) popped: AtomicU64,
    reader_bytes: AtomicU64,
    /// Removers borrow it to tidy. No insert does.
    pub(super) log_reader: SpinLock<log::Reader<P, T>>,
}

/// What a config with a window adds.
pub(super) struct Windowed<P, T> {
    /// The config asks for no order between threads.
    uses_table: bool,
    lanes: Lanes<(P, T)>,
    pub(super) table: Table<(P, T)>,
}

/// The outcome of [`Routes::try_append`].
pub(crate) enum Routed<'a> {
    Appended(Handle),
    /// The caller is to log the element, and then count it.
    ToLog(ZoneCount<'a>),
    /// It takes [`Routes::insert`] to find out.
    Unsure,
}

/// A channel's counters, of which each is at least as late as the one before.
pub(crate) struct Counts {
    pub(crate) popped: u64,
    pub(crate) removed: u64,
    pub(crate) inserted_in_table: u64,
    pub(crate) inserted_in_log: u64,
}

// SAFETY: elements move between threads, and no reference to a value is ever handed out. The raw
// pointers lead to storage that the queue owns, under the protocols of these modules. A desk's part
// in the collector is tied to no thread, only to one at a time.
unsafe impl<P: Priority, T: Send> Send for Routes<P, T> {}
// SAFETY: as above. A lane's writer is reached only with its thread's index.
unsafe impl<P: Priority, T: Send> Sync for Routes<P, T> {}
// No user code unwinds while the queue is between states.
impl<P, T> UnwindSafe for Routes<P, T> {}
impl<P, T> RefUnwindSafe for Routes<P, T> {}

/// The routes, as the table sees them from a call that pins through `D`.
struct Around<'a, P, T, D>(&'a Routes<P, T>, &'a D);

impl<P, T, D: Pinner> Pinner for Around<'_, P, T, D> {
    #[inline]
    fn pinned<R>(&self, work: impl FnOnce(&Guard<'_>) -> R) -> R {
        self.1.pinned(work)
    }
}

impl<P: Priority, T, D: Pinner> Surroundings for Around<'_, P, T, D> {
    fn now(&self) -> Tag {
        self.0.log.now()
    }

    fn is_closed(&self) -> bool {
        self.0.seems_closed()
    }
}

impl<P: Priority, T> Routes<P, T> {
    /// The removals that a desk gathers before it tells the log's reader.
    const BATCH: usize = Log::<P, T>::BLOCK_CELLS;

    pub(super) fn new(config: &Config<P>) -> Arc<Self> {
        let windowed = (config.slots() > 0).then(|| {
            thread_index::prepare();
            let table = Table::new(config.first_slot(), config.slots());
            Box::new(Windowed { uses_table: !config.is_stable(), lanes: Lanes::new(), table })
        });
        Self::with(windowed, config)
    }

    /// A queue that has no cursor, and is popped in turns. It is stable, whatever the config.
    pub(crate) fn without_window(config: &Config<P>) -> Arc<Self> {
        Self::with(None, config)
    }

    fn with(windowed: Option<Box<Windowed<P, T>>>, config: &Config<P>) -> Arc<Self> {
        let log = Log::new(config.is_exact());
        // SAFETY: it is the only one, and is given only the log beside it.
        let log_reader = SpinLock::new(unsafe { log::Reader::new(&log) });
        let (closed, desks, refused, popped, reader_bytes) = Default::default();
        let after_log = gap();
        Arc::new(Self {
            before: gap(),
            closed,
            windowed,
            desks,
            log,
            refused,
            after_log,
            popped,
            reader_bytes,
            log_reader,
        })
    }

    /// Where there is no window, an insert may go straight to it.
    #[inline]
    pub(crate) fn log(&self) -> &Log<P, T> {
        &self.log
    }

    /// Inserts `element`, or leaves it where it is if that lost a race with `close`. It ends with a
    /// `SeqCst` fence. Lock-free.
    #[inline]
    pub(crate) fn insert(&self, slot: u64, element: &mut Option<(P, T)>) -> Option<Handle> {
        self.place(slot, element, Arrival::Inserted, &self.desks)
    }

    /// The usual start of an insert where there is a window: by a thread that has its lane, and opens no
    /// segment. The caller has just found the channel open. The lane's index was claimed before that look, so
    /// no thread that had it earlier found the channel closed.
    #[inline]
    pub(crate) fn try_append(&self, slot: u64, element: &mut Option<(P, T)>) -> Routed<'_> {
        let Some(Windowed { uses_table, lanes, table }) = self.windowed.as_deref() else {
            return Routed::Unsure;
        };
        let Some(lane) = lanes.existing() else { return Routed::Unsure };
        if *uses_table {
            let append = |it: &mut Writer<_>, tally| {
                it.append((table, &self.desks), slot, element, Some(tally))
            };
            // SAFETY: as in `place`.
            match unsafe { lane.with_writer(append) } {
                Append::Done(handle, zone) => {
                    lane.count_of(zone).add_one();
                    return Routed::Appended(handle);
                }
                Append::NeedsSegment { .. } => return Routed::Unsure,
                Append::Thin => {}
            }
        }
        Routed::ToLog(lane.count_of(table.zone(slot)))
    }

    /// Moves `element` into the table if that takes it, and otherwise into the log.
    #[inline]
    fn place(
        &self,
        slot: u64,
        element: &mut Option<(P, T)>,
        arrival: Arrival,
        pinner: &impl Pinner,
    ) -> Option<Handle> {
        let mut zone = None;
        if let Some(Windowed { uses_table, lanes, table }) = self.windowed.as_deref() {
            // A thread that is ending has no lane. It keeps its order in the log, as a stable
            // channel does.
            let lane = lanes.own();
            // Again, since we may have just inherited the lane from a thread that found it closed.
            if arrival == Arrival::Inserted && self.seems_closed() {
                return None;
            }
            if let Some(lane) = lane.as_ref().filter(|_| *uses_table) {
                let (table, is_new) =
                    ((table, &Around(self, pinner)), arrival == Arrival::Inserted);
                let insert =
                    |it: &mut Writer<_>, tally| it.insert(table, slot, element, (tally, is_new));
                // SAFETY: this moves the element and may allocate. Our collector frees only storage.
                match unsafe { lane.with_writer(insert) } {
                    Ok((handle, zone)) => return (lane.count_of(zone).add_one(), Some(handle)).1,
                    Err(Declined::Closed) => return None,
                    Err(Declined::Thin) => {}
                }
            }
            zone = Some((lanes, lane, table.zone(slot)));
        }
        let handle = self.log.insert(slot, element, arrival)?;
        if let Some((lanes, lane, zone)) = zone {
            lanes.count_zone(lane, zone);
        }
        Some(handle)
    }

    /// Whether the element that the caller has just put in `slot` may leave before one that was
    /// there already. Only a race does that: a tag is drawn before its element shows.
    pub(crate) fn may_overtake(&self, handle: Handle, slot: u64) -> bool {
        let is_in_table = || self.windowed.as_ref().is_some_and(|it| it.table.floor() <= slot);
        match log::number_in(handle) {
            Some(_) => is_in_table() || self.log.now() > handle.stamp + 1,
            None => Table::<(P, T)>::has_opened(handle),
        }
    }

    /// Moves the element of `handle` to `out`, if it is there, and fences. It calls `found` before
    /// it claims the element. Returns the desk that it took.
    #[inline]
    fn claim(
        &self,
        handle: Handle,
        found: impl FnOnce(&OwnDesk<'_, P>),
        out: &mut Option<(P, T)>,
    ) -> (OwnDesk<'_, P>, Option<Removal<P>>) {
        let number = log::number_in(handle);
        let desk = self.desks.take(number);
        let removal = match (number, &self.windowed) {
            // SAFETY: the desk has made the number known.
            (Some(number), _) => unsafe { self.log.remove((handle, number), || found(&desk), out) },
            (None, Some(it)) => {
                desk.pinned(|guard| it.table.remove(handle, || found(&desk), out, guard));
                None
            }
            (None, None) => None,
        };
        (desk, removal)
    }

    /// Moves the element of `handle` to `out`, if it is there. A `SeqCst` fence follows the claim.
    #[inline]
    pub(crate) fn remove(&self, handle: Handle, out: &mut Option<(P, T)>) {
        let (desk, removal) = self.claim(handle, |_| (), out);
        if out.is_some() {
            desk.count(Count::Removed);
        }
        self.note(removal, desk);
    }

    /// Moves an element to `priority`, in `slot`. Returns its new handle and its old priority. If it
    /// was a move at all, it ends with a `SeqCst` fence.
    pub(crate) fn reschedule(&self, handle: Handle, slot: u64, priority: P) -> Option<(Handle, P)> {
        let (mut element, mut is_moving) = (None, false);
        // A spent handle must not count as a move, or retrying one could keep `recv` from ending.
        let found = |desk: &OwnDesk<'_, P>| {
            is_moving = true;
            desk.count(Count::Moves);
        };
        let (desk, removal) = self.claim(handle, found, &mut element);
        let old = element.as_mut().map(|element| mem::replace(&mut element.0, priority));
        let new = old.and_then(|_| self.place(slot, &mut element, Arrival::Rescheduled, &desk));
        if is_moving {
            desk.end_move();
        }
        let is_logged = log::number_in(new?).is_some();
        desk.count(if is_logged { Count::RescheduledToLog } else { Count::RescheduledToTable });
        self.note(removal, desk);
        new.zip(old)
    }

    /// A logged element leaves its cell behind, which only the log's reader can reclaim.
    #[inline]
    fn note(&self, removal: Option<Removal<P>>, mut desk: OwnDesk<'_, P>) {
        let Some(removal) = removal else { return };
        if desk.with_untold(|untold| (untold.push(removal), untold.len()).1) % Self::BATCH == 0 {
            desk.leave_block();
            desk.with_untold(|untold| self.tidy(untold));
        }
    }

    /// Does the reader's housekeeping for these removals, unless the reader is in use.
    #[inline(never)]
    fn tidy(&self, untold: &mut Vec<Removal<P>>) {
        let retry = |_| (thread::yield_now(), self.log_reader.try_lock()).1;
        let retries = if untold.len() >= PATIENT_BATCHES * Self::BATCH { YIELDS } else { 0 };
        if let Some(reader) = self.log_reader.try_lock().or_else(|| (0..retries).find_map(retry)) {
            let kept = untold.len().saturating_sub(BATCHES_A_CALL * Self::BATCH);
            self.read_log(reader, |reader| reader.tidy(&untold[kept..], &self.log));
            untold.truncate(kept);
            untold.shrink_to(2 * kept.max(Self::BATCH));
        }
    }

    /// Runs `work` on the log's reader, and frees what that leaves empty.
    #[inline]
    pub(super) fn read_log<R>(
        &self,
        mut reader: SpinGuard<'_, log::Reader<P, T>>,
        work: impl FnOnce(&mut log::Reader<P, T>) -> R,
    ) -> R {
        reader.with(|reader| {
            let result = work(reader);
            if reader.has_storage_changed() {
                self.free_storage(reader);
            }
            result
        })
    }

    /// Returns the new total. The caller is the consumer.
    #[inline]
    pub(super) fn count_pops(&self, count: usize) -> u64 {
        // Relaxed: the consumer is its one writer. Release: pairs with `counts`.
        let popped = self.popped.load(Relaxed) + count as u64;
        self.popped.store(popped, Release);
        popped
    }

    #[inline(never)]
    fn free_storage(&self, reader: &mut log::Reader<P, T>) {
        // SAFETY: `claim` is the only remover, and its desk does as the reader asks.
        let bytes = unsafe { reader.free_storage(&self.log, |it| self.desks.is_looking_at(it)) };
        // Relaxed: a statistic.
        self.reader_bytes.store(bytes as u64, Relaxed);
        // A channel that has turned to its log never pins, and so would keep the table's garbage.
        self.desks.work_off_garbage();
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

    /// Once this is true, a pop sees every segment whose first insert is not refused.
    pub(crate) fn is_closed(&self) -> bool {
        // Acquire: pairs with `close`, and shows what its caller did before.
        // No model shows this: the fence acquires too, but ThreadSanitizer does not see fences.
        let closed = self.closed.load(Acquire);
        if closed {
            // Pairs with the fence that ends the linking of a segment.
            fence(SeqCst);
        }
        closed
    }

    /// A number that every reschedule changes, or `None` while one is under way.
    pub(crate) fn moves(&self) -> Option<u64> {
        self.desks.moves()
    }

    /// Whether no reschedule has been under way since `moves` gave `earlier`.
    pub(crate) fn is_unmoved_since(&self, earlier: Option<u64>) -> bool {
        earlier.is_some() && earlier == self.moves()
    }

    /// An element that has been counted as gone is counted as inserted. Wait-free.
    pub(crate) fn counts(&self) -> Counts {
        // Acquire: pairs with `count_pops`, and shows the inserts of what it has popped.
        let (popped, removed) = (self.popped.load(Acquire), self.desks.total(Count::Removed));
        let inserted_in_table = self.windowed.as_ref().map_or(0, |it| it.lanes.inserts());
        Counts { popped, removed, inserted_in_table, inserted_in_log: self.log.inserts() }
    }

    /// How many elements were rescheduled to the table, and how many to the log.
    pub(crate) fn rescheduled(&self) -> [u64; 2] {
        [Count::RescheduledToTable, Count::RescheduledToLog].map(|count| self.desks.total(count))
    }

    /// How many elements were placed behind the window, and how many beyond it.
    pub(crate) fn outside(&self) -> [u64; 2] {
        self.windowed.as_ref().map_or([0; 2], |it| it.lanes.outside())
    }

    /// The count of refused inserts, which is a `Relaxed` statistic.
    pub(crate) fn refused(&self) -> &AtomicU64 {
        &self.refused
    }

    pub(crate) fn bytes(&self) -> usize {
        let windowed = |it: &Windowed<P, T>| size_of_val(it) + it.lanes.bytes() + it.table.bytes();
        let (windowed, reader) = (self.windowed.as_deref().map_or(0, windowed), &self.reader_bytes);
        size_of::<Self>()
            + self.desks.bytes()
            + self.log.bytes()
            + windowed
            + reader.load(Relaxed) as usize
    }
}

#[cfg(all(test, not(mrpq_loom)))]
mod tests {
    use super::*;
    use crate::routes::{Cursor, Takes};

    /// A thread that passed the first look at `closed` can inherit the lane of one that withdrew.
    #[test]
    fn no_insert_succeeds_on_a_lane_after_the_end() {
        let (routes, mut cursor) = Cursor::open(&Config::fixed(0..4u64, 1).unwrap());
        routes.close();
        assert!(cursor.pop(Takes::Any, &mut None).is_err() && cursor.has_ended());
        for _ in 0..100 {
            assert_eq!(routes.insert(1, &mut Some((1, ()))), None);
        }
    }

    /// This is all that an insert can see of one with a later ticket, which has published before it.
    #[test]
    fn an_insert_may_overtake_one_with_a_later_cell_in_its_round() {
        let routes = Routes::without_window(&Config::<u64>::exact());
        let handles = [(); 2].map(|()| routes.insert(5, &mut Some((5, ()))).unwrap());
        assert_eq!(handles.map(|handle| routes.may_overtake(handle, 5)), [true, false]);
    }
}
