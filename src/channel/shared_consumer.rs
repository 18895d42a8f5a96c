//! A consumer that a pool of workers takes turns at.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use super::common_calls::{calls_for_deadlines, calls_of_both_consumers, calls_of_every_end};
use super::iter::{RecvIter, TryIter};
use super::producer::Producer;
use super::receiver::{Access, Receiver, deliver, shut_down};
use super::state::Shared;
use super::stats::Stats;
use super::wait::{Any, Due};
use crate::error::{RecvError, RecvTimeoutError, RescheduleError, TryRecvError};
use crate::handle::Handle;
use crate::priority::Priority;
use crate::routes::Cursor;
use crate::storage::hand_over;
use crate::sync::{Arc, PromptMutex};

/// A [`Consumer`](crate::Consumer) for a pool of workers, with the same calls on `&self`.
///
/// Each call takes a lock for its turn, so order and exactly-once hold as they do for one consumer.
/// A worker that sleeps holds no lock. An insert wakes one of the workers that take any element. Of
/// the threads that wait for a due one it wakes two, if it is due before they would look: one is
/// then on time, and the other 10 ms later in case that is stopped. Dropping the last clone closes
/// the channel and drops every element.
///
/// ```
/// let (producer, consumer) = mrpq::unbounded();
/// let pool = consumer.into_shared();
/// let workers = [pool.clone(), pool].map(|pool| std::thread::spawn(move || pool.iter().count()));
/// for job in 0..100 {
///     producer.insert(job % 8, job)?;
/// }
/// drop(producer);
/// assert_eq!(workers.map(|worker| worker.join().unwrap()).iter().sum::<usize>(), 100);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SharedConsumer<P: Priority, T> {
    pool: Arc<Pool<P, T>>,
}

struct Pool<P: Priority, T> {
    shared: Shared<P, T>,
    cursor: CachePadded<PromptMutex<Cursor<P, T>>>,
}

impl<P: Priority, T> Drop for Pool<P, T> {
    fn drop(&mut self) {
        shut_down(&self.shared, self.cursor.get_mut());
    }
}

impl<P: Priority, T> SharedConsumer<P, T> {
    pub(super) fn new(shared: Shared<P, T>, cursor: Cursor<P, T>) -> Self {
        Self { pool: Arc::new(Pool { shared, cursor: CachePadded::new(PromptMutex::new(cursor)) }) }
    }

    #[inline]
    pub(super) fn shared(&self) -> &Shared<P, T> {
        &self.pool.shared
    }

    #[inline]
    pub(crate) fn receiver(&self) -> Receiver<'_, P, T> {
        Receiver::new(self.shared(), Access::Pool(&self.pool.cursor))
    }

    calls_of_both_consumers!();
    calls_of_every_end!();
}

impl<T> SharedConsumer<Instant, T> {
    calls_for_deadlines!();
}

// No panic leaves a channel between states.
impl<P: Priority, T> UnwindSafe for SharedConsumer<P, T> {}
impl<P: Priority, T> RefUnwindSafe for SharedConsumer<P, T> {}

impl<P: Priority, T> Clone for SharedConsumer<P, T> {
    fn clone(&self) -> Self {
        Self { pool: Arc::clone(&self.pool) }
    }
}

impl<P: Priority, T> fmt::Debug for SharedConsumer<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pool.shared.describe("SharedConsumer", f)
    }
}
