//! The real crossbeam-epoch, which `--cfg crossbeam_loom` builds over loom, with a new collector
//! for each execution.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crossbeam_epoch::{Collector, LocalHandle};

use crate::quarantine;
use crate::racers::racer;

thread_local! {
    /// One for each of two racers. They are registered in advance, to keep that out of the race.
    static HANDLES: RefCell<Option<Rc<[LocalHandle; 2]>>> = const { RefCell::new(None) };
    static FREED: Cell<usize> = const { Cell::new(0) };
}

pub(crate) fn at_each_pace(explore: impl Fn()) {
    explore();
}

pub(crate) fn begin() {
    let collector = Collector::new();
    HANDLES.set(Some(Rc::new([collector.register(), collector.register()])));
    FREED.set(0);
}

pub(crate) fn collect() {}

pub(crate) fn end() {
    drop(HANDLES.take());
}

/// Advances the epoch twice if it can, which frees all that the caller has deferred.
pub fn collect_garbage() {
    (0..2).for_each(|_| pin().0.flush());
}

/// How many deferred pieces have been freed in this execution.
pub fn pieces_freed() -> usize {
    FREED.get()
}

pub(crate) struct Guard(crossbeam_epoch::Guard);

pub(crate) fn pin() -> Guard {
    let handles = HANDLES.with_borrow(Option::clone).expect("the table is used only in a model");
    Guard(handles[racer()].pin())
}

impl Guard {
    /// # Safety
    ///
    /// `free` must be sound to run on any thread at any later time.
    pub(crate) unsafe fn defer(&self, free: impl FnOnce()) {
        let free = || {
            quarantine::hold(free);
            FREED.set(FREED.get() + 1);
        };
        // SAFETY: the caller's promise is the one that `defer_unchecked` asks for.
        unsafe { self.0.defer_unchecked(free) };
    }
}
