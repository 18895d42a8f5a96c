//! Each thread's count of steps, and an allocator that adds to it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// Filling, copying or freeing this much counts as a step.
const STEP_BYTES: usize = 128;

thread_local!(static STEPS: Cell<usize> = const { Cell::new(0) });

pub(super) fn add(steps: usize) {
    STEPS.set(STEPS.get().wrapping_add(steps));
}

/// What `work` returns, and the steps that it takes on this thread.
pub(crate) fn steps_of<R>(work: impl FnOnce() -> R) -> (R, usize) {
    let before = STEPS.get();
    (work(), STEPS.get().wrapping_sub(before))
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every request goes to `System` unchanged. The default `realloc` calls these.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        add(1 + layout.size() / STEP_BYTES);
        // SAFETY: the caller upholds the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        add(1 + layout.size() / STEP_BYTES);
        // SAFETY: as in `alloc`.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        add(1 + layout.size() / STEP_BYTES);
        // SAFETY: `block` came from `System` with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}
