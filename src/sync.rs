//! What the concurrent code takes from outside. The loom models swap this file for their own.

use std::cell::Cell;
use std::hint::spin_loop;
pub(crate) use std::sync::Arc;
pub(crate) use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, fence};
use std::sync::atomic::{Ordering, compiler_fence};
use std::sync::{Condvar, MutexGuard, PoisonError};
pub(crate) use std::thread;
use std::time::{Duration, Instant};

pub(crate) use parking_lot::Mutex;

/// Slots in a range: the bits of its occupancy word.
pub(crate) const RANGE_SLOTS: usize = 64;
/// Children of a node, in each of the trees. A power of two.
pub(crate) const FAN_OUT: usize = 16;
/// A ring with at most this many positions keeps its empty ranges for reuse.
pub(crate) const KEPT_RANGES: u64 = 128;
/// The most positions in a ring, which bounds what its tree keeps. A power of two.
pub(crate) const MOST_RANGES: u64 = 4096;
/// Segments or blocks named by one page of a directory.
pub(crate) const PAGE_ENTRIES: usize = 32;
/// Entries in a new lane's table of open segments. A power of two.
pub(crate) const FIRST_OPEN_SEGMENTS: usize = 16;
/// The most cells in a block of the log: what fits in its round's word beside a count and a flag.
pub(crate) const BLOCK_CELLS: usize = 56;
/// The cells of a log's first blocks.
pub(crate) const FIRST_BLOCK_CELLS: usize = 18;
/// How long an insert stands back for others: for one that is starting a round, or keeps meeting it.
pub(crate) const CONTENTION_SPINS: u32 = 64;
/// The rounds that the reader may lag by before inserts ask it to look, and before they summarise.
pub(crate) const NUDGING_LAG: u64 = 12;
pub(crate) const SUMMARY_LAG: u64 = 16;
/// The most rounds that one look takes in, if that is all there are.
pub(crate) const INTAKE_ROUNDS: u64 = 36;
/// The reader takes a snapshot at every call while its order is shorter than this.
pub(crate) const POLLED_LENGTH: usize = 48;
/// Blocks' worth of removed cells that are not worth tidying away.
pub(crate) const UNTIDY_BLOCKS: usize = 4;
/// The most elements that a channel still sorts, and drops one by one, when its consumer is dropped.
pub(crate) const DROPPED_IN_ORDER: usize = 4096;
/// Items in the first bucket of a growing array. A power of two.
pub(crate) const FIRST_BUCKET: usize = 8;
/// Buckets that such an array holds itself, without another allocation to find them in.
pub(crate) const NEAR_BUCKETS: usize = 4;

/// The most cells in a segment: what fits in its state word beside the flags. A function, so that a
/// model can set up a segment for each element.
#[inline]
pub(crate) fn segment_cells() -> usize {
    60
}

/// How many of a lane's inserts into a slot go to the log before the slot counts as busy: what the
/// lane has learnt. A model overrules that, to pick its route.
#[inline]
pub(crate) fn busy_after(learnt: u8) -> u8 {
    learnt
}

/// Where a search for a free desk starts. A function, so that a model's threads need not share one.
#[inline]
pub(crate) fn first_desk() -> u32 {
    0
}

/// Runs `work` on this thread's note of the desk that it had last, in whichever channel.
#[inline]
pub(crate) fn last_desk<R>(work: impl FnOnce(&Cell<u32>) -> R) -> R {
    // It has no destructor, so it can be used while the thread ends.
    thread_local!(static LAST_DESK: Cell<u32> = const { Cell::new(0) });
    LAST_DESK.with(work)
}

/// Counts an injector's insert, and returns how many whole runs of them this thread has made, plus a
/// number of its own, so that threads seldom fill the same shard.
#[inline]
pub(crate) fn count_injection(run: usize) -> usize {
    thread_local!(static INJECTIONS: Cell<usize> = const { Cell::new(0) });
    INJECTIONS.with(|count| {
        let own = (std::ptr::from_ref(count).addr() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        count.replace(count.get().wrapping_add(1)) / run + (own >> 48) as usize
    })
}

/// The clock by which a worker paces its looks.
#[derive(Default)]
pub(crate) struct Stopwatch(Option<Instant>);

impl Stopwatch {
    /// The time since the last call. The first lap is as long as any can be.
    pub(crate) fn lap(&mut self) -> Duration {
        let now = Instant::now();
        self.0.replace(now).map_or(Duration::MAX, |last| now - last)
    }
}

/// A fence directly before or after an atomic read-modify-write, with no other access between that
/// needs it; or after a `SeqCst` fence, with only loads between. On x86 that instruction is a full
/// fence already, and loads keep their order.
#[inline]
pub(crate) fn rmw_fence(ordering: Ordering) {
    if cfg!(all(any(target_arch = "x86", target_arch = "x86_64"), not(miri))) {
        compiler_fence(ordering);
    } else {
        fence(ordering);
    }
}

/// A lock that a waiting call may meet. parking_lot's yields before it sleeps, which on a busy core
/// costs a whole time slice, and `std`'s does not. No panic leaves what it guards between states.
pub(crate) struct PromptMutex<T>(std::sync::Mutex<T>);

impl<T> PromptMutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(std::sync::Mutex::new(value))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn get_mut(&mut self) -> &mut T {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// As `lock`, among workers that each take it again and again.
    #[inline]
    pub(crate) fn take_turn(&self) -> MutexGuard<'_, T> {
        let try_lock = || self.0.try_lock().ok();
        try_lock().or_else(|| stand_back(try_lock)).unwrap_or_else(|| self.lock())
    }
}

