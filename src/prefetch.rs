//! A hint to the processor's cache.

/// Asks for the cache line at `address`, which need not be valid, ready to be written.
#[inline]
pub(crate) fn prefetch(address: *const u8) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: a prefetch neither faults nor changes anything that a program can see. The intrinsic
    // gives the form for writing only with a target feature that is off by default.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, preserves_flags, readonly));
    }
    let _ = address;
}
