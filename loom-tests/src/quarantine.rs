//! Keeps what a racer or the epoch frees from being reused during an execution. A use after free
//! then finds an atomic that says it was dropped, whatever the system's allocator would have done.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::{Cell, RefCell};

thread_local! {
    static HOLDING: Cell<bool> = const { Cell::new(false) };
    static HELD: RefCell<Vec<(*mut u8, Layout)>> = const { RefCell::new(Vec::new()) };
}

struct Quarantine;

#[global_allocator]
static ALLOCATOR: Quarantine = Quarantine;

// SAFETY: every block comes from the system's allocator, and goes back to it at most once.
unsafe impl GlobalAlloc for Quarantine {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // Off meanwhile, because the list frees its own buffer when it grows.
        if HOLDING.replace(false) {
            HELD.with_borrow_mut(|held| held.push((block, layout)));
            HOLDING.set(true);
        } else {
            // SAFETY: the caller's promise.
            unsafe { System.dealloc(block, layout) };
        }
    }
}

/// The log frees its blocks and pages without the epoch, so a race holds on to everything.
pub(crate) fn set_holding(is_holding: bool) {
    HOLDING.set(is_holding);
}

/// Runs `free`, and holds on to the blocks that it gives up.
pub(crate) fn hold(free: impl FnOnce()) {
    let was_holding = HOLDING.replace(true);
    free();
    HOLDING.set(was_holding);
}

pub(crate) fn lift() {
    for (block, layout) in HELD.take() {
        // SAFETY: its owner gave it up with this layout.
        unsafe { System.dealloc(block, layout) };
    }
}