/// Tries a lock a few more times, a microsecond or two apart. Each change of hands moves a dozen
/// cache lines, so workers that do little but pop get more done in longer turns.
#[cold]
pub(crate) fn stand_back<G>(try_lock: impl Fn() -> Option<G>) -> Option<G> {
    const TRIES: u32 = 4;
    const SPINS: u32 = 64;
    (0..TRIES).find_map(|_| ((0..SPINS).for_each(|_| spin_loop()), try_lock()).1)
}

/// Where threads sleep until a spin lock is free, since its holder is not running. A yield would lose a
/// busy core for longer, and never let a holder of lower priority run.
///
/// An unlock does not fence, and so can miss a sleeper that comes at that instant. Each nap therefore
/// has an end, and nothing here orders memory.
#[derive(Default)]
pub(crate) struct Naps {
    is_anyone_asleep: AtomicBool,
    door: std::sync::Mutex<()>,
    bell: Condvar,
}

impl Naps {
    /// They lengthen, or many sleepers would keep the holder from its core.
    const FIRST: Duration = Duration::from_micros(20);
    const LONGEST: Duration = Duration::from_millis(100);

    pub(crate) fn take_until<G>(&self, try_lock: impl Fn() -> Option<G>) -> G {
        let mut nap = Self::FIRST;
        loop {
            let door = self.door.lock().unwrap_or_else(PoisonError::into_inner);
            let is_first = !self.is_anyone_asleep.swap(true, Ordering::Relaxed);
            if let Some(guard) = try_lock() {
                return guard;
            }
            nap = if is_first { Self::FIRST } else { Self::LONGEST.min(4 * nap) };
            drop(self.bell.wait_timeout(door, nap));
        }
    }

    /// The caller has just unlocked.
    #[inline]
    pub(crate) fn end(&self) {
        if self.is_anyone_asleep.load(Ordering::Relaxed) {
            self.ring();
        }
    }

    #[cold]
    fn ring(&self) {
        let door = self.door.lock();
        self.is_anyone_asleep.store(false, Ordering::Relaxed);
        drop(door);
        self.bell.notify_all();
    }
}

/// The pauses between the looks of a thread that spins. They never give up the core.
pub(crate) struct Spin {
    pauses: u32,
    /// The clock is not read for a spin that is over at once.
    end: Option<Instant>,
    deadline: Option<Instant>,
}

impl Spin {
    /// Longer than it takes to wake a thread, or two that had both slept would never spin again.
    const LONGEST: Duration = Duration::from_micros(20);
    /// The pauses between two readings of the clock. Each such run has longer ones than the last.
    const RUN: u32 = 16;

    pub(crate) fn until(deadline: Option<Instant>) -> Self {
        Self { pauses: 0, end: None, deadline }
    }

    /// Returns false once it is time to sleep instead.
    #[inline]
    pub(crate) fn pause(&mut self) -> bool {
        self.pauses += 1;
        if self.pauses % Self::RUN == 0 || (self.pauses == 1 && self.deadline.is_some()) {
            let now = Instant::now();
            let end = *self.end.get_or_insert_with(|| now + Self::LONGEST);
            if now >= self.deadline.map_or(end, |deadline| deadline.min(end)) {
                return false;
            }
        }
        (0..1 << (self.pauses / Self::RUN).min(3)).for_each(|_| spin_loop());
        true
    }
}

/// `std`'s cell behind loom's interface, which marks where each access starts and ends.
#[derive(Default)]
#[repr(transparent)]
pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    #[inline]
    pub(crate) fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    /// Makes a cell whose contents are not initialised, without passing those through the stack.
    ///
    /// # Safety
    ///
    /// `_place` may be written, and `T` needs no initialising. Only loom has anything to write.
    #[inline]
    pub(crate) unsafe fn init(_place: *mut Self) {}

    #[inline]
    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    #[inline]
    pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}
