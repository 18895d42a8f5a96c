//! Our channel and the map's three peers, for any type of priority.

use std::marker::PhantomData;
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use crossbeam_queue::SegQueue;
use mrpq::{Config, Consumer, Priority, Producer, SharedConsumer};
use parking_lot::Mutex;

use super::heap::{Heap, Sequence};

/// A queue that one consumer, or a pool of them, can take from.
pub trait Subject<P: Priority>: 'static {
    const NAME: &str;
    type Producer: Clone + Send + Sync;
    type Consumer: Send;
    type Shared: Clone + Send;

    /// An empty queue. Only ours has a use for the config.
    fn open(config: Config<P>) -> (Self::Producer, Self::Consumer);
    fn share(consumer: Self::Consumer) -> Self::Shared;
    fn insert(producer: &Self::Producer, priority: P, value: u64);
    fn pop(consumer: &mut Self::Consumer) -> Option<(P, u64)>;
    fn pop_shared(shared: &Self::Shared) -> Option<(P, u64)>;
}

pub struct Ours;

impl<P: Priority> Subject<P> for Ours {
    const NAME: &str = "mrpq";
    type Producer = Producer<P, u64>;
    type Consumer = Consumer<P, u64>;
    type Shared = SharedConsumer<P, u64>;

    fn open(config: Config<P>) -> (Self::Producer, Self::Consumer) {
        mrpq::channel(config)
    }

    fn share(consumer: Self::Consumer) -> Self::Shared {
        consumer.into_shared()
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: P, value: u64) {
        producer.insert(priority, value).expect("the queue is open and unbounded");
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(P, u64)> {
        consumer.pop()
    }

    #[inline]
    fn pop_shared(shared: &Self::Shared) -> Option<(P, u64)> {
        shared.pop()
    }
}

/// `parking_lot::Mutex<BinaryHeap>`.
pub struct LockedHeap<S>(PhantomData<S>);

impl<P: Priority + Ord, S: Sequence> Subject<P> for LockedHeap<S> {
    const NAME: &str = "locked-heap";
    type Producer = Arc<Mutex<Heap<P, S>>>;
    type Consumer = Self::Producer;
    type Shared = Self::Producer;

    fn open(_: Config<P>) -> (Self::Producer, Self::Consumer) {
        let heap = Arc::new(Mutex::new(Heap::default()));
        (Arc::clone(&heap), heap)
    }

    fn share(consumer: Self::Consumer) -> Self::Shared {
        consumer
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: P, value: u64) {
        producer.lock().push(priority, value);
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(P, u64)> {
        consumer.lock().pop()
    }

    #[inline]
    fn pop_shared(shared: &Self::Shared) -> Option<(P, u64)> {
        shared.lock().pop()
    }
}

/// `crossbeam-channel` feeding a heap that the consumer owns. A pool takes turns at being it.
pub struct FedHeap<S>(PhantomData<S>);

impl<P: Priority + Ord, S: Sequence> Subject<P> for FedHeap<S> {
    const NAME: &str = "fed-heap";
    type Producer = Sender<(P, u64)>;
    type Consumer = (Receiver<(P, u64)>, Heap<P, S>);
    type Shared = Arc<Mutex<Self::Consumer>>;

    fn open(_: Config<P>) -> (Self::Producer, Self::Consumer) {
        let (sender, receiver) = crossbeam_channel::unbounded();
        (sender, (receiver, Heap::default()))
    }

    fn share(consumer: Self::Consumer) -> Self::Shared {
        Arc::new(Mutex::new(consumer))
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: P, value: u64) {
        producer.send((priority, value)).expect("the channel is open");
    }

    #[inline]
    fn pop((feed, heap): &mut Self::Consumer) -> Option<(P, u64)> {
        feed.try_iter().for_each(|(priority, value)| heap.push(priority, value));
        heap.pop()
    }

    #[inline]
    fn pop_shared(shared: &Self::Shared) -> Option<(P, u64)> {
        Self::pop(&mut shared.lock())
    }
}

/// `SegQueue`, which ignores priorities.
pub struct Fifo;

impl<P: Priority> Subject<P> for Fifo {
    const NAME: &str = "segqueue";
    type Producer = Arc<SegQueue<(P, u64)>>;
    type Consumer = Self::Producer;
    type Shared = Self::Producer;

    fn open(_: Config<P>) -> (Self::Producer, Self::Consumer) {
        let queue = Arc::new(SegQueue::new());
        (Arc::clone(&queue), queue)
    }

    fn share(consumer: Self::Consumer) -> Self::Shared {
        consumer
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: P, value: u64) {
        producer.push((priority, value));
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(P, u64)> {
        consumer.pop()
    }

    #[inline]
    fn pop_shared(shared: &Self::Shared) -> Option<(P, u64)> {
        shared.pop()
    }
}
