//! Who could still insert, which tells when the pool's work is over.
//!
//! ```text
//!    63      62 .. 32    31 .. 0
//! | ENDED | resumptions | active |
//! ```
//!
//! *Active* counts the workers that are not idle, and one more while there is any injector. An idle
//! worker *resumes* before it pops. So if the word shows nobody active, and is the same after a look
//! that found every shard empty, then they all were at once and nothing can come.

use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use crate::sync::AtomicU64;

const ACTIVE: u64 = 1;
const RESUMPTION: u64 = 1 << 32;
const ENDED: u64 = 1 << 63;

pub(super) struct Census {
    word: AtomicU64,
    injectors: AtomicU64,
    workers: AtomicU64,
}

/// A reading of the word that showed nobody active.
#[derive(Clone, Copy)]
pub(super) struct Lull(u64);

impl Census {
    /// With one injector.
    pub(super) fn new(workers: usize) -> Self {
        let [word, injectors, workers] =
            [workers as u64 + 1, 1, workers as u64].map(AtomicU64::new);
        Self { word, injectors, workers }
    }

    /// Counts out a worker that goes idle or is dropped, or the last injector.
    pub(super) fn rest(&self) -> Option<Lull> {
        // Release and Acquire: pair with each other, so whoever finds a lull sees every insert.
        // No model shows this: an insert ends with a fence, but on x86 that binds only the compiler.
        let word = self.word.fetch_sub(ACTIVE, AcqRel) - ACTIVE;
        (word % RESUMPTION == 0).then_some(Lull(word))
    }

    /// Counts an idle worker in again. Returns false if the work was over.
    pub(super) fn resume(&self) -> bool {
        let resumed =
            |word: u64| Some((word % ENDED + RESUMPTION + ACTIVE) % ENDED + (word & ENDED));
        // Relaxed: whoever sees a shard that this worker then empties sees this, through the advert.
        self.word.fetch_update(Relaxed, Relaxed, resumed).is_ok_and(|word| word & ENDED == 0)
    }

    /// Declares the work over, unless a worker has resumed since the lull.
    pub(super) fn try_end(&self, Lull(word): Lull) -> bool {
        // Relaxed: only the word's own order matters.
        self.word.compare_exchange(word, word | ENDED, Relaxed, Relaxed).is_ok()
    }

    /// Counts another injector, unless there is none left.
    pub(super) fn add_injector(&self) -> bool {
        let one_more = |injectors| (injectors > 0).then_some(injectors + 1);
        // Relaxed: it inserts nothing by that, and an update carries earlier releases on.
        self.injectors.fetch_update(Relaxed, Relaxed, one_more).is_ok()
    }

    /// Returns whether it was the last.
    pub(super) fn remove_injector(&self) -> bool {
        // Release and Acquire: pair with each other, so the last passes on the inserts of all.
        // No model shows this: as in `rest`.
        self.injectors.fetch_sub(1, AcqRel) == 1
    }

    /// Returns whether it was the last.
    pub(super) fn remove_worker(&self) -> bool {
        // Relaxed: the last one's turns at the shards come after all that were taken before.
        self.workers.fetch_sub(1, Relaxed) == 1
    }
}
