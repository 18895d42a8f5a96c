//! What any thread can do to the log: insert, count the inserts, and remove by handle.

use std::hint::spin_loop;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::block::{Block, Published, Round, TAGS};
use super::contention::give_way;
use super::directory::Directory;
use super::entry::Removal;
use super::summary::{self, Comparison, Stretch, Summary};
use super::ticket::Ticket;
use crate::handle::{Handle, Stamps};
use crate::prefetch::prefetch;
use crate::priority::Priority;
use crate::storage::{Gap, Tag, VACANT, gap};
use crate::sync::{AtomicU64, CONTENTION_SPINS, NUDGING_LAG, SUMMARY_LAG, fence, rmw_fence};

/// How many cells ahead an insert loads. The reader had them last.
const LOOK_AHEAD: u32 = 4;
/// The rounds that make a *pile*, which takes a millisecond or two to take in.
const PILE: u64 = 256;

/// How an element comes to the log. The value is what that adds to its round's word.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u64)]
pub(crate) enum Arrival {
    /// It is counted, and a closed log refuses it.
    Inserted = 0,
    Rescheduled = Published::MOVED,
}

impl Arrival {
    #[inline]
    fn may_use(self, ticket: Ticket) -> bool {
        !ticket.is_closed() || self == Self::Rescheduled
    }
}

/// A ticket that was of no use. Its round cannot be recycled until the insert goes on.
#[must_use]
pub(crate) struct Miss<'a, P, T>(&'a Log<P, T>, Ticket);

impl<P: Priority, T> Miss<'_, P, T> {
    /// Does the rest of [`Log::insert`].
    #[cold]
    pub(crate) fn go_on(
        self,
        key: u64,
        element: &mut Option<(P, T)>,
        arrival: Arrival,
    ) -> Option<Handle> {
        let Self(log, mut ticket) = self;
        loop {
            // SAFETY: we are a visitor.
            let block = unsafe { log.block_of(ticket) };
            // SAFETY: as above.
            let is_full = unsafe { block.round() }.cell_at(ticket.position()).is_none();
            if !arrival.may_use(ticket) {
                block.leave();
                return None;
            } else if !is_full {
                block.leave();
            } else if let Some(handle) = log.start_round((ticket, block), key, element, arrival) {
                return Some(handle);
            }
            match log.try_insert(key, element, arrival) {
                Ok(handle) => return Some(handle),
                Err(Miss(_, next)) => ticket = next,
            }
        }
    }
}

/// The gaps part what each insert writes, what few write, and what each round writes.
#[repr(C)]
pub(crate) struct Log<P, T> {
    before_tail: Gap,
    tail: AtomicU64,
    after_tail: Gap,
    floor: AtomicU64,
    pub(super) comparison: Comparison,
    pub(super) blocks: Directory<P, T>,
    /// The count of the newest round that the reader knows of. A `Relaxed` hint.
    pub(super) reached: AtomicU64,
    /// The count of the last round that was taken in, or that ended a pile. A `Relaxed` hint.
    pub(super) pile_start: AtomicU64,
}

impl<P: Priority, T> Log<P, T> {
    /// The cells of a block, which are fewer for large elements.
    pub(crate) const BLOCK_CELLS: usize = Block::<P, T>::MOST_CELLS;

    /// With `is_exact`, priorities that share a key are compared.
    #[inline]
    pub(crate) fn new(is_exact: bool) -> Self {
        let (blocks, first) = Directory::new();
        // SAFETY: nobody else has the log yet.
        unsafe { first.edit_round(|round| round.stamp = Stamps::reserve()) };
        let [tail, floor, reached, pile_start] = [0, VACANT, 0, 0].map(AtomicU64::new);
        let comparison = Comparison { is_exact };
        Self {
            before_tail: gap(),
            tail,
            after_tail: gap(),
            floor,
            comparison,
            blocks,
            reached,
            pile_start,
        }
    }

    /// Moves `element` into the log, unless that is closed, and then fences. Lock-free: it draws
    /// again only if another insert has started a round, or the consumer has closed the log.
    #[inline(always)]
    pub(crate) fn insert(
        &self,
        key: u64,
        element: &mut Option<(P, T)>,
        arrival: Arrival,
    ) -> Option<Handle> {
        match self.try_insert(key, element, arrival) {
            Ok(handle) => Some(handle),
            Err(miss) => miss.go_on(key, element, arrival),
        }
    }

