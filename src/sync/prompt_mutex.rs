//! A mutex that never yields.

use std::sync::{MutexGuard, PoisonError};

use super::spin::stand_back;

/// A lock that a waiting call may meet. parking_lot's yields before it sleeps, which on a busy core
/// costs a whole time slice, and `std`'s does not. No panic leaves what it guards between states.
pub(crate) struct PromptMutex<T>(std::sync::Mutex<T>);

impl<T> PromptMutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(std::sync::Mutex::new(value))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        // ThreadSanitizer sees only what is inlined of `std`, and a contended `lock` is not.
        #[cfg(mrpq_tsan)]
        while !self.0.is_poisoned() {
            match self.0.try_lock() {
                Ok(guard) => return guard,
                Err(_) => std::thread::yield_now(),
            }
        }
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn get_mut(&mut self) -> &mut T {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// As `lock`, among workers that each take it again and again.
    #[inline]
    pub(crate) fn take_turn(&self) -> MutexGuard<'_, T> {
        let try_lock = || self.0.try_lock().ok();
        try_lock().or_else(|| stand_back(try_lock)).unwrap_or_else(|| self.lock())
    }
}
