//! The concurrent table. All of the library's concurrent `unsafe` code is under this module.
//!
//! ```text
//! floor -> window -> ring -> range -> slot -> segment <-> segment      thread -> lane -> cache
//!       \> far map ------------------^           ^-- directory <- handle
//! ```
//!
//! | who | may |
//! |---|---|
//! | any thread | open, link and announce segments; append to its own; claim a cell by handle; seal and unlink an empty segment |
//! | the one [`Cursor`] | also claim cells in order, raise bounds, clear occupancy bits and slide the window |
//!
//! Three invariants carry the promises:
//!
//! 1. The floor is at or below every announced segment that is neither sealed nor a run that the
//!    cursor has taken over. So an append needs no announcement, and one load tells the consumer
//!    that nothing lower has come.
//! 2. A lane appends only to its newest segment in a slot, and the consumer takes the oldest. Where
//!    a thread has elements of one slot in both the far map and the ring, the far ones are older.
//!    Those in runs are older still.
//! 3. An empty segment that is not sealed is the consumer's, lingers in one lane, or was left by an
//!    insert that lost to `close`.

mod bound;
mod buckets;
mod cache;
mod cursor;
mod directory;
mod far;
#[cfg(not(mrpq_loom))]
mod host;
mod lane;
mod pace;
pub(crate) mod pool;
mod range;
mod ring;
mod run;
mod segment;
mod slot;
mod tenants;
mod window;

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crossbeam_utils::CachePadded;

use crate::config::Config;
use crate::handle::Handle;
#[cfg(mrpq_loom)]
use crate::host;
use crate::priority::Priority;
use crate::sync::{Arc, AtomicBool, AtomicU64, fence};
use bound::{Bound, VACANT};
pub(crate) use cursor::{Cursor, Front};
use directory::Directory;
use far::FarMap;
use host::{Guard, pin};
pub(crate) use lane::Count;
use lane::{Lanes, OwnLane};
use segment::{Kind, LINKED, Name, Plan, Seal, Segment, State, Zone};
use window::Window;

pub(crate) struct Table<P: 'static, T: 'static> {
    closed: AtomicBool,
    /// Whether slot `u64::MAX` was ever used. The floor cannot tell it from no slot at all.
    last_slot_used: AtomicBool,
    lanes: Lanes<(P, T)>,
    directory: Directory<(P, T)>,
    window: Window<(P, T)>,
    far: FarMap<(P, T)>,
    floor: CachePadded<Bound>,
    /// Written by the consumer alone, and only a statistic.
    popped: CachePadded<AtomicU64>,
    owns: PhantomData<(P, T)>,
}

// SAFETY: elements move between threads, and no reference to a value is ever handed out. The raw
// pointers lead to storage that the table owns, under the protocols of these modules.
unsafe impl<P: Send + Sync, T: Send> Send for Table<P, T> {}
// SAFETY: as above. A lane's private part is reached only with its thread's index.
unsafe impl<P: Send + Sync, T: Send> Sync for Table<P, T> {}
// No user code runs while the table is between states.
impl<P, T> UnwindSafe for Table<P, T> {}
impl<P, T> RefUnwindSafe for Table<P, T> {}

/// Where an element was put.
#[derive(Clone, Copy)]
pub(crate) struct Placed {
    pub(crate) handle: Handle,
    /// Whether it opened a segment. Only then can it be in front of a consumer that went to sleep,
    /// and a `SeqCst` fence has followed its announcement.
    pub(crate) opened: bool,
}

impl<P: Priority, T> Table<P, T> {
    /// A table, and its one cursor.
    pub(crate) fn with_cursor(config: Config<P>) -> (Arc<Self>, Cursor<P, T>) {
        host::prepare();
        let table = Arc::new(Self {
            closed: AtomicBool::new(false),
            last_slot_used: AtomicBool::new(false),
            lanes: Lanes::new(config.slots()),
            directory: Directory::new(),
            window: Window::new(config.first_slot(), config.slots()),
            far: FarMap::new(),
            floor: CachePadded::default(),
            popped: CachePadded::new(AtomicU64::new(0)),
            owns: PhantomData,
        });
        (Arc::clone(&table), Cursor::new(table, config))
    }

    /// Inserts an element, or gives it back if it lost a race with `close`. Lock-free.
    ///
    /// The caller has seen the table open. An append needs no second look, because the consumer
    /// seals every segment before it calls the table empty.
    #[inline]
    pub(crate) fn insert(&self, slot: u64, mut element: (P, T)) -> Result<Placed, (P, T)> {
        if let Some(lane) = self.lanes.existing() {
            match Self::append(&lane, slot, element) {
                Ok(placed) => {
                    lane.count(Count::Inserted);
                    return Ok(placed);
                }
                Err(unplaced) => element = unplaced,
            }
        }
        self.insert_in_new_segment(slot, element)
    }

