//! The three queues that can hold the timers, behind one face.

use mrpq::{Handle, Producer, Queue};
use mrpq_bench::{HeapHandle, IndexedHeap};

const ALWAYS_ACCEPTED: &str = "an open, unbounded, sliding queue accepts every integer";

#[derive(Clone, Copy)]
pub enum Timer {
    TcpIdle,
    UdpIdle,
    Attempt,
}

/// What a packet does to timers. `false` means that the timer was gone.
pub trait Timers {
    type Handle: Copy;

    fn arm(&mut self, deadline: u64, timer: Timer) -> Self::Handle;
    fn postpone(&mut self, handle: &mut Self::Handle, deadline: u64) -> bool;
    fn cancel(&mut self, handle: Self::Handle) -> bool;
}

/// Timers that are fired by the thread that arms them.
pub trait LocalTimers: Timers {
    fn fire(&mut self, now: u64) -> Option<(u64, Timer)>;
    fn live(&self) -> usize;
}

/// `Producer` and `Queue` have the same calls, but no trait in common.
macro_rules! impl_timers {
    ($queue:ty) => {
        impl Timers for $queue {
            type Handle = Handle;

            #[inline]
            fn arm(&mut self, deadline: u64, timer: Timer) -> Handle {
                self.insert(deadline, timer).expect(ALWAYS_ACCEPTED)
            }

            #[inline(always)]
            fn postpone(&mut self, handle: &mut Handle, deadline: u64) -> bool {
                self.reschedule(handle, deadline).is_ok()
            }

            #[inline]
            fn cancel(&mut self, handle: Handle) -> bool {
                self.remove(handle).is_some()
            }
        }
    };
}

impl_timers!(Producer<u64, Timer>);
impl_timers!(Queue<u64, Timer>);

impl LocalTimers for Queue<u64, Timer> {
    #[inline]
    fn fire(&mut self, now: u64) -> Option<(u64, Timer)> {
        self.pop_due(now)
    }

    #[inline]
    fn live(&self) -> usize {
        self.len()
    }
}

impl Timers for IndexedHeap<u64, Timer> {
    type Handle = HeapHandle;

    #[inline]
    fn arm(&mut self, deadline: u64, timer: Timer) -> HeapHandle {
        self.insert(deadline, timer)
    }

    #[inline(always)]
    fn postpone(&mut self, handle: &mut HeapHandle, deadline: u64) -> bool {
        self.reschedule(*handle, deadline)
    }

    #[inline]
    fn cancel(&mut self, handle: HeapHandle) -> bool {
        self.remove(handle).is_some()
    }
}

impl LocalTimers for IndexedHeap<u64, Timer> {
    #[inline]
    fn fire(&mut self, now: u64) -> Option<(u64, Timer)> {
        self.pop_due(now)
    }

    #[inline]
    fn live(&self) -> usize {
        self.len()
    }
}
