//! A small number for each running thread, by which it finds its lane in any queue.

use std::cell::Cell;
use std::sync::LazyLock;

use super::indices::IndexPool;

static POOL: LazyLock<IndexPool> = LazyLock::new(IndexPool::default);

thread_local! {
    /// Has no destructor, so with native thread-locals it is one load, and outlives `TENANCY`.
    static INDEX: Cell<Option<u32>> = const { Cell::new(None) };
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
        INDEX.set(Some(index));
        Self(index)
    }
}

impl Drop for Tenancy {
    fn drop(&mut self) {
        INDEX.set(None);
        POOL.give_back(self.0);
    }
}

/// This thread's index, unless it has not claimed one yet or is ending.
#[inline]
pub(crate) fn own() -> Option<u32> {
    INDEX.get()
}

/// An index that no other thread holds, unless this is a destructor that runs after ours. All that
/// its last holder did happens before it is claimed.
pub(crate) fn claim() -> Option<u32> {
    TENANCY.try_with(|tenancy| tenancy.0).ok()
}
