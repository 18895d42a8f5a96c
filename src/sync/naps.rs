//! Sleeping for a spin lock.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

/// Where threads sleep until a spin lock is free, since its holder is not running. A yield would lose a
/// busy core for longer, and never let a holder of lower priority run.
///
/// An unlock does not fence, and so can miss a sleeper that comes at that instant. Each nap therefore
/// has an end, and nothing here orders memory.
#[derive(Default)]
pub(crate) struct Naps {
    is_anyone_asleep: AtomicBool,
    door: Mutex<()>,
    bell: Condvar,
}

impl Naps {
    /// They lengthen, or many sleepers would keep the holder from its core.
    const FIRST: Duration = Duration::from_micros(20);
    const LONGEST: Duration = Duration::from_millis(100);

    pub(crate) fn take_until<G>(&self, try_lock: impl Fn() -> Option<G>) -> G {
        self.nap_until(Self::FIRST, try_lock)
    }

    fn nap_until<G>(&self, first: Duration, try_lock: impl Fn() -> Option<G>) -> G {
        let mut nap = first;
        loop {
            let door = self.door.lock().unwrap_or_else(PoisonError::into_inner);
            let is_first = !self.is_anyone_asleep.swap(true, Relaxed);
            if let Some(guard) = try_lock() {
                return guard;
            }
            nap = if is_first { first } else { Self::LONGEST.min(4 * nap) };
            drop(self.bell.wait_timeout(door, nap));
        }
    }

    /// The caller has just unlocked.
    #[inline]
    pub(crate) fn end(&self) {
        if self.is_anyone_asleep.load(Relaxed) {
            self.ring();
        }
    }

    #[cold]
    fn ring(&self) {
        let door = self.door.lock();
        self.is_anyone_asleep.store(false, Relaxed);
        drop(door);
        self.bell.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, mpsc};
    use std::thread;

    use super::*;

    /// Whether a thread gets a lock that is freed, and then given to `after`, once it has failed to.
    fn is_taken(first: Duration, after: fn(&Naps)) -> bool {
        let (lock, (tell, told)) = (Arc::<(Naps, AtomicBool)>::default(), mpsc::channel());
        let theirs = Arc::clone(&lock);
        thread::spawn(move || {
            let (naps, is_free) = &*theirs;
            let try_lock = || Some(is_free.load(Relaxed)).filter(|&it| (tell.send(it), it).1);
            naps.nap_until(first, try_lock)
        });
        assert_eq!(told.recv(), Ok(false));
        lock.1.store(true, Relaxed);
        after(&lock.0);
        std::iter::from_fn(|| told.recv_timeout(Duration::from_secs(60)).ok()).any(|it| it)
    }

    #[test]
    fn an_unlock_ends_a_nap() {
        assert!((0..100).all(|_| is_taken(Duration::from_secs(3600), Naps::end)));
    }

    #[test]
    fn a_nap_that_an_unlock_misses_ends_by_itself() {
        assert!(is_taken(Naps::FIRST, |_| ()));
    }
}
