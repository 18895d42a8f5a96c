//! A concurrent priority queue, to use where you would lock a `BinaryHeap`. Many threads insert
//! without locks, one consumer or a pool pops, and a handle cancels in constant time.
//!
//! With no settings it is exact and stable: the least priority leaves first, and equal ones leave as
//! they came.
//!
//! ```
//! let (producer, mut consumer) = mrpq::unbounded();
//! let timeout = producer.insert(5_000, "timeout")?;
//! producer.insert(120, "retry")?;
//! std::thread::spawn(move || producer.remove(timeout)).join().unwrap();
//! assert_eq!(consumer.recv()?, (120, "retry"));
//! assert!(consumer.recv().is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A *resolution* buys more speed. A priority `p` then belongs to *slot*
//! `floor((p - origin) / resolution)`. A lower slot always leaves first, and priorities inside one
//! are not compared, so an insert into a busy slot is an append, and its pop sorts nothing.
//!
//! ```
//! use mrpq::{Config, channel};
//!
//! // Slots 10 wide. The window starts over 0..10_000 and follows the consumer.
//! let (producer, mut consumer) = channel(Config::sliding(0..10_000u64, 10)?);
//! producer.insert(128, "first in its slot")?;
//! producer.insert(120, "second in its slot")?;
//! assert_eq!(consumer.pop_due(100), None);
//! assert_eq!(consumer.pop_due(130), Some((128, "first in its slot")));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! - [`unbounded`], [`bounded`] and [`channel`] give [`Producer`]s and a [`Consumer`].
//! - [`stealing`] gives [`Worker`]s that insert and pop in parallel, in nearly that order.
//! - [`Queue`] is the same queue for one thread, which pays nothing for sharing.
//! - [`Timer`] runs jobs and wakes futures from a channel of deadlines.
//! - A [`Priority`] is a number, a `bool`, a time, a tuple, an `Option`, a `Reverse`, your own type
//!   with a [`Rank`], or any `Copy` type with an `Ord`, inside [`ByOrd`].
//!
//! # Promises
//!
//! - **Order.** `pop` returns an element of the lowest occupied slot, with the priority it was
//!   given. In a slot, one thread's inserts leave in the order it made them, and no thread starves
//!   another. The window never changes a result.
//! - **Exact.** With [`Config::exact`], every distinct priority is a slot of its own. `0.0` and
//!   `-0.0` are equal, and NaN is refused. `pop_due` returns nothing only when nothing is due.
//! - **Stable.** With `exact` or [`Config::stable`], if one insert returned before another began, on
//!   whichever threads, and they share a slot, the first leaves first. A [`Timer`] runs equal
//!   deadlines in the order they were set. Otherwise a slot has no order between threads.
//! - **Never early.** `pop_due(now)` pops what `pop` would, if its priority is at most `now`.
//! - **Linearizable.** `insert`, `remove` and `pop` each take effect at one instant, and `pop`
//!   returns `None` only if the queue was empty at some instant of the call. `reschedule` is a
//!   remove and then an insert.
//! - **Exactly once.** Each accepted value is popped, removed, or dropped at the moment the
//!   consumer is. A refused value comes back in the error. An insert that races `close` is refused
//!   or delivered. A bound is always exact, counting the elements of calls that are under way.
//! - **Length.** `len` counts every element that is queued throughout the call, so `is_empty` is
//!   never true while one is. It counts none early: if nobody else pops or removes, a consumer that
//!   reads `n` gets an element from each of its next `n` pops.
//! - **No long call.** No insert or pop sorts, copies or frees the whole backlog.
//! - **Memory** follows the live elements. Cancelled ones give their storage back while the
//!   consumer is idle, and a drained queue returns to about its empty size. It comes back in
//!   pieces of up to 4 KiB, each once its last element has left.
//! - **A waiter that does not run holds up no other.** A future that was woken and is not polled
//!   delays at most the one element, or the one unit of room, that it was woken for. A waker that
//!   panics loses no element and strands no waiter.
//! - **Prompt waiting.** A call that waits can be woken from the moment that it gives up its core of
//!   its own accord. It may spin for some microseconds first, and never yields.
//! - **Few wake-ups.** An arrival wakes a fixed few of the waiting threads, however many wait. A
//!   chain of wake-ups, of any length, takes a fixed amount of stack.
//! - **A due front is delivered.** A call that waits for due elements sleeps no longer than the
//!   front needs, whatever removal, reschedule or insert has changed the front since.
//! - **A `Rank` or `Ord`** that panics, or contradicts itself, may spoil the order. It causes no
//!   undefined behaviour and no hang, and each value is still dropped once.
//!
//! ## A stealing pool
//!
//! A pool keeps *Exactly once*, *Length*, *No long call*, *Memory* and the promises on waiting and on
//! a wrong `Rank`. Its last worker's drop is the consumer's, and `close` takes effect at one instant
//! over the whole pool. In place of the promises of order, it has these:
//!
//! - **One worker is a channel's consumer.** Its order is the config's, with inserts from either end.
//! - **No hidden work.** A worker that is running a task, asleep or dropped keeps no element from the
//!   others. `pop` returns `None` only if no element was queued throughout the call. No worker sleeps
//!   on while an element waits for one to come, but for the one element that a woken and unpolled
//!   future may delay.
//! - **No neglect.** While no element is in a lower slot than a given one, it leaves within
//!   128 × `workers` pops of any one worker, and as many again for each older element of its slot.
//! - **Handles** work from any end for as long as their element is queued.
//! - **It ends by itself.** A receive fails once the pool is empty and either it is closed, or no
//!   injector is left and every worker that is left is *idle*. Then it fails for all of them, and the
//!   pool is closed. A worker is idle from when its receive finds nothing until that receive takes an
//!   element, times out, or is dropped as a future. So a worker that has not started, or that only
//!   calls `pop` and `try_recv`, keeps the pool open.
//!
//! How near to the front a pop is, on average, is measured and not promised.
//!
//! # Progress
//!
//! | call | class |
//! |---|---|
//! | `insert` | lock-free, but for the allocator, waking a sleeper, your `Ord` and a thread's first call |
//! | `remove`, `reschedule` | lock-free, but for one slot's lock when they unlink empty storage |
//! | `pop`, `pop_due`, `pop_batch`, `try_recv`, `peek_priority` | lock-free, but for a removal that is giving back empty storage; no `insert` holds them up, unless it is stopped inside the allocator, which pops use too |
//! | `len`, `is_closed`, `is_full` | wait-free |
//! | `stats` | lock-free |
//! | `close` | takes the locks of the lists of sleepers |
//! | [`SharedConsumer`]'s pops | take turns under one lock, which no sleeper holds |
//! | a pool's `insert`, `remove`, `reschedule`, `len`, `is_full`, `stats`, `close` | as a channel's, from either end |
//! | a pool's `is_closed`; `upgrade` | wait-free; lock-free |
//! | a pool's `pop`, `try_recv`, `peek_priority` | may wait for another of these, or for a removal that is giving back storage, but for no `insert` |
//! | `recv…`, `iter`, `insert_blocking`, `insert_timeout`, `insert_async` | wait |
//! | dropping the consumer or the last worker; `abort` | waits for any `reschedule` that is under way |
//!
//! Waking a sleeper takes the lock of its list, in whichever call does it. A thread that stalls
//! there holds up the calls that wait, those that end a wait or the channel, and the next that wakes
//! a sleeper. No `Drop`, job or waker runs under a lock. A priority's `Ord` or `Rank` may.
//!
//! Once in a thread's life, in its first insert into a `fixed` or `sliding` channel, the crate
//! registers a thread-local's destructor. The C library may take a lock for that; glibc takes the one
//! that `dlopen` holds.
//!
//! Fewer than 131,072 threads may be inside calls on one channel at a time.
//!
//! # Where it may be called
//!
//! Any call may be made from a value's `Drop`, a waker, a job or a `thread_local!` destructor, with
//! these limits:
//!
//! | from | limit |
//! |---|---|
//! | a global allocator, or a signal handler | Never call a channel or a [`Timer`]. Re-entering a call that is under way is undefined behaviour. |
//! | a priority's `Rank` or `Ord` | Do not call the channel that is comparing, or wait for a thread that does. It may deadlock. |
//! | a callback of `parking_lot_core::park` | Do not call a channel or a `Timer`: they use parking_lot, which forbids that. |
//! | a waker, inside eight other wakers | The wake-ups that it causes wait until it returns, or sleeps in this crate. It must not block for one in another way. |
//! | the child of a `fork`, if the parent had threads | Do not use a channel or a `Timer`. |
//! | a `pthread_key_create` destructor | A call that sleeps, or that stops a `Timer`, may abort the process, as may any call if parking_lot's `deadlock_detection` is on. With glibc, a thread whose first call is here never gives back its share of each `fixed` or `sliding` channel. |
//! | a `thread_local!` destructor on Rust 1.85 | Starting a `Timer`, as the first `recv_due_async` does, may abort the process, like starting any thread. Rust 1.95 allows it. |
//! | a `thread_local!` destructor on Windows | Stopping a `Timer` may deadlock, so shut it down earlier. |
//! | a `thread_local!` destructor on `windows-gnu`, Android, OpenBSD, illumos or OpenHarmony | Unless the config is exact or stable, inserts may overtake the thread's earlier ones in their slot. |
//! | another copy of the crate, as in a `cdylib` | Do not pass it a channel, a `Queue` or a `Timer`: each copy numbers threads and elements by itself, so that is undefined behaviour. A [`Handle`] from another copy is safe to use, but may name an unrelated element. |
//!
//! The process's first `recv_due_async` starts a thread that rings the alarms of all such futures.
//! It inherits its starter's affinity and priority, so make that call on a thread that is neither
//! pinned nor niced.
//!
//! The crate passes crossbeam-epoch's `LocalHandle` between threads, one at a time. That is sound
//! in its 0.9 releases, whose source ties a handle to no thread, but is not part of its contract.
//!
//! # Features
//!
//! `stream` makes [`Consumer`] a `futures_core::FusedStream`. It adds `into_stream` for a
//! [`SharedConsumer`], and `into_due_stream` for the elements of a deadline queue as they fall due.

#[cfg(doctest)]
mod auto_traits;
mod channel;
mod config;
mod error;
mod handle;
mod log;
#[cfg(test)]
mod long_calls;
mod order;
mod prefetch;
mod priority;
mod queue;
mod routes;
mod stealing;
mod steps;
mod storage;
mod sync;
mod table;
mod timer;

#[cfg(feature = "stream")]
pub use channel::RecvStream;
pub use channel::{
    Consumer, IntoRecvIter, Producer, RecvIter, SharedConsumer, Stats, TryIter, WeakProducer,
    bounded, channel, unbounded,
};
pub use config::Config;
pub use error::{
    ConfigError, InsertError, RecvError, RecvTimeoutError, RescheduleError, TryRecvError,
};
pub use handle::Handle;
pub use priority::{ByOrd, Priority, Rank};
pub use queue::{Drain, ExtractIf, IntoIter, Iter, Queue};
pub use stealing::{Injector, WeakInjector, Worker, stealing};
#[cfg(feature = "stream")]
pub use timer::DueStream;
pub use timer::{Sleep, TimeoutError, Timer, TimerError, TimerId};

/// Runs the guide's code blocks as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/guide.md")]
struct Guide;

/// Runs the README's example as a test.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
