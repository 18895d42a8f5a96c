//! The library's `epoch` module, over the one collector that a model has. It counts no bytes.

use std::marker::PhantomData;

use super::collector;

#[derive(Default)]
pub(crate) struct Collector(());

#[derive(Default)]
pub(crate) struct Participant(());

pub(crate) struct Guard<'a>(collector::Guard, PhantomData<&'a ()>);

impl Collector {
    pub(crate) fn is_behind(&self) -> bool {
        false
    }

    pub(crate) fn bytes<'a>(&self, _: impl Iterator<Item = &'a Participant>) -> usize {
        0
    }
}

impl Participant {
    pub(crate) fn pin<'a>(&'a self, _: &'a Collector) -> Guard<'a> {
        Guard(collector::pin(), PhantomData)
    }

    pub(crate) fn count(&self, _bytes: usize) {}
}

impl Guard<'_> {
    pub(crate) fn collect(&self) {}

    pub(crate) fn count(&self, _bytes: usize) {}

    /// # Safety
    ///
    /// `free` must be sound to run on any thread at any later time.
    pub(crate) unsafe fn defer(&self, _bytes: usize, free: impl FnOnce()) {
        // SAFETY: the caller's promise.
        unsafe { self.0.defer(free) };
    }
}
