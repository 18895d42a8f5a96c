//! What the concurrent code takes from outside. The loom models swap this folder for their own.

mod choices;
mod naps;
mod prompt_mutex;
mod sizes;
mod spin;

pub(crate) use std::sync::Arc;
pub(crate) use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, fence};
use std::sync::atomic::{Ordering, compiler_fence};
pub(crate) use std::thread;

pub(crate) use choices::*;
pub(crate) use naps::Naps;
pub(crate) use parking_lot::Mutex;
pub(crate) use prompt_mutex::PromptMutex;
pub(crate) use sizes::*;
pub(crate) use spin::{Spin, stand_back};

/// A fence directly before or after an atomic read-modify-write, with no other access between that
/// needs it; or after a `SeqCst` fence, with only loads between. On x86 that instruction is a full
/// fence already, and loads keep their order.
#[inline]
pub(crate) fn rmw_fence(ordering: Ordering) {
    if cfg!(all(any(target_arch = "x86", target_arch = "x86_64"), not(miri))) {
        compiler_fence(ordering);
    } else {
        fence(ordering);
    }
}

/// `std`'s cell behind loom's interface, which marks where each access starts and ends.
#[derive(Default)]
#[repr(transparent)]
pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    #[inline]
    pub(crate) fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    /// Makes a cell whose contents are not initialised, without passing those through the stack.
    ///
    /// # Safety
    ///
    /// `_place` may be written, and `T` needs no initialising. Only loom has anything to write.
    #[inline]
    pub(crate) unsafe fn init(_place: *mut Self) {}

    #[inline]
    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    #[inline]
    pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}