    #[inline(never)]
    fn insert_in_new_segment(&self, slot: u64, element: (P, T)) -> Result<Placed, (P, T)> {
        let (guard, lane) = (pin(), self.lanes.own());
        let (segment, placed) = self.open(&lane, slot, element, &guard);
        if self.seems_closed() {
            // The empty segment is left to the consumer or to `drop`: unlinking takes a lock.
            if let Some((element, _)) = segment.remove(0) {
                return Err(element);
            }
        }
        lane.count(Count::Inserted);
        Ok(placed)
    }

    #[inline]
    fn append(lane: &OwnLane<'_, (P, T)>, slot: u64, element: (P, T)) -> Result<Placed, (P, T)> {
        let append = |local: &mut lane::Local<(P, T)>| {
            local.run.append(slot, element).or_else(|element| local.cache.append(slot, element))
        };
        // SAFETY: appending moves the element and may allocate. Our collector frees only storage.
        let (handle, zone) = unsafe { lane.with_local(append) }?;
        Self::count_zone(lane, zone);
        Ok(Placed { handle, opened: false })
    }

    #[inline]
    fn count_zone(lane: &OwnLane<'_, (P, T)>, zone: Zone) {
        match zone {
            Zone::Inside => {}
            Zone::Behind => lane.count(Count::Behind),
            Zone::Beyond => lane.count(Count::Beyond),
        }
    }

