//! A thread's index is its place in the race. The real indices' pool has models of its own.

use crate::racers::racer;
use crate::settings;

pub(crate) fn prepare() {}

pub(crate) struct ThreadIndex(u32);

impl ThreadIndex {
    pub(crate) fn own() -> Option<u32> {
        Some(Self::claim()).filter(|index| !index.is_borrowed()).map(|index| index.0)
    }

    pub(crate) fn claim() -> Self {
        Self(settings::current().lane.unwrap_or(racer() as u32))
    }

    pub(crate) fn get(&self) -> u32 {
        self.0
    }

    pub(crate) fn is_borrowed(&self) -> bool {
        settings::current().is_borrowed
    }
}
