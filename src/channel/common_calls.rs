//! The public calls that several ends have, each written once.
//!
//! They are macros because they must be inherent methods, some on `&self` for one end and on
//! `&mut self` for another.

/// The calls of all three ends. The type has a `shared()`.
macro_rules! calls_of_every_end {
    () => {
        /// Takes the handle's element out, unless the handle is spent or another queue's.
        #[inline]
        pub fn remove(&self, handle: Handle) -> Option<(P, T)> {
            let mut element = None;
            self.shared().remove(handle, &mut element);
            hand_over(&mut element)
        }

        /// Gives the handle's element a new priority, as if this thread had just inserted it there,
        /// and updates the handle. Copies of the old handle are spent.
        ///
        /// The element keeps its share of the capacity, and a closed queue allows this too. To a
        /// concurrent `pop` it is a remove and then an insert.
        ///
        /// # Errors
        ///
        /// If the priority is NaN or outside a fixed range, or the handle is spent. Nothing has
        /// moved.
        #[inline]
        pub fn reschedule(&self, handle: &mut Handle, priority: P) -> Result<(), RescheduleError> {
            self.shared().reschedule(handle, priority)
        }

        /// The number of elements: exact when no call is under way. It counts each one that is queued
        /// throughout the call, and none that a pop could not yet take.
        ///
        /// On a `fixed` or `sliding` config it reads a counter for each thread that has inserted.
        #[must_use]
        pub fn len(&self) -> usize {
            self.shared().len()
        }

        /// Whether [`len`](Self::len) is zero.
        #[must_use]
        pub fn is_empty(&self) -> bool {
            self.len() == 0
        }

        /// The channel's bound, if it has one.
        #[must_use]
        pub fn capacity(&self) -> Option<usize> {
            self.shared().config.capacity()
        }

        /// Whether the channel has no room for an [`insert`](crate::Producer::insert). Room that was
        /// promised to a waiting insert counts as taken, and a bound of zero is always full.
        #[must_use]
        pub fn is_full(&self) -> bool {
            self.shared().is_full()
        }

        /// Refuses all later inserts, and wakes every waiter. What was accepted can still be popped.
        ///
        /// Once `recv` or `try_recv` has then reported the end, every accepted element has left. An
        /// empty `pop` says the same, unless a `reschedule` overlapped it.
        pub fn close(&self) {
            self.shared().close();
        }

        /// Whether the channel was closed, or its consumer dropped. Having no producers is not that:
        /// [`try_recv`](crate::Consumer::try_recv) is how to see the end.
        #[must_use]
        pub fn is_closed(&self) -> bool {
            self.shared().is_closed()
        }

        /// The channel's counters. It costs a few times what [`len`](Self::len) does.
        #[must_use]
        pub fn stats(&self) -> Stats {
            self.shared().stats()
        }
    };
}

