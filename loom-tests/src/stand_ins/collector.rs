//! An epoch that gives no more than its contract, at each of its two extremes.
//!
//! *Eager:* garbage waits only for the guards made before it was deferred. Its freeing happens after
//! the ends of those, and loom fails the model if any use of it does not. In return, a later pin
//! sees all that came before the deferring.
//!
//! *Lazy:* nothing is freed until the race is over, and a pin orders nothing.
//!
//! No racer frees anything, for that would order it after the others. The main thread does, before
//! it joins them, having acquired only the moments that each piece had to wait for.

use std::cell::{Cell, RefCell};
use std::mem;
use std::rc::Rc;
use std::sync::atomic::Ordering::{Acquire, Release};

use loom::sync::Mutex;
use loom::sync::atomic::AtomicU64;

use crate::quarantine;
use crate::racers::{RACERS, in_same_step, is_racing, racer};
use crate::sync::atomic::{Mark, NEVER};

/// A point in one thread, which another can be ordered after.
#[derive(Default)]
struct Moment(Mutex<()>);

impl Moment {
    /// The first call marks the point, and later ones come after it.
    fn pass(&self) {
        in_same_step(|| drop(self.0.lock()));
    }
}

struct Garbage {
    after: Vec<Rc<Moment>>,
    free: Box<dyn FnOnce()>,
}

struct Epoch {
    /// The ends, past or to come, of the racers' guards.
    unpins: RefCell<Vec<Rc<Moment>>>,
    garbage: RefCell<Vec<Garbage>>,
    /// Released by each deferring, and acquired by each later pin.
    deferred: AtomicU64,
    pins: [Mark; RACERS],
}

thread_local! {
    static EPOCH: RefCell<Option<Rc<Epoch>>> = const { RefCell::new(None) };
    static IS_EAGER: Cell<bool> = const { Cell::new(true) };
    static ORDERED_A_PIN: Cell<bool> = const { Cell::new(false) };
}

fn epoch() -> Rc<Epoch> {
    EPOCH.with_borrow(Option::clone).expect("the table is used only inside a model")
}

/// Explores a model eagerly, and then lazily if that can differ.
pub(crate) fn at_each_pace(explore: impl Fn()) {
    IS_EAGER.set(true);
    explore();
    if ORDERED_A_PIN.take() {
        IS_EAGER.set(false);
        explore();
    }
}

pub(crate) fn begin() {
    let (unpins, garbage, pins) = Default::default();
    EPOCH.set(Some(Rc::new(Epoch { unpins, garbage, deferred: AtomicU64::new(0), pins })));
}

/// Frees the garbage. No guard exists.
pub(crate) fn collect() {
    if IS_EAGER.get() {
        free_all();
    }
}

pub(crate) fn end() {
    free_all();
    EPOCH.set(None);
}

fn free_all() {
    for Garbage { after, free } in epoch().garbage.take() {
        after.iter().for_each(|moment| moment.pass());
        quarantine::hold(free);
    }
}

pub(crate) struct Guard {
    epoch: Rc<Epoch>,
    unpin: Option<Rc<Moment>>,
}

pub(crate) fn pin() -> Guard {
    let epoch = epoch();
    let unpin = (IS_EAGER.get() && is_racing()).then(Rc::<Moment>::default);
    if let Some(unpin) = &unpin {
        epoch.pins[racer()].touch();
        if epoch.garbage.borrow().iter().any(|garbage| !garbage.after.is_empty()) {
            ORDERED_A_PIN.set(true);
            // An exchange that fails reads the latest write, where a load need not.
            let _ = in_same_step(|| epoch.deferred.compare_exchange(NEVER, 0, Acquire, Acquire));
        }
        epoch.unpins.borrow_mut().push(Rc::clone(unpin));
    }
    Guard { epoch, unpin }
}

impl Guard {
    /// # Safety
    ///
    /// `free` must be sound to run on any thread at any later time.
    pub(crate) unsafe fn defer(&self, free: impl FnOnce()) {
        let free: Box<dyn FnOnce() + '_> = Box::new(free);
        // SAFETY: the caller's promise.
        let free: Box<dyn FnOnce()> = unsafe { mem::transmute(free) };
        let mut after = Vec::new();
        if self.unpin.is_some() {
            // The caller's own guard is among them, and ends after this call.
            after.clone_from(&self.epoch.unpins.borrow());
            in_same_step(|| {
                self.epoch.pins.iter().for_each(Mark::touch);
                self.epoch.deferred.fetch_add(1, Release);
            });
        }
        self.epoch.garbage.borrow_mut().push(Garbage { after, free });
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        if let Some(unpin) = self.unpin.as_ref().filter(|_| !std::thread::panicking()) {
            unpin.pass();
        }
    }
}
