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

/// Asks for the cache line at `address`, which need not be valid.
#[inline]
pub(super) fn prefetch(address: *const u8) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse", not(miri)))]
    // SAFETY: SSE is enabled, and a prefetch neither faults nor reads anything observable.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    let _ = address;
}
