//! A small number for each running thread, by which it finds its lane in any queue.

use std::cell::Cell;
use std::sync::LazyLock;

use super::indices::IndexPool;

static POOL: LazyLock<IndexPool> = LazyLock::new(IndexPool::default);

/// The index of no thread.
const NONE: u32 = u32::MAX;

thread_local! {
    /// Has no destructor, so with native thread-locals it is one load, and outlives `TENANCY`.
    static INDEX: Cell<u32> = const { Cell::new(NONE) };
    static TENANCY: Tenancy = Tenancy::begin();
}

/// Sets up what the process shares. That may block, so it is not left to the first insert.
pub(crate) fn prepare() {
    LazyLock::force(&POOL);
}

/// Gives the thread's index back when the thread ends.
struct Tenancy(u32);

impl Tenancy {
    fn begin() -> Self {
        let index = POOL.take();
        INDEX.set(index);
        Self(index)
    }
}

impl Drop for Tenancy {
    fn drop(&mut self) {
        INDEX.set(NONE);
        POOL.give_back(self.0);
    }
}

/// This thread's index. If it has not claimed one yet, or is ending, it is one that no thread has.
#[inline]
pub(crate) fn own() -> u32 {
    INDEX.get()
}

/// An index that no other thread holds, unless this is a destructor that runs after ours. All that
/// its last holder did happens before it is claimed.
pub(crate) fn claim() -> Option<u32> {
    TENANCY.try_with(|tenancy| tenancy.0).ok()
}
