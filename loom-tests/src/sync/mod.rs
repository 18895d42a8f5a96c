//! The library's `sync` module over loom, with constants so small that two or three inserts fill a
//! segment, a block, a range or a page.

pub(crate) mod atomic;
pub(crate) mod thread;

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::time::Duration;

pub(crate) use atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, fence, fence as rmw_fence,
};
pub(crate) use loom::sync::Arc;

pub(crate) const RANGE_SLOTS: usize = 2;
pub(crate) const FAN_OUT: usize = 2;
pub(crate) const KEPT_RANGES: u64 = 2;
pub(crate) const MOST_RANGES: u64 = 4;
pub(crate) const PAGE_ENTRIES: usize = 2;
pub(crate) const FIRST_OPEN_SEGMENTS: usize = 2;
pub(crate) const BLOCK_CELLS: usize = 2;
pub(crate) const FIRST_BLOCK_CELLS: usize = 2;
pub(crate) const CONTENTION_SPINS: u32 = 0;
// With no pop between, the fifth insert nudges, and the seventh summarises and makes a backlog.
pub(crate) const NUDGING_LAG: u64 = 1;
pub(crate) const SUMMARY_LAG: u64 = 2;
pub(crate) const INTAKE_ROUNDS: u64 = 2;
pub(crate) const POLLED_LENGTH: usize = 1;
pub(crate) const UNTIDY_BLOCKS: usize = 0;
pub(crate) const DROPPED_IN_ORDER: usize = 2;
pub(crate) const FIRST_BUCKET: usize = 4;
pub(crate) const NEAR_BUCKETS: usize = 1;

pub(crate) fn segment_cells() -> usize {
    crate::settings::current().segment_cells.unwrap_or(2)
}

pub(crate) fn busy_after(_learnt: u8) -> u8 {
    if crate::settings::current().logs { u8::MAX } else { 0 }
}

pub(crate) fn first_desk() -> u32 {
    last_desk(Cell::get)
}

/// A racer starts at the desk of its own place, since a shared one would order the racers' calls.
pub(crate) fn last_desk<R>(work: impl FnOnce(&Cell<u32>) -> R) -> R {
    loom::thread_local!(static LAST_DESK: Cell<u32> = Cell::new(crate::racers::racer() as u32));
    LAST_DESK.with(work)
}

/// Has the calling thread try first the desk of the racer in this place.
pub fn move_to_desk(desk: u32) {
    last_desk(|last| last.set(desk));
}

pub(crate) fn count_injection(_run: usize) -> usize {
    crate::settings::current().shard
}

#[derive(Default)]
pub(crate) struct Stopwatch(());

impl Stopwatch {
    pub(crate) fn lap(&mut self) -> Duration {
        if crate::settings::current().has_long_tasks { Duration::MAX } else { Duration::ZERO }
    }
}

/// Loom's cell, for which being dropped counts as a write.
pub(crate) struct UnsafeCell<T>(loom::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(loom::cell::UnsafeCell::new(value))
    }

    /// # Safety
    ///
    /// `place` may be written, and `T` needs no initialising.
    pub(crate) unsafe fn init(place: *mut Self) {
        // SAFETY: the caller's promise.
        unsafe { place.write(Self::new(std::mem::zeroed())) };
    }

    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        self.0.with(read)
    }

    pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        self.0.with_mut(write)
    }
}

impl<T> Drop for UnsafeCell<T> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.0.with_mut(|_| ());
        }
    }
}

/// Loom's mutex behind parking_lot's interface.
pub(crate) struct Mutex<T> {
    inner: loom::sync::Mutex<T>,
    /// Has a second owner while the mutex is held.
    holders: std::sync::Arc<()>,
}

pub(crate) struct MutexGuard<'a, T>(loom::sync::MutexGuard<'a, T>, std::sync::Arc<()>);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { inner: loom::sync::Mutex::new(value), holders: Default::default() }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        if std::sync::Arc::strong_count(&self.holders) > 1 {
            crate::orders::note_wait();
        }
        MutexGuard(self.inner.lock().unwrap(), self.holders.clone())
    }

    pub(crate) fn take_turn(&self) -> MutexGuard<'_, T> {
        self.lock()
    }

    pub(crate) fn get_mut(&mut self) -> &mut T {
        self.inner.get_mut().unwrap()
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

pub(crate) use Mutex as PromptMutex;

/// A nap lets the others run, and ends by itself.
#[derive(Default)]
pub(crate) struct Naps(());

impl Naps {
    pub(crate) fn take_until<G>(&self, try_lock: impl Fn() -> Option<G>) -> G {
        std::iter::repeat_with(thread::yield_now).find_map(|()| try_lock()).unwrap()
    }

    pub(crate) fn end(&self) {}
}

pub(crate) fn stand_back<G>(_try_lock: impl Fn() -> Option<G>) -> Option<G> {
    None
}

/// As many looks as the model asks for. That is none by default, so that a consumer goes straight
/// to the protocol for sleeping.
pub(crate) struct Spin(u32);

impl Spin {
    pub(crate) fn until(_deadline: Option<std::time::Instant>) -> Self {
        Self(crate::settings::current().spins)
    }

    pub(crate) fn pause(&mut self) -> bool {
        self.0.checked_sub(1).inspect(|&left| self.0 = left).is_some()
    }
}
