//! Keeps what some threads write off the cache lines that others read.

use std::mem::MaybeUninit;
use std::ops::Deref;

/// With the alignment of a word, this much leaves no line of 64 bytes in common.
pub(crate) type Gap = MaybeUninit<[u64; 7]>;

pub(crate) fn gap() -> Gap {
    Gap::uninit()
}

/// A value with a gap on either side. `CachePadded` would raise the alignment instead, which makes
/// an allocation several times as slow, and a channel is made of a few.
#[repr(C)]
pub(crate) struct Apart<T>(Gap, T, Gap);

impl<T> Apart<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(gap(), value, gap())
    }
}

impl<T: Default> Default for Apart<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> Deref for Apart<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.1
    }
}
