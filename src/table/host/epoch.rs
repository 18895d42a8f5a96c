//! Deferred freeing, through crossbeam-epoch.
//!
//! The collector is our own. Pinning the default one could run other crates' destructors inside
//! `insert`, and their stalled threads would hold back our storage.

use std::sync::LazyLock;

use crossbeam_epoch::{Collector, LocalHandle};

/// A thread hands its garbage on 64 pieces at a time, which is too late for pieces this large.
const FLUSH_BYTES: usize = 16 << 10;

pub(super) fn collector() -> &'static Collector {
    static COLLECTOR: LazyLock<Collector> = LazyLock::new(Collector::new);
    &COLLECTOR
}

/// While it lives, storage that was reachable when it was made is not freed.
pub(crate) struct Guard(pub(super) crossbeam_epoch::Guard);

#[inline]
pub(crate) fn pin() -> Guard {
    thread_local!(static HANDLE: LocalHandle = collector().register());
    // The handle is gone if another thread-local's destructor calls us. A guard outlives its own.
    Guard(HANDLE.try_with(LocalHandle::pin).unwrap_or_else(|_| collector().register().pin()))
}

impl Guard {
    /// Runs `free`, which gives back about `bytes`, once every current guard is gone.
    ///
    /// # Safety
    ///
    /// `free` must be sound to run on any thread at any later time.
    pub(crate) unsafe fn defer(&self, bytes: usize, free: impl FnOnce()) {
        // SAFETY: the caller's promise is the one that `defer_unchecked` asks for.
        unsafe { self.0.defer_unchecked(free) };
        if bytes >= FLUSH_BYTES {
            self.0.flush();
        }
    }
}
