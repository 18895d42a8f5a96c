//! A lane's side of the table: appending to a busy slot, and opening segments there.

use super::busy_slots::BusySlots;
use super::directory::Names;
use super::linking::Table;
use super::open_segments::{Miss, OpenSegments, check_in};
use super::segment::{Plan, Segment, Zone};
use super::tally::Tally;
use crate::handle::Handle;
use crate::storage::epoch::Guard;
use crate::storage::{Pinner, Tag};

/// A segment that follows a full one keeps the lane's last tag, but for one in this many. Reading
/// the clock writes a shared line, and never reading it would starve the log's elements.
const SEGMENTS_A_TAG: u8 = 8;
/// A lane keeps its last segment checked out, which saves the next append an exchange. But nobody
/// else can then free it, so it does that only for elements up to this size.
const KEPT_ELEMENT_BYTES: usize = 48;

/// What an insert needs from the channel around the table.
pub(crate) trait Surroundings: Pinner {
    /// A tag above those of the logged inserts that have returned, and above no later one's.
    fn now(&self) -> Tag;
    /// Whether an insert that has just fenced is to take its element back.
    fn is_closed(&self) -> bool;
}

/// Why the table did not take an element.
pub(crate) enum Declined {
    /// Its slot is not busy, or not in the window.
    Thin,
    Closed,
}

/// The outcome of [`Writer::append`].
pub(crate) enum Append {
    Done(Handle, Zone),
    /// The slot is not busy, so the element is for the log.
    Thin,
    /// The slot is busy, or the lane has `filled` a segment of this capacity there.
    NeedsSegment {
        filled: Option<u8>,
    },
}

/// It is always used with the same table and the same tally, which outlives it.
pub(crate) struct Writer<E> {
    segments: OpenSegments<E>,
    busy: BusySlots,
    names: Names,
    tag: Tag,
    segments_since_tag: u8,
}

impl<E> Writer<E> {
    pub(crate) fn new() -> Self {
        let (segments, busy) = (OpenSegments::new(), BusySlots::new());
        Self { segments, busy, names: Names::default(), tag: 0, segments_since_tag: 0 }
    }

    /// Moves `element` into the lane's open segment in `slot`, and then fences. It is counted in
    /// `tally`, if that is given. Lock-free.
    ///
    /// An append needs no look at whether the channel is closed, since the consumer seals every
    /// segment that it can see before it ends. One that it cannot see was withdrawn from, and the
    /// caller makes no new insert on a lane after that.
    #[inline(always)]
    pub(crate) fn append(
        &mut self,
        (table, pinner): (&Table<E>, &impl Pinner),
        slot: u64,
        element: &mut Option<E>,
        tally: Option<&Tally>,
    ) -> Append {
        match self.segments.append(slot, element, tally, pinner) {
            Ok((handle, zone)) => {
                if size_of::<E>() > KEPT_ELEMENT_BYTES {
                    self.segments.deactivate(pinner);
                }
                Append::Done(handle, zone)
            }
            Err(Miss::Full(capacity)) => Append::NeedsSegment { filled: Some(capacity) },
            Err(Miss::NoSegment)
                if self.busy.count(slot, &table.lane_bytes, || self.segments.review()) =>
            {
                Append::NeedsSegment { filled: None }
            }
            Err(Miss::NoSegment) => Append::Thin,
        }
    }

    /// As `append`, but it opens a segment if that is needed and the window admits it. An element that
    /// `is_new` to the channel is counted, and can be refused.
    #[inline]
    pub(crate) fn insert(
        &mut self,
        (table, around): (&Table<E>, &impl Surroundings),
        slot: u64,
        element: &mut Option<E>,
        (tally, is_new): (&Tally, bool),
    ) -> Result<(Handle, Zone), Declined> {
        match self.append((table, around), slot, element, is_new.then_some(tally)) {
            Append::Done(handle, zone) => Ok((handle, zone)),
            Append::Thin => Err(Declined::Thin),
            Append::NeedsSegment { filled } => around.pinned(|guard| {
                self.open((table, around), (slot, filled), element, (tally, is_new), guard)
            }),
        }
    }

    /// Makes and links a segment that holds `element`. `filled` is the capacity of the one that it
    /// follows, if the lane has logged nothing in the slot since.
    #[inline(never)]
    fn open(
        &mut self,
        (table, around): (&Table<E>, &impl Surroundings),
        (slot, filled): (u64, Option<u8>),
        element: &mut Option<E>,
        (tally, is_new): (&Tally, bool),
        guard: &Guard<'_>,
    ) -> Result<(Handle, Zone), Declined> {
        self.busy.learn(slot, filled.is_some());
        // First, so that the full segment is gone even if the element has to be logged.
        let kept_at = self.segments.make_way(slot, guard);
        let range = table.window.enter(slot, guard).ok_or(Declined::Thin)?;
        self.segments_since_tag += 1;
        if filled.is_none() || self.segments_since_tag == SEGMENTS_A_TAG {
            (self.tag, self.segments_since_tag) = (around.now(), 0);
        }
        let capacity = filled.map_or(Segment::<E>::first_capacity(), Segment::<E>::capacity_after);
        let (name, zone) = (table.directory.fresh_name(&mut self.names, guard), table.zone(slot));
        let plan = Plan { slot, tag: self.tag, zone, kept_at, tally, name, capacity };
        let (pending, segment) =
            (is_new.then(|| tally.begin()), Segment::new(&plan, element, guard));
        check_in(kept_at, segment);
        table.link(segment, range, guard);
        // The consumer may have ended without seeing the segment.
        let is_refused = pending.as_ref().is_some_and(|it| around.is_closed() && it.try_withdraw());
        if is_refused {
            // SAFETY: we made the segment, and have just won the withdrawal.
            unsafe { segment.withdraw(element) };
        }
        pending.into_iter().for_each(|pending| pending.finish(!is_refused));
        segment.finish_append(0);
        if is_refused { Err(Declined::Closed) } else { Ok((name.handle(0), zone)) }
    }
}
