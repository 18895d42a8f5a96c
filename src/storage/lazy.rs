//! Storage that is allocated on first use, without a lock, and then never moves.

use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crate::sync::{AtomicPtr, FIRST_BUCKET, NEAR_BUCKETS};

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

type Bucket<T> = OnceBox<Box<[T]>>;

/// With those that an array holds itself, enough for every index.
const FAR_BUCKETS: usize = 30 - NEAR_BUCKETS;

/// An array with every `u32` as an index, in buckets that double.
pub(crate) struct LazyArray<T> {
    near: [Bucket<T>; NEAR_BUCKETS],
    far: OnceBox<[Bucket<T>; FAR_BUCKETS]>,
}

impl<T> Default for LazyArray<T> {
    fn default() -> Self {
        Self { near: Default::default(), far: OnceBox::default() }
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
        let far = || self.far.get()?.get(bucket - NEAR_BUCKETS);
        self.near.get(bucket).or_else(far)?.get()?.get(offset)
    }

    pub(crate) fn get_or_grow(&self, index: u32) -> &T {
        let (bucket, offset) = Self::locate(index);
        let make = || (0..FIRST_BUCKET << bucket).map(|_| T::default()).collect();
        let far = || &self.far.get_or_init(Default::default)[bucket - NEAR_BUCKETS];
        &self.near.get(bucket).unwrap_or_else(far).get_or_init(make)[offset]
    }

    fn buckets(&self) -> impl Iterator<Item = &[T]> {
        let all = self.near.iter().chain(self.far.get().into_iter().flatten());
        all.filter_map(OnceBox::get).map(|bucket| &**bucket)
    }

    /// Every item of every bucket that exists.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.buckets().flatten()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.buckets().map(size_of_val).sum::<usize>() + self.far.get().map_or(0, size_of_val)
    }
}
