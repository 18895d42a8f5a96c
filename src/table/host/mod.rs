//! Services that other crates and the thread runtime give the table. The loom models have a
//! stand-in for each.

mod epoch;
mod ordered;
mod thread;

pub(super) use epoch::{Guard, pin};
pub(super) use ordered::OrderedMap;
pub(super) use thread::ThreadIndex;

/// Sets up what the process shares. That may block, so it is not left to the first insert.
pub(super) fn prepare() {
    epoch::collector();
    thread::prepare();
}

/// Asks for the cache line at `address`, which need not be valid, ready to be written.
#[inline]
pub(super) fn prefetch(address: *const u8) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: a prefetch neither faults nor changes anything that a program can see. The intrinsic
    // gives the form for writing only with a target feature that is off by default.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, preserves_flags, readonly));
    }
    let _ = address;
}
