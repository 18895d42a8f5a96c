//! Queues of deadlines, whose receivers sleep until the front is due.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Instant;

use mrpq::{Config, Consumer, Handle, Producer, SharedConsumer};
use parking_lot::{Condvar, Mutex};

use super::both_ends;
use crate::concurrent::map::heap::Heap;

/// A queue of deadlines, for one receiver or a pool of them.
pub trait Deadlines: 'static {
    const NAME: &str;
    type Producer: Sync;
    type Consumer: Send;
    type Shared: Sync;
    type Handle;

    /// An empty queue. Only ours has a use for the config.
    fn open(config: Config<Instant>) -> (Self::Producer, Self::Consumer);
    fn share(consumer: Self::Consumer) -> Self::Shared;
    fn arm(producer: &Self::Producer, deadline: Instant, value: u64) -> Self::Handle;
    /// The element must still be queued.
    fn cancel(producer: &Self::Producer, handle: Self::Handle);
    fn recv_due(consumer: &mut Self::Consumer) -> u64;
    fn recv_due_shared(shared: &Self::Shared) -> u64;
}

/// Takes elements with `recv_due`.
pub struct OursDue;

impl Deadlines for OursDue {
    const NAME: &str = "mrpq";
    type Producer = Producer<Instant, u64>;
    type Consumer = Consumer<Instant, u64>;
    type Shared = SharedConsumer<Instant, u64>;
    type Handle = Handle;

    fn open(config: Config<Instant>) -> (Self::Producer, Self::Consumer) {
        mrpq::channel(config)
    }

    fn share(consumer: Self::Consumer) -> Self::Shared {
        consumer.into_shared()
    }

    fn arm(producer: &Self::Producer, deadline: Instant, value: u64) -> Handle {
        producer.insert(deadline, value).expect("the queue is open and unbounded")
    }

    fn cancel(producer: &Self::Producer, handle: Handle) {
        producer.remove(handle).expect("the element is queued");
    }

    fn recv_due(consumer: &mut Self::Consumer) -> u64 {
        consumer.recv_due().expect("the queue is open").1
    }

    fn recv_due_shared(shared: &Self::Shared) -> u64 {
        shared.recv_due().expect("the queue is open").1
    }
}

/// A locked heap with a condition variable. Only a new front wakes a receiver, and a cancelled
/// element is skipped when it reaches the front.
pub struct DueHeap<V = u64> {
    state: Mutex<State<V>>,
    new_front: Condvar,
}

struct State<V> {
    heap: Heap<(Instant, u64), (), V>,
    last_id: u64,
    cancelled: HashSet<u64>,
}

impl<V> Default for DueHeap<V> {
    fn default() -> Self {
        let state = State { heap: Heap::default(), last_id: 0, cancelled: HashSet::new() };
        Self { state: Mutex::new(state), new_front: Condvar::new() }
    }
}

impl<V> DueHeap<V> {
    /// Queues `value`, and returns its id.
    pub fn set(&self, deadline: Instant, value: V) -> u64 {
        let mut state = self.state.lock();
        state.last_id += 1;
        let key = (deadline, state.last_id);
        state.heap.push(key, value);
        let leads = state.heap.peek() == Some(&key);
        drop(state);
        if leads {
            self.new_front.notify_one();
        }
        key.1
    }

    /// Sleeps until the front is due, and pops it.
    pub fn next_due(&self) -> V {
        let mut state = self.state.lock();
        loop {
            match state.heap.peek().copied() {
                None => self.new_front.wait(&mut state),
                Some((_, id)) if !state.cancelled.is_empty() && state.cancelled.remove(&id) => {
                    state.heap.pop();
                }
                Some((deadline, _)) if deadline > Instant::now() => {
                    self.new_front.wait_until(&mut state, deadline);
                }
                Some(_) => break,
            }
        }
        let (_, value) = state.heap.pop().expect("the front is due");
        // Another receiver takes over the watch.
        if state.heap.peek().is_some() {
            self.new_front.notify_one();
        }
        value
    }
}

impl Deadlines for DueHeap {
    const NAME: &str = "condvar-heap";
    type Producer = Arc<Self>;
    type Consumer = Arc<Self>;
    type Shared = Arc<Self>;
    type Handle = u64;

    fn open(_: Config<Instant>) -> (Self::Producer, Self::Consumer) {
        both_ends(Self::default())
    }

    fn share(consumer: Self::Consumer) -> Self::Shared {
        consumer
    }

    fn arm(producer: &Self::Producer, deadline: Instant, value: u64) -> u64 {
        producer.set(deadline, value)
    }

    fn cancel(producer: &Self::Producer, id: u64) {
        producer.state.lock().cancelled.insert(id);
    }

    fn recv_due(consumer: &mut Self::Consumer) -> u64 {
        consumer.next_due()
    }

    fn recv_due_shared(shared: &Self::Shared) -> u64 {
        shared.next_due()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn check<Q: Deadlines>() {
        let ((producer, mut consumer), start) = (Q::open(Config::exact()), Instant::now());
        let due = |millis: u64| start + Duration::from_millis(millis);
        let [_, first, _] = [3, 1, 2].map(|millis| Q::arm(&producer, due(millis), millis));
        Q::cancel(&producer, first);
        for millis in [2, 3] {
            assert_eq!(Q::recv_due(&mut consumer), millis, "{}", Q::NAME);
            assert!(Instant::now() >= due(millis), "{}", Q::NAME);
        }
    }

    #[test]
    fn deadlines_come_in_order_and_never_early_unless_cancelled() {
        check::<OursDue>();
        check::<DueHeap>();
    }
}
