//! A small number for each running thread, by which it finds its lane in any queue.

use std::cell::Cell;
use std::marker::PhantomData;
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

/// An index that no other thread holds. All that its last holder did happens before it is taken.
pub(crate) struct ThreadIndex {
    index: u32,
    borrowed: bool,
    not_send: PhantomData<*const ()>,
}

impl ThreadIndex {
    /// This thread's own index, unless it has not claimed one yet or is ending.
    #[inline]
    pub(crate) fn own() -> Option<u32> {
        INDEX.get()
    }

    /// This thread's own index or, in a destructor that runs after ours, one on loan.
    pub(crate) fn claim() -> Self {
        let own = TENANCY.try_with(|tenancy| tenancy.0);
        let index = own.unwrap_or_else(|_| POOL.take());
        Self { index, borrowed: own.is_err(), not_send: PhantomData }
    }

    #[inline]
    pub(crate) fn get(&self) -> u32 {
        self.index
    }

    /// Whether the thread may have another index on its next call.
    pub(crate) fn is_borrowed(&self) -> bool {
        self.borrowed
    }
}

impl Drop for ThreadIndex {
    #[inline]
    fn drop(&mut self) {
        if self.borrowed {
            POOL.give_back(self.index);
        }
    }
}
