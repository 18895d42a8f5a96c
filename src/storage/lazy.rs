//! Storage that is allocated on first use, without a lock, and then never moves.

use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crate::sync::{AtomicPtr, BUCKETS, FIRST_BUCKET};

/// A box that is filled at most once. Threads that race each make a value, and one is kept.
pub(crate) struct OnceBox<T>(AtomicPtr<T>, PhantomData<Box<T>>);

impl<T> Default for OnceBox<T> {
    fn default() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }
}

impl<T> OnceBox<T> {
    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        // SAFETY: the box is freed only with `self`.
        // Acquire: pairs with the exchange in `get_or_init`, and shows the value.
        unsafe { self.0.load(Acquire).as_ref() }
    }

    #[inline]
    pub(crate) fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        self.get().unwrap_or_else(|| self.init(make))
    }

    #[cold]
    fn init(&self, make: impl FnOnce() -> T) -> &T {
        let fresh = Box::into_raw(Box::new(make()));
        // Release: pairs with `get`. Acquire on failure: pairs with the winner's exchange.
        let kept = match self.0.compare_exchange(ptr::null_mut(), fresh, AcqRel, Acquire) {
            Ok(_) => fresh,
            Err(winner) => {
                // SAFETY: `fresh` came from a box and was never shared.
                drop(unsafe { Box::from_raw(fresh) });
                winner
            }
        };
        // SAFETY: not null, and freed only with `self`.
        unsafe { &*kept }
    }
}

impl<T> Drop for OnceBox<T> {
    fn drop(&mut self) {
        // Relaxed: `&mut self` is exclusive.
        let value = self.0.load(Relaxed);
        if !value.is_null() {
            // SAFETY: it came from a box, and no borrow of `self` is left.
            drop(unsafe { Box::from_raw(value) });
        }
    }
}

/// An array with every `u32` as an index, in buckets that double.
pub(crate) struct LazyArray<T>([OnceBox<Box<[T]>>; BUCKETS]);

impl<T> Default for LazyArray<T> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| OnceBox::default()))
    }
}

impl<T: Default> LazyArray<T> {
    /// The bucket of `index`, and its offset there.
    #[inline]
    fn locate(index: u32) -> (usize, usize) {
        let shifted = u64::from(index) + FIRST_BUCKET as u64;
        let magnitude = shifted.ilog2();
        ((magnitude - FIRST_BUCKET.ilog2()) as usize, (shifted - (1 << magnitude)) as usize)
    }

    /// The item at `index`, if its bucket exists.
    #[inline]
    pub(crate) fn get(&self, index: u32) -> Option<&T> {
        let (bucket, offset) = Self::locate(index);
        self.0.get(bucket)?.get()?.get(offset)
    }

    pub(crate) fn get_or_grow(&self, index: u32) -> &T {
        let (bucket, offset) = Self::locate(index);
        let make = || (0..FIRST_BUCKET << bucket).map(|_| T::default()).collect();
        &self.0[bucket].get_or_init(make)[offset]
    }

    /// Every item of every bucket that exists.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().filter_map(OnceBox::get).flat_map(|bucket| bucket.iter())
    }

    pub(crate) fn bytes(&self) -> usize {
        self.0.iter().filter_map(OnceBox::get).map(|bucket| size_of_val(&**bucket)).sum()
    }
}
