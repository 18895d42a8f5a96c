//! The library's `sync` module over loom, with constants so small that two or three inserts fill a
//! segment, a range or a page.

pub(crate) mod atomic;
pub(crate) mod thread;

pub(crate) use atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicU64, fence};
pub(crate) use loom::sync::Arc;

pub(crate) const SEGMENT_CELLS: usize = 2;
pub(crate) const RANGE_SLOTS: usize = 2;
pub(crate) const FAN_OUT: usize = 2;
pub(crate) const KEPT_RANGES: u64 = 2;
pub(crate) const PAGE_ENTRIES: usize = 2;
pub(crate) const FIRST_CACHE: usize = 2;
pub(crate) const RISES_BEFORE_RUN: u8 = 3;
pub(crate) const WATCH_SPINS: u32 = 1;
pub(crate) const FIRST_BUCKET: usize = 4;
pub(crate) const BUCKETS: usize = 2;

/// Loom's cell, for which being dropped counts as a write.
pub(crate) struct UnsafeCell<T>(loom::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(loom::cell::UnsafeCell::new(value))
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
pub(crate) struct Mutex<T>(loom::sync::Mutex<T>);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(loom::sync::Mutex::new(value))
    }

    pub(crate) fn lock(&self) -> loom::sync::MutexGuard<'_, T> {
        self.0.lock().unwrap()
    }

    pub(crate) fn get_mut(&mut self) -> &mut T {
        self.0.get_mut().unwrap()
    }
}

/// Never spins, so that a consumer goes straight to the protocol for sleeping.
pub(crate) struct Backoff;

impl Backoff {
    pub(crate) fn new() -> Self {
        Self
    }

    pub(crate) fn is_completed(&self) -> bool {
        true
    }

    pub(crate) fn snooze(&self) {
        thread::yield_now();
    }
}
