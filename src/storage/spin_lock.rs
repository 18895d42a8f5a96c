//! A lock for what one thread nearly always has to itself. It costs that thread one atomic
//! read-modify-write, where the usual lock costs two.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::{Acquire, Release};

use crate::sync::{AtomicBool, Naps, Spin, UnsafeCell, stand_back};

pub(crate) struct SpinLock<T> {
    locked: AtomicBool,
    naps: Naps,
    value: UnsafeCell<T>,
}

pub(crate) struct SpinGuard<'a, T>(&'a SpinLock<T>, PhantomData<&'a mut T>);

impl<T> SpinLock<T> {
    pub(crate) fn new(value: T) -> Self {
        Self {
            locked: AtomicBool::new(false),
            naps: Naps::default(),
            value: UnsafeCell::new(value),
        }
    }

    #[inline]
    pub(crate) fn try_lock(&self) -> Option<SpinGuard<'_, T>> {
        // Acquire: pairs with the guard's drop.
        (!self.locked.swap(true, Acquire)).then(|| SpinGuard(self, PhantomData))
    }

    #[inline]
    pub(crate) fn lock(&self) -> SpinGuard<'_, T> {
        self.try_lock().unwrap_or_else(|| self.wait())
    }

    /// As `lock`, among threads that each take it again and again.
    #[inline]
    pub(crate) fn take_turn(&self) -> SpinGuard<'_, T> {
        self.try_lock().or_else(|| stand_back(|| self.try_lock())).unwrap_or_else(|| self.wait())
    }

    #[cold]
    fn wait(&self) -> SpinGuard<'_, T> {
        let mut spin = Spin::until(None);
        let spun = std::iter::from_fn(|| spin.pause().then(|| self.try_lock())).flatten().next();
        spun.unwrap_or_else(|| self.naps.take_until(|| self.try_lock()))
    }
}

impl<T> SpinGuard<'_, T> {
    #[inline]
    pub(crate) fn with<R>(&mut self, work: impl FnOnce(&mut T) -> R) -> R {
        // SAFETY: this is the only guard, and it is borrowed for as long as `work` runs.
        self.0.value.with_mut(|value| work(unsafe { &mut *value }))
    }
}

impl<T> Drop for SpinGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // Release: pairs with `try_lock`.
        self.0.locked.store(false, Release);
        self.0.naps.end();
    }
}
