//! What both ends of a channel share, and the calls that both can make.

use std::fmt;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::room::Room;
use super::sleepers::Sleepers;
use super::stats::Stats;
use crate::config::Config;
use crate::error::{InsertError, RescheduleError};
use crate::handle::Handle;
use crate::priority::Priority;
use crate::sync::{Arc, AtomicU64, fence};
use crate::table::{Count, Cursor, Table};

pub(super) struct Shared<P: Priority, T: 'static> {
    pub(super) config: Config<P>,
    pub(super) table: Arc<Table<P, T>>,
    pub(super) room: Option<Arc<Room>>,
    pub(super) signals: Arc<Signals>,
}

pub(super) struct Signals {
    pub(super) sleepers: Sleepers,
    /// Families of producers alive. A producer and its clones are one.
    families: AtomicU64,
}

impl<P: Priority, T> Clone for Shared<P, T> {
    fn clone(&self) -> Self {
        Self {
            config: self.config,
            table: Arc::clone(&self.table),
            room: self.room.clone(),
            signals: Arc::clone(&self.signals),
        }
    }
}

impl<P: Priority, T> Shared<P, T> {
    pub(super) fn new(config: Config<P>) -> (Self, Cursor<P, T>) {
        let (table, cursor) = Table::with_cursor(config);
        let room = config.capacity().map(|capacity| Arc::new(Room::new(capacity)));
        let signals = Arc::new(Signals { sleepers: Sleepers::new(), families: AtomicU64::new(0) });
        (Self { config, table, room, signals }, cursor)
    }

    /// Inserts a value for which the caller holds a unit of room, if the channel is bounded.
    #[inline]
    pub(super) fn place(&self, slot: u64, priority: P, value: T) -> Result<Handle, InsertError<T>> {
        match self.table.insert(slot, (priority, value)) {
            Ok(placed) => {
                if placed.opened {
                    self.signals.sleepers.segment_opened(slot);
                }
                Ok(placed.handle)
            }
            Err((_, value)) => {
                self.free_room(1);
                // A consumer may have seen the element, and be waiting for its due time.
                self.signals.sleepers.front_changed(0);
                self.refuse(InsertError::Closed(value))
            }
        }
    }

    #[inline]
    pub(super) fn refuse(&self, error: InsertError<T>) -> Result<Handle, InsertError<T>> {
        self.table.count_refusal();
        Err(error)
    }

    #[inline]
    pub(super) fn free_room(&self, units: usize) {
        if let Some(room) = &self.room {
            room.give_back(units);
        }
    }

    #[inline]
    pub(super) fn remove(&self, handle: Handle) -> Option<(P, T)> {
        let (element, emptied_segment) = self.table.remove(handle)?;
        self.free_room(1);
        if emptied_segment {
            // Pairs with the fence in `watch`: a sleeper woken by the channel's end sees the
            // element gone, or we see the end.
            fence(SeqCst);
            self.wake_if_ending();
        }
        Some(element)
    }

    /// A consumer may be waiting for the due time of what was the last element of all.
    #[inline]
    pub(super) fn wake_if_ending(&self) {
        if self.is_ending() {
            self.signals.sleepers.front_changed(0);
        }
    }

    #[inline]
    pub(super) fn reschedule(
        &self,
        handle: &mut Handle,
        priority: P,
    ) -> Result<(), RescheduleError> {
        let slot = self.config.slot(priority)?;
        let (placed, old_priority) =
            self.table.reschedule(*handle, slot, priority).ok_or(RescheduleError::Spent)?;
        *handle = placed.handle;
        if priority < old_priority {
            // Even inside one slot, it may be the element that a sleeper is timing.
            self.signals.sleepers.front_changed(slot);
        } else if placed.opened {
            self.signals.sleepers.segment_opened(slot);
        }
        Ok(())
    }

    pub(super) fn close(&self) {
        self.table.close();
        self.signals.sleepers.wake_all();
        if let Some(room) = &self.room {
            room.release_all();
        }
    }

    pub(super) fn add_family(&self) {
        // Relaxed: only a consumer adds one, and it inserts nothing by that.
        self.signals.families.fetch_add(1, Relaxed);
    }

    pub(super) fn drop_family(&self) {
        // Release: pairs with `is_ending`, and shows the family's inserts.
        if self.signals.families.fetch_sub(1, Release) == 1 {
            self.signals.sleepers.wake_all();
        }
    }

    /// Whether no insert is to come that a pop would not see now.
    #[inline]
    pub(super) fn is_ending(&self) -> bool {
        // Acquire: pairs with `drop_family`.
        self.table.is_closed() || self.signals.families.load(Acquire) == 0
    }

    pub(super) fn len(&self) -> usize {
        // Departures first: the counts race, and a length that is too low misleads more.
        let departed = self.table.popped() + self.table.total(Count::Removed);
        self.len_from(self.table.total(Count::Inserted), departed)
    }

    fn len_from(&self, inserted: u64, departed: u64) -> usize {
        let len = usize::try_from(inserted.saturating_sub(departed)).unwrap_or(usize::MAX);
        len.min(self.config.capacity().unwrap_or(usize::MAX))
    }

    pub(super) fn stats(&self) -> Stats {
        let total = |count| self.table.total(count);
        let (popped, removed) = (self.table.popped(), total(Count::Removed));
        let inserted = total(Count::Inserted);
        Stats {
            len: self.len_from(inserted, popped + removed),
            inserted,
            popped,
            removed,
            rescheduled: total(Count::Rescheduled),
            refused: total(Count::Refused),
            behind_window: total(Count::Behind),
            beyond_window: total(Count::Beyond),
            bytes_held: self.table.bytes(),
        }
    }

    pub(super) fn describe(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(name)
            .field("config", &self.config)
            .field("len", &self.len())
            .field("closed", &self.table.is_closed())
            .finish()
    }
}