/// The calls of both consumers, on `&self` or, given `mut`, on `&mut self`. The type has a
/// `receiver()`.
macro_rules! calls_of_both_consumers {
    ($($exclusive:tt)?) => {
        /// Takes an element of the lowest occupied slot, or `None` if the queue is empty. On an exact
        /// config that is a least priority.
        ///
        /// In a slot, one thread's inserts leave in the order it made them. On an exact or stable
        /// config, so do those of different threads if one returned before the other began.
        #[inline]
        pub fn pop(&$($exclusive)? self) -> Option<(P, T)> {
            let mut element = None;
            self.receiver().pop(None, &mut element);
            hand_over(&mut element)
        }

        /// Takes the element that [`pop`](Self::pop) would, if its priority is at most `now`.
        ///
        /// So nothing is early, and nothing is held for a whole resolution past its time. On an exact
        /// config it returns `None` only if nothing is due. `now` may jump or go backwards.
        #[inline]
        pub fn pop_due(&$($exclusive)? self, now: P) -> Option<(P, T)> {
            let mut element = None;
            self.receiver().pop(Some(now), &mut element);
            hand_over(&mut element)
        }

        /// Appends to `out` what `limit` pops would give, and returns how many that is. In a pool it
        /// takes one turn.
        pub fn pop_batch(&$($exclusive)? self, out: &mut Vec<(P, T)>, limit: usize) -> usize {
            self.receiver().pop_batch(out, limit)
        }

        /// The priority of the element that [`pop`](Self::pop) would take now. It changes no later
        /// result, and reserves nothing against other threads.
        pub fn peek_priority(&$($exclusive)? self) -> Option<P> {
            self.receiver().peek_priority()
        }

        /// Like [`pop`](Self::pop), but tells an empty queue from one that has ended.
        ///
        /// # Errors
        ///
        /// [`Closed`](TryRecvError::Closed) where [`recv`](Self::recv) would fail, and
        /// [`Empty`](TryRecvError::Empty) where it would wait.
        #[inline]
        pub fn try_recv(&$($exclusive)? self) -> Result<(P, T), TryRecvError> {
            let mut element = None;
            deliver(self.receiver().try_recv(&mut element), &mut element)
        }

        /// Pops, and blocks while the queue is empty.
        ///
        /// # Errors
        ///
        /// Once the queue is empty, and is closed or has no producers.
        #[inline]
        pub fn recv(&$($exclusive)? self) -> Result<(P, T), RecvError> {
            let mut element = None;
            deliver(self.receiver().recv::<Any>(&mut element), &mut element)
        }

        /// Like [`pop_batch`](Self::pop_batch), but blocks until it has at least one element, unless
        /// `limit` is zero.
        ///
        /// # Errors
        ///
        /// As for [`recv`](Self::recv).
        pub fn recv_batch(
            &$($exclusive)? self,
            out: &mut Vec<(P, T)>,
            limit: usize,
        ) -> Result<usize, RecvError> {
            self.receiver().recv_batch(out, limit)
        }

        /// Like [`recv`](Self::recv), for at most `timeout`. One too long for the clock never ends.
        ///
        /// # Errors
        ///
        /// As for `recv`, or if the time runs out.
        pub fn recv_timeout(
            &$($exclusive)? self,
            timeout: Duration,
        ) -> Result<(P, T), RecvTimeoutError> {
            let (deadline, mut element) = (|| Instant::now().checked_add(timeout), None);
            deliver(self.receiver().recv_until::<Any>(deadline, &mut element), &mut element)
        }

        /// Like [`recv`](Self::recv), until `deadline`. It takes an element that is already there,
        /// however late it is called.
        ///
        /// # Errors
        ///
        /// As for `recv`, or if the deadline passes.
        pub fn recv_deadline(
            &$($exclusive)? self,
            deadline: Instant,
        ) -> Result<(P, T), RecvTimeoutError> {
            let (deadline, mut element) = (|| Some(deadline), None);
            deliver(self.receiver().recv_until::<Any>(deadline, &mut element), &mut element)
        }

        /// Like [`recv`](Self::recv), as a future for any executor.
        ///
        /// Dropping it loses nothing: a wake-up passes to another worker. One that is kept but not
        /// polled delays at most the one element that it was woken for. It does not yield to the
        /// executor while there are elements.
        ///
        /// # Errors
        ///
        /// As for `recv`.
        #[inline]
        pub fn recv_async(&$($exclusive)? self) -> impl Future<Output = Result<(P, T), RecvError>> {
            self.receiver().recv_async()
        }

        /// An iterator that calls [`recv`](Self::recv), and so ends with the channel.
        pub fn iter(&$($exclusive)? self) -> RecvIter<'_, P, T> {
            RecvIter::new(self.receiver())
        }

        /// An iterator that calls [`pop`](Self::pop), and so ends when the queue is empty.
        pub fn try_iter(&$($exclusive)? self) -> TryIter<'_, P, T> {
            TryIter::new(self.receiver())
        }

        /// A new producer for this channel, even if it has none left.
        #[must_use]
        pub fn producer(&self) -> Producer<P, T> {
            Producer::new(self.shared())
        }
    };
}

/// The calls of both consumers of deadlines.
macro_rules! calls_for_deadlines {
    ($($exclusive:tt)?) => {
        /// Blocks until the front is due, and pops it. It sleeps no longer than the front needs,
        /// whatever insert, removal or reschedule changes that meanwhile.
        ///
        /// # Errors
        ///
        /// Once the queue is empty, and is closed or has no producers. Until then, what is in a
        /// closed queue still waits for its time.
        pub fn recv_due(&$($exclusive)? self) -> Result<(Instant, T), RecvError> {
            let mut element = None;
            deliver(self.receiver().recv::<Due>(&mut element), &mut element)
        }

        /// Like [`recv_due`](Self::recv_due), for at most `timeout`.
        ///
        /// # Errors
        ///
        /// As for `recv_due`, or if the time runs out.
        pub fn recv_due_timeout(
            &$($exclusive)? self,
            timeout: Duration,
        ) -> Result<(Instant, T), RecvTimeoutError> {
            let (deadline, mut element) = (|| Instant::now().checked_add(timeout), None);
            deliver(self.receiver().recv_until::<Due>(deadline, &mut element), &mut element)
        }
    };
}

pub(super) use {calls_for_deadlines, calls_of_both_consumers, calls_of_every_end};
