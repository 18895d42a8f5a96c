//! The public calls of both ends, written once. They are a macro because they must be inherent.

/// The type has a `pool`, and a `next_shard()` for its inserts.
macro_rules! calls_of_both_ends {
    () => {
        /// Queues `value` at `priority`. It is lock-free, and never waits.
        ///
        /// # Errors
        ///
        /// If the priority is NaN or outside a fixed range, or the pool is closed or full. The error
        /// holds the value.
        #[inline]
        pub fn insert(&self, priority: P, value: T) -> Result<Handle, InsertError<T>> {
            let shard = self.next_shard();
            let shared = &self.pool.shards[shard].shared;
            if shared.path() == Path::Plain {
                let mut outcome = shared.insert_plainly(priority, value);
                self.pool.answer(shard, &mut outcome);
                outcome
            } else {
                self.pool.insert_in_place(shard, priority, &mut Some((priority, value)))
            }
        }

        /// Takes the handle's element out, unless the handle is spent or another queue's. It may come
        /// from any end of the pool.
        #[inline]
        pub fn remove(&self, handle: Handle) -> Option<(P, T)> {
            let mut element = None;
            self.pool.remove(handle, &mut element);
            hand_over(&mut element)
        }

        /// Gives the handle's element a new priority, and updates the handle. Copies of the old handle
        /// are spent.
        ///
        /// The element keeps its share of the capacity, and a closed pool allows this too. To a
        /// concurrent `pop` it is a remove and then an insert.
        ///
        /// # Errors
        ///
        /// If the priority is NaN or outside a fixed range, or the handle is spent. Nothing has
        /// moved.
        #[inline]
        pub fn reschedule(&self, handle: &mut Handle, priority: P) -> Result<(), RescheduleError> {
            self.pool.reschedule(handle, priority)
        }

        /// A priority that was queued during the call. Nothing that was queued throughout is in a
        /// lower slot. It may wait for a worker's pop, and reserves nothing.
        #[must_use]
        pub fn peek_priority(&self) -> Option<P> {
            self.pool.peek_priority()
        }

        /// The number of elements: exact when no call is under way. It counts each one that is queued
        /// throughout the call, and none that a pop could not yet take. It reads a counter for each
        /// worker.
        #[must_use]
        pub fn len(&self) -> usize {
            self.pool.len()
        }

        /// Whether [`len`](Self::len) is zero.
        #[must_use]
        pub fn is_empty(&self) -> bool {
            self.len() == 0
        }

        /// The bound of the whole pool, if it has one.
        #[must_use]
        pub fn capacity(&self) -> Option<usize> {
            self.pool.shared().config.capacity()
        }

        /// Whether the pool has no room for an [`insert`](Self::insert). Room that was promised to a
        /// waiting insert counts as taken, and a bound of zero is always full.
        #[must_use]
        pub fn is_full(&self) -> bool {
            self.pool.shared().is_full()
        }

        /// Refuses all later inserts, a worker's too, and wakes every waiter. What was accepted can
        /// still be popped.
        pub fn close(&self) {
            self.pool.close();
        }

        /// Closes the pool and drops what is queued, on this thread. A search for any answer
        /// calls it once it has one. Until it returns, workers may still take some of the elements, and
        /// from now on their inserts fail.
        pub fn abort(&self) {
            self.pool.abort();
        }

        /// Whether the pool was closed, has ended by itself, or has no workers.
        #[must_use]
        pub fn is_closed(&self) -> bool {
            self.pool.is_closed()
        }

        /// The counters of the whole pool. It has no window, so every element is `routed_to_log`.
        #[must_use]
        pub fn stats(&self) -> Stats {
            self.pool.stats()
        }
    };
}

pub(super) use calls_of_both_ends;
