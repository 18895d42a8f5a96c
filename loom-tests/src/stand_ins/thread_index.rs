//! A thread's index is its place in the race. The real indices' pool has models of its own.

use crate::racers::racer;
use crate::settings;

pub(crate) fn prepare() {}

pub(crate) fn claim() -> Option<u32> {
    let settings = settings::current();
    (!settings.is_ending).then(|| settings.lane.unwrap_or(racer() as u32))
}

pub(crate) fn own() -> u32 {
    claim().unwrap_or(u32::MAX)
}