    /// As `insert`, with one ticket. It fails if that names no cell, or the round is sealed before
    /// the cell is published, or the log is closed.
    #[inline(always)]
    pub(crate) fn try_insert(
        &self,
        key: u64,
        element: &mut Option<(P, T)>,
        arrival: Arrival,
    ) -> Result<Handle, Miss<'_, P, T>> {
        let (ticket, block) = self.visit(Ticket::INSERTER);
        // The line of the round's word.
        prefetch(block.as_raw().cast());
        // SAFETY: we are a visitor until we publish, and the ticket names the cell.
        let handle = unsafe {
            let position = match arrival {
                Arrival::Inserted => ticket.position_if_open(),
                Arrival::Rescheduled => ticket.position(),
            };
            let Some(index) = block.round().cell_at(position) else {
                return Err(Miss(self, ticket));
            };
            let handle = block.fill((ticket.number(), index), key, element);
            if !block.publish(1 << index | arrival as u64) {
                block.unfill(index, element);
                return Err(Miss(self, ticket));
            }
            block.prefetch(index + LOOK_AHEAD);
            handle
        };
        self.cover(key);
        // Relaxed: nothing follows from it but a pause.
        if CONTENTION_SPINS > 0 && !ticket.is_last_of(self.tail.load(Relaxed)) {
            give_way(handle.stamp);
        }
        Ok(handle)
    }

    /// Makes the floor cover an element that the caller has just published, and fences.
    #[inline]
    fn cover(&self, key: u64) {
        // Pairs with the fence in `reset_floor`: we see the floor reset, or the snapshot sees us.
        rmw_fence(SeqCst);
        // Relaxed, both: the fences order them.
        let floor = self.floor.load(Relaxed);
        if Self::floor_for(key) < floor {
            self.floor.fetch_min(Self::floor_for(key), Relaxed);
        }
        // Pairs with the fence of a consumer that goes to sleep: the caller sees it asleep, or it
        // sees the floor that we saw or wrote. The fence above will not do, since that floor may be
        // another insert's, lowered after the consumer's last look.
        rmw_fence(SeqCst);
    }

    /// Draws a ticket, which makes the caller a visitor of the tail round until it leaves that.
    #[inline]
    fn visit(&self, visitor: u64) -> (Ticket, Block<P, T>) {
        // Acquire: pairs with `start_round`, and shows the round.
        let ticket = Ticket(self.tail.fetch_add(visitor, Acquire));
        // SAFETY: we are a visitor now.
        (ticket, unsafe { self.block_of(ticket) })
    }

    /// # Safety
    ///
    /// The caller is a visitor by this ticket. Or it holds the reader, and has just read the tail.
    #[inline]
    unsafe fn block_of(&self, ticket: Ticket) -> Block<P, T> {
        // SAFETY: only the reader frees a block, and none whose round may have visitors.
        unsafe { self.blocks.find(ticket.number()).unwrap_unchecked() }
    }

    /// Replaces the tail round, which has no cell for `ticket`, with one that holds `element`. It
    /// fails if another insert does that first, or the log is closed. Either way the visit ends.
    fn start_round(
        &self,
        (ticket, old): (Ticket, Block<P, T>),
        key: u64,
        element: &mut Option<(P, T)>,
        arrival: Arrival,
    ) -> Option<Handle> {
        let may_replace = |tail: Ticket| tail.number() == ticket.number() && arrival.may_use(tail);
        // SAFETY: we are a visitor, until the end.
        let last = unsafe { old.round() };
        // The first to find no cell gets a moment to do it alone. Relaxed: nothing follows from it.
        let is_replaced = |_| (spin_loop(), !may_replace(Ticket(self.tail.load(Relaxed)))).1;
        if last.cell_at(ticket.position() - 1).is_none() && (0..CONTENTION_SPINS).any(is_replaced) {
            old.leave();
            return None;
        }
        let new = self.blocks.take();
        // If the next round has come and gone, this may be its block, where our stamp would make its
        // spent handles match again. Relaxed: taking the block showed all that led to its recycling.
        if !may_replace(Ticket(self.tail.load(Relaxed))) {
            // SAFETY: the block is ours alone, and as we took it.
            unsafe { self.blocks.offer(new) };
            old.leave();
            return None;
        }
        let (sealed, lag) = (old.seal(), last.count.saturating_sub(self.reached.load(Relaxed)));
        // SAFETY: we are a visitor of a round whose word showed these cells.
        let summary = (lag >= SUMMARY_LAG).then(|| unsafe { self.summarise(old, sealed.cells()) });
        let summary_bytes = summary.as_deref().map(size_of_val);
        let published = u64::from(sealed.cells().count_ones());
        let follow = |round: &mut Round<P, T>| {
            (round.count, round.previous, round.summary) = (last.count + 1, old, summary);
            round.inserts_before = last.inserts_before + sealed.inserts();
            round.stamp = Stamps::after(last.stamp, TAGS);
            round.list_cells();
            round.cells.trailing_zeros()
        };
        // SAFETY: the block is ours alone, and so is the first cell of its round.
        let (index, handle) = unsafe {
            let index = new.edit_round(follow);
            (index, new.fill((new.number(), index), key, element))
        };
        new.open(1 << index | arrival as u64);
        (1..=LOOK_AHEAD).for_each(|ahead| new.prefetch(index + ahead));
        let number = new.number();
        let replace = |tail| may_replace(Ticket(tail)).then(|| Ticket(tail).followed_by(number).0);
        // Release: pairs with `visit` and `tail`. Relaxed on failure: we only take back what is ours.
        let Ok(replaced) = self.tail.fetch_update(Release, Relaxed, replace) else {
            // SAFETY: the block is still ours alone, and as we took it but for its round.
            unsafe {
                new.unfill(index, element);
                new.edit_round(|round| round.summary = None);
                self.blocks.offer(new);
            }
            old.leave();
            return None;
        };
        old.leave_last_tail(Ticket(replaced).visitors().wrapping_sub(published + 1));
        summary_bytes.inspect(|&bytes| self.blocks.count(bytes as isize));
        // The lowest floor has the next pop take in, so that no backlog forms under a reader at work.
        self.cover(if lag >= NUDGING_LAG { 0 } else { key });
        Some(handle)
    }

    /// # Safety
    ///
    /// The caller is a visitor of the round, and has seen `cells` published.
    unsafe fn summarise(&self, block: Block<P, T>, cells: u64) -> Box<Summary<P, Block<P, T>>> {
        // SAFETY: the caller's promise.
        let (round, (least, _)) = unsafe { (block.round(), block.search(cells, self.comparison)) };
        let alone = Stretch { least, first: block, rounds: 1 };
        Box::new(summary::extend(round.summary.as_deref(), alone, self.comparison))
    }

    /// Calls `read` with the tail round and its word. Wait-free.
    fn look<R>(&self, read: impl FnOnce(&Round<P, T>, Published) -> R) -> R {
        let (_, block) = self.visit(Ticket::LOOKER);
        // SAFETY: we are a visitor, until the next line.
        let result = read(unsafe { block.round() }, block.published());
        block.leave();
        result
    }

    /// How many inserts have been published. The reader has seen no more, and can see as many.
    pub(crate) fn inserts(&self) -> u64 {
        self.look(|round, published| round.inserts_before + published.inserts())
    }

    /// A tag above those of all inserts that have returned, and above none of those yet to begin.
    pub(crate) fn now(&self) -> Tag {
        self.look(|round, word| round.stamp + u64::from(u64::BITS - word.cells().leading_zeros()))
    }

    /// Whether the insert that gave `handle` ends a pile that the reader has not taken in.
    pub(crate) fn ends_a_pile(&self, handle: Handle) -> bool {
        // A look writes the tail, so only the last round of each block of stamps takes one.
        if handle.stamp % Stamps::BLOCK < Stamps::BLOCK - TAGS {
            return false;
        }
        let count = self.look(|round, _| round.count);
        let restart = |start| (count >= start + PILE).then_some(count);
        self.pile_start.fetch_update(Relaxed, Relaxed, restart).is_ok()
    }

    /// The floor for an element in `slot`. The last slot of all must not read as none.
    #[inline]
    pub(super) fn floor_for(slot: u64) -> u64 {
        slot.min(VACANT - 1)
    }

    /// At or below every element that has come since the floor was last reset.
    #[inline]
    pub(crate) fn floor(&self) -> u64 {
        // Acquire: keeps a pop's claim after this load, and pairs with the fence of a shard's turn.
        self.floor.load(Acquire)
    }

    /// Makes the floor show that something has come, for what the caller has seen published and whose
    /// insert may not have lowered it yet. Wait-free.
    pub(crate) fn unsettle_floor(&self) {
        // Pairs with the fence in `reset_floor`, as the first in `cover` does.
        // No model shows this: it takes a second consumer, whose reset we miss.
        fence(SeqCst);
        // Relaxed, both: the fence orders them.
        if self.floor.load(Relaxed) == VACANT {
            _ = self.floor.compare_exchange(VACANT, VACANT - 1, Relaxed, Relaxed);
        }
    }

    /// Forgets what the floor has covered. The caller is the consumer, and takes a snapshot next.
    #[inline]
    pub(super) fn reset_floor(&self) {
        // Relaxed: ordered by the fence, which pairs with the first in `cover`.
        self.floor.store(VACANT, Relaxed);
        fence(SeqCst);
    }

    /// The block of the tail round. With `closes`, no insert that draws a ticket later succeeds.
    ///
    /// # Safety
    ///
    /// The caller holds the reader, which alone could free the block.
    pub(super) unsafe fn tail(&self, closes: bool) -> Block<P, T> {
        // Acquire, both: as in `visit`.
        let tail = match closes {
            true => self.tail.fetch_or(Ticket::CLOSED, Acquire),
            false => self.tail.load(Acquire),
        };
        // SAFETY: the caller's promise.
        unsafe { self.block_of(Ticket(tail)) }
    }

    /// Moves the element of `handle` to `out`, if it is there. It calls `found` before it claims
    /// the element. Lock-free.
    ///
    /// # Safety
    ///
    /// `number` is the handle's, and the caller has made known that it is looking there, as
    /// [`Reader::free_storage`](super::Reader::free_storage) asks.
    #[inline]
    pub(crate) unsafe fn remove(
        &self,
        (handle, number): (Handle, u32),
        found: impl FnOnce(),
        out: &mut Option<(P, T)>,
    ) -> Option<Removal<P>> {
        // SAFETY: the caller's promise.
        unsafe { self.blocks.find(number) }?.remove(handle, found, out)
    }

    /// Without the reader.
    pub(crate) fn bytes(&self) -> usize {
        self.blocks.bytes()
    }
}
