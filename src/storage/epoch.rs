//! Deferred freeing, through crossbeam-epoch, and the count of the bytes that are freed that way.
//!
//! Each channel has a collector of its own. So its storage goes when it does, a thread that stalls
//! holds back only that channel's, and a pin never runs another crate's destructors.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;
// These atomics are statistics, and pace the freeing. They order nothing.
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_epoch::LocalHandle;

use super::lazy::OnceBox;

/// What crossbeam-epoch allocates for a thread, or for one batch of garbage.
const BAG_BYTES: u64 = 2200;
/// The garbage that a thread gathers before it has it freed: little in a channel that has carried
/// little, and more where each flush would be felt.
const FLUSH_BYTES: std::ops::RangeInclusive<u64> = 2 << 10..=32 << 10;
/// A flush after a deferral allocates a batch, which is as large as a block. So `collect` waits for
/// this many calls with none.
const COLLECT_PAUSE: u8 = 16;

#[derive(Default)]
pub(crate) struct Collector(OnceBox<Shared>);

#[derive(Default)]
struct Shared {
    collector: crossbeam_epoch::Collector,
    flushed: AtomicU64,
    freed: Arc<AtomicU64>,
}

/// One desk's part in a collector. Only whoever has the desk may pin it.
#[derive(Default)]
pub(crate) struct Participant {
    handle: OnceCell<LocalHandle>,
    allocated: AtomicU64,
    /// Bytes deferred since the last flush.
    gathered: Cell<u64>,
    /// Calls of `collect` that are still to be passed over.
    pause: Cell<u8>,
}

/// While it lives, storage that was reachable when it was made is not freed.
pub(crate) struct Guard<'a> {
    pin: crossbeam_epoch::Guard,
    participant: &'a Participant,
    shared: &'a Shared,
}

impl Collector {
    /// Whether a flush has left garbage behind, because some thread was pinned.
    pub(crate) fn is_behind(&self) -> bool {
        self.0.get().is_some_and(|shared| shared.flushed.load(Relaxed) > shared.freed.load(Relaxed))
    }

    /// What these, its participants, have allocated and it has not freed.
    pub(crate) fn bytes<'a>(&self, participants: impl Iterator<Item = &'a Participant>) -> usize {
        // The collector's queue keeps an old batch or two.
        let (own, freed) = self.0.get().map_or((0, 0), |s| (2 * BAG_BYTES, s.freed.load(Relaxed)));
        let allocated: u64 = participants.map(|it| it.allocated.load(Relaxed)).sum();
        (own + allocated).saturating_sub(freed) as usize
    }
}

impl Participant {
    /// Always with the same collector.
    #[inline]
    pub(crate) fn pin<'a>(&'a self, collector: &'a Collector) -> Guard<'a> {
        let shared = collector.0.get_or_init(Shared::default);
        let handle = self.handle.get_or_init(|| {
            self.count(BAG_BYTES as usize);
            shared.collector.register()
        });
        Guard { pin: handle.pin(), participant: self, shared }
    }

    fn count(&self, bytes: usize) {
        self.allocated.store(self.allocated.load(Relaxed) + bytes as u64, Relaxed);
    }
}

impl Guard<'_> {
    /// Counts storage that will be deferred, or will last as long as the channel.
    pub(crate) fn count(&self, bytes: usize) {
        self.participant.count(bytes);
    }

    /// Runs `free`, which gives back `bytes`, once every current guard is gone.
    ///
    /// # Safety
    ///
    /// `free` must be sound to run on any thread at any later time.
    pub(crate) unsafe fn defer(&self, bytes: usize, free: impl FnOnce()) {
        // SAFETY: the caller's promise is the one that `defer_unchecked` asks for.
        unsafe { self.pin.defer_unchecked(free) };
        self.participant.gathered.set(self.participant.gathered.get() + bytes as u64);
        self.participant.pause.set(COLLECT_PAUSE);
    }

    /// Frees some of the garbage that no guard holds back, unless this thread is still making more.
    pub(crate) fn collect(&self) {
        match self.participant.pause.get().checked_sub(1) {
            Some(left) => self.participant.pause.set(left),
            None => self.pin.flush(),
        }
    }

    #[inline(never)]
    fn flush_if_due(&mut self) {
        let (gathered, Shared { flushed, freed, .. }) =
            (self.participant.gathered.get(), self.shared);
        let flushed_so_far = flushed.load(Relaxed);
        // A stalled thread makes flushing vain, and each flush allocates.
        let held_back = flushed_so_far.saturating_sub(freed.load(Relaxed));
        let due = (flushed_so_far / 64).max(held_back / 4);
        if gathered < due.clamp(*FLUSH_BYTES.start(), *FLUSH_BYTES.end()) {
            return;
        }
        flushed.fetch_add(self.participant.gathered.take(), Relaxed);
        let freed = Arc::clone(freed);
        self.pin.defer(move || freed.fetch_add(gathered, Relaxed));
        // Garbage is freed two epochs on, and a thread can advance only the one it is pinned in.
        for _ in 0..2 {
            self.pin.repin();
            self.pin.flush();
        }
    }
}

impl Drop for Guard<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.participant.gathered.get() >= *FLUSH_BYTES.start() {
            self.flush_if_due();
        }
    }
}