    /// Makes a segment that holds `element`, links it and announces it.
    fn open<'g>(
        &'g self,
        lane: &OwnLane<'_, (P, T)>,
        slot: u64,
        element: (P, T),
        guard: &'g Guard,
    ) -> (Segment<'g, (P, T)>, Placed) {
        let extent = self.window.extent();
        let zone = extent.zone(slot);
        let range = self.window.enter(slot, guard);
        let home = range.map_or_else(|| self.far.enter(slot, guard), |range| range.slot(slot));
        let make = |local: &mut lane::Local<(P, T)>| {
            let name = self.directory.fresh_name(&mut local.names);
            let (kind, capacity) = if lane.is_borrowed() {
                // A thread without a lasting lane keeps its order by never appending.
                (Kind::Single, 1)
            } else if let Some(capacity) = local.run.plan(slot) {
                (Kind::Run, capacity)
            } else {
                let (entry, capacity) = local.cache.make_way(slot, guard);
                (Kind::Plain(entry), capacity)
            };
            let plan = Plan { slot, zone, home, kind, name, capacity };
            let segment = Segment::new(&plan, element, guard);
            if let Kind::Plain(entry) = plan.kind {
                cache::check_in(entry, segment);
            }
            local.run.opened(segment, extent, guard);
            lane.set_cache_bytes(local.cache.bytes());
            segment
        };
        // SAFETY: `make` moves the element and allocates. Our collector frees only storage.
        let segment = unsafe { lane.with_local(make) };
        self.directory.record(segment, guard);
        home.push(segment, guard);

        if let Some(range) = range {
            self.window.announce(range, slot);
        } else if slot == VACANT {
            // Release: pairs with the cursor's `look`, and shows the push.
            self.last_slot_used.store(true, Release);
        }
        self.floor.cover(slot);
        // Pairs with the fences in `is_closed` and a consumer's going to sleep: the caller
        // sees their flag, or the next pop sees this segment.
        fence(SeqCst);
        Self::count_zone(lane, zone);
        (segment, Placed { handle: segment.name().handle(0), opened: true })
    }

    /// Takes an element out. Also says whether that emptied its segment, and so perhaps the table.
    #[inline]
    pub(crate) fn remove(&self, handle: Handle) -> Option<((P, T), bool)> {
        let (guard, (name, cell)) = (pin(), Name::of(handle));
        let segment = self.directory.find(name, &guard)?;
        let (element, state) = segment.remove(cell)?;
        let lane = self.lanes.own();
        lane.count(Count::Removed);
        self.tidy(&lane, segment, state, &guard);
        Some((element, state.cells() == 0))
    }

    /// Moves an element to `priority`, in `slot`. Also returns the priority that it had.
    #[inline]
    pub(crate) fn reschedule(&self, handle: Handle, slot: u64, priority: P) -> Option<(Placed, P)> {
        let (guard, (name, cell)) = (pin(), Name::of(handle));
        // A spent handle must not count as a move, or retrying one could keep `recv` from ending.
        let holds_it = |segment: &Segment<'_, _>| segment.state().cells() >> cell & 1 != 0;
        let segment = self.directory.find(name, &guard).filter(holds_it)?;
        let lane = self.lanes.own();
        lane.begin_move();
        let moved = segment.remove(cell).map(|((old_priority, value), state)| {
            let appended = match lane.is_borrowed() {
                false => Self::append(&lane, slot, (priority, value)),
                true => Err((priority, value)),
            };
            let placed =
                appended.unwrap_or_else(|element| self.open(&lane, slot, element, &guard).1);
            (placed, old_priority, state)
        });
        lane.end_move();
        let (placed, old_priority, state) = moved?;
        lane.count(Count::Rescheduled);
        self.tidy(&lane, segment, state, &guard);
        Some((placed, old_priority))
    }

    /// Gives back the storage of a segment that a removal left in `state`, if that is empty.
    #[inline]
    fn tidy(
        &self,
        lane: &OwnLane<'_, (P, T)>,
        segment: Segment<'_, (P, T)>,
        state: State,
        guard: &Guard,
    ) {
        if state.cells() != 0 {
            return;
        }
        // An open segment lingers, or arming and cancelling one timer would open one each time.
        let mut emptied = Some(segment);
        if state.is_in_lane() {
            // SAFETY: this only swaps a field.
            let previous =
                unsafe { lane.with_local(|local| local.lingering.replace(segment.name())) };
            let previous = previous.and_then(|name| self.directory.find(name, guard));
            emptied = previous.filter(|previous| previous.as_raw() != segment.as_raw());
        }
        if let Some(segment) = emptied {
            // SAFETY: no shares are given up.
            unsafe { self.discard_if_empty(segment, 0, guard) };
        }
    }

    /// Seals and unlinks `segment` if it is empty, and in any case gives up `shares`. Returns
    /// whether it was empty.
    ///
    /// # Safety
    ///
    /// The caller owns `shares`. The segment is this table's, and was reached under `guard` or
    /// through one of them.
    #[inline(never)]
    unsafe fn discard_if_empty(
        &self,
        segment: Segment<'_, (P, T)>,
        mut shares: u64,
        guard: &Guard,
    ) -> bool {
        let seal = segment.seal_if_empty();
        if seal != Seal::NotEmpty {
            // Anyone may do this, so a thread that stalls after sealing holds nobody up.
            // SAFETY: the caller's promise.
            unsafe { self.detach(segment, guard) };
        }
        if seal == Seal::ByUs {
            self.directory.erase(segment.name(), guard);
            // SAFETY: the table is `self`.
            shares |= LINKED | unsafe { cache::reclaim(segment) };
        }
        if shares != 0 {
            // SAFETY: each share is the caller's or was won above, `LINKED` by sealing.
            unsafe { segment.release(shares, guard) };
        }
        seal != Seal::NotEmpty
    }

    /// Takes a segment out of its slot, unless it is out already.
    ///
    /// # Safety
    ///
    /// The segment is this table's.
    unsafe fn detach(&self, segment: Segment<'_, (P, T)>, guard: &Guard) {
        // SAFETY: `is_linked` shows that the segment was still a tenant of its home after `guard`
        // was pinned, so the home's freeing cannot have been deferred before.
        let unlinked = segment.is_linked() && unsafe { &*segment.home }.unlink(segment, guard);
        if unlinked && !self.window.leave(segment, guard) {
            self.far.leave(segment.slot, guard);
        }
    }

    pub(crate) fn close(&self) {
        // Release: pairs with `is_closed`, whose fence settles a race with an insert.
        self.closed.store(true, Release);
    }

    /// Whether an insert is to be refused. It orders nothing.
    #[inline]
    pub(crate) fn seems_closed(&self) -> bool {
        // Relaxed: coherence shows a `close` that has returned, and `open`'s fence settles a race.
        self.closed.load(Relaxed)
    }

    /// Once this is true, a pop sees every insert that is not refused.
    pub(crate) fn is_closed(&self) -> bool {
        // Acquire: pairs with `close`, and shows what its caller did before.
        let closed = self.closed.load(Acquire);
        if closed {
            // Pairs with the fence in `open`.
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
        self.lanes.own().count(Count::Refused);
    }

    pub(crate) fn total(&self, count: Count) -> u64 {
        self.lanes.total(count)
    }

    pub(crate) fn popped(&self) -> u64 {
        // Relaxed: a statistic.
        self.popped.load(Relaxed)
    }

    /// The bytes in use, found by walking the table.
    pub(crate) fn bytes(&self) -> usize {
        let guard = pin();
        size_of::<Self>()
            + self.lanes.bytes()
            + self.directory.bytes(&guard)
            + self.window.bytes(&guard)
            + self.far.bytes(&guard)
    }
}
