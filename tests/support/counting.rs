//! A global allocator that counts live bytes. Including this module installs it:
//! `#[path = "support/counting.rs"] mod counting;`
//!
//! The count covers the whole process, so each test of such a binary holds a [`Meter`].

#![allow(dead_code, reason = "each test binary uses a part of it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
// Plain counters that publish nothing: a reader joins the threads whose work it measures.
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};

static LIVE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);
static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);
static TURN: Mutex<()> = Mutex::new(());

thread_local!(static HOOK: Cell<Option<fn()>> = const { Cell::new(None) });

/// Runs `hook` inside this thread's next allocation, which stalls a call at a known point.
pub fn on_next_allocation(hook: fn()) {
    HOOK.set(Some(hook));
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every request goes to `System` unchanged. The default `realloc` calls these two, so a
// growing block counts at both its sizes for a moment, as it may in a real allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HOOK.take().inspect(|hook| hook());
        let live = LIVE.fetch_add(layout.size(), Relaxed) + layout.size();
        if live > PEAK.load(Relaxed) {
            PEAK.fetch_max(live, Relaxed);
        }
        ALLOCATIONS.fetch_add(1, Relaxed);
        // SAFETY: the caller upholds the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: `block` came from `System` with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Measures the heap from the moment it starts. One exists at a time.
pub struct Meter {
    base: usize,
    base_allocations: usize,
    _turn: MutexGuard<'static, ()>,
}

impl Meter {
    /// Waits until no other test is measuring, and takes the present heap as zero.
    pub fn start() -> Self {
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let base = LIVE.load(Relaxed);
        PEAK.store(base, Relaxed);
        Self { base, base_allocations: ALLOCATIONS.load(Relaxed), _turn: turn }
    }

    /// Bytes allocated and not yet freed.
    pub fn live(&self) -> usize {
        LIVE.load(Relaxed).saturating_sub(self.base)
    }

    /// The most that [`live`](Self::live) has been.
    pub fn peak(&self) -> usize {
        PEAK.load(Relaxed).saturating_sub(self.base)
    }

    /// How many blocks have been allocated.
    pub fn allocations(&self) -> usize {
        ALLOCATIONS.load(Relaxed) - self.base_allocations
    }
}
