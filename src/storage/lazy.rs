//! Storage that is allocated on first use, without a lock, and then never moves.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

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
        let kept = match self.0.compare_exchange(ptr::null_mut(), fresh, Release, Acquire) {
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

/// The first item of a bucket, whose length follows from its place, or null.
struct Bucket<T>(AtomicPtr<T>, PhantomData<Box<[T]>>);

impl<T> Default for Bucket<T> {
    fn default() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }
}

/// With those that an array holds itself, enough for every index.
const FAR_BUCKETS: usize = 32 - NEAR_BUCKETS;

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

impl<T> LazyArray<T> {
    /// The bucket of `index`, and its offset there.
    #[inline]
    fn locate(index: u32) -> (usize, usize) {
        let shifted = u64::from(index) + FIRST_BUCKET as u64;
        let magnitude = shifted.ilog2();
        ((magnitude - FIRST_BUCKET.ilog2()) as usize, (shifted ^ 1 << magnitude) as usize)
    }

    /// The first item of the bucket in this place, if that exists.
    #[inline]
    fn first_of(&self, place: usize) -> Option<NonNull<T>> {
        let far = || self.far.get()?.get(place - NEAR_BUCKETS);
        // Acquire: pairs with `grow`, and shows the items.
        NonNull::new(self.near.get(place).or_else(far)?.0.load(Acquire))
    }

    /// The item at `index`, if its bucket exists.
    #[inline]
    pub(crate) fn get(&self, index: u32) -> Option<&T> {
        let (place, offset) = Self::locate(index);
        // SAFETY: the offset is within the bucket, which is freed only with `self`.
        Some(unsafe { self.first_of(place)?.add(offset).as_ref() })
    }

    #[inline]
    pub(crate) fn get_or_grow(&self, index: u32) -> &T
    where
        T: Default,
    {
        self.get(index).unwrap_or_else(|| self.grow(index))
    }

    #[cold]
    fn grow(&self, index: u32) -> &T
    where
        T: Default,
    {
        let (place, _) = Self::locate(index);
        let far = || &self.far.get_or_init(Default::default)[place - NEAR_BUCKETS];
        let Bucket(first, _) = self.near.get(place).unwrap_or_else(far);
        let fresh: *mut [T] =
            Box::into_raw((0..FIRST_BUCKET << place).map(|_| T::default()).collect());
        // Release: pairs with `first_of`, which is also how we read the winner's.
        if first.compare_exchange(ptr::null_mut(), fresh.cast(), Release, Relaxed).is_err() {
            // SAFETY: it came from a box and was never shared.
            drop(unsafe { Box::from_raw(fresh) });
        }
        self.get(index).expect("the bucket is there now")
    }

    fn buckets(&self) -> impl Iterator<Item = *mut [T]> {
        let places = NEAR_BUCKETS + self.far.get().map_or(0, |far| far.len());
        (0..places).filter_map(|place| {
            Some(ptr::slice_from_raw_parts_mut(
                self.first_of(place)?.as_ptr(),
                FIRST_BUCKET << place,
            ))
        })
    }

    /// Every item of every bucket that exists.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        // SAFETY: a bucket is freed only with `self`.
        self.buckets().flat_map(|bucket| unsafe { &*bucket })
    }

    pub(crate) fn bytes(&self) -> usize {
        let items: usize = self.buckets().map(|bucket| bucket.len()).sum();
        items * size_of::<T>() + self.far.get().map_or(0, size_of_val)
    }
}

impl<T> Drop for LazyArray<T> {
    fn drop(&mut self) {
        // SAFETY: each came from a box, and no borrow of `self` is left.
        self.buckets().for_each(|bucket| drop(unsafe { Box::from_raw(bucket) }));
    }
}
