//! Producers that wait for room, and a consumer that waits for them.

use std::cmp::Reverse;
use std::hint::black_box;
use std::time::Instant;

use crossbeam_utils::CachePadded;
use futures_lite::future::block_on;
use mrpq::Config;

use super::churn::tokio_runtime;
use super::peers::{BoundedAsyncChannel, BoundedHeap, BoundedStdChannel, OursBounded, Peer};
use super::threads::{Job, cores, ns_each, race};
use crate::{Case, Settings};

/// An operation is one element. The heap's ends are always threads, since a task cannot wait on a
/// condition variable.
pub fn cases(settings: Settings) -> [Case; 3] {
    let pair = Flow { bound: 64, producers: 1, each: settings.size(1 << 18), seed: settings.seed };
    let crowd = Flow { bound: 4, producers: 16, each: settings.size(1 << 11), ..pair };
    let on_threads = |name: &str, flow: Flow| {
        Case::new(name, flow.producers + 1)
            .with(OursBounded::NAME, move || flow.on_threads::<OursBounded>())
            .with(BoundedHeap::NAME, move || flow.on_threads::<BoundedHeap>())
            .with(BoundedAsyncChannel::NAME, move || flow.on_threads::<BoundedAsyncChannel>())
            .with(BoundedStdChannel::NAME, move || flow.on_threads::<BoundedStdChannel>())
    };
    let on_tasks = Case::new("bounded/tasks", 2)
        .with(OursBounded::NAME, move || pair.on_tasks::<OursBounded>())
        .with(BoundedHeap::NAME, move || pair.on_threads::<BoundedHeap>())
        .with(BoundedAsyncChannel::NAME, move || pair.on_tasks::<BoundedAsyncChannel>());
    [on_threads("bounded/threads", pair), on_tasks, on_threads("bounded/16p", crowd)]
}

/// A bounded peer whose ends can both be tasks.
trait Awaited: Peer {
    fn send(producer: &Self::Producer, priority: u64) -> impl Future<Output = ()> + Send;
    fn recv(consumer: &mut Self::Consumer) -> impl Future<Output = ()> + Send;
}

impl Awaited for OursBounded {
    async fn send(producer: &Self::Producer, priority: u64) {
        producer.insert_async(priority, 0).await.expect("the queue is open");
    }

    async fn recv(consumer: &mut Self::Consumer) {
        black_box(consumer.recv_async().await.expect("an element is to come"));
    }
}

impl Awaited for BoundedAsyncChannel {
    async fn send(producer: &Self::Producer, priority: u64) {
        producer.send(0, Reverse(priority)).await.expect("the channel is open");
    }

    async fn recv(consumer: &mut Self::Consumer) {
        black_box(consumer.recv().await.expect("an element is to come"));
    }
}

#[derive(Clone, Copy)]
struct Flow {
    bound: usize,
    producers: usize,
    /// The elements of each producer.
    each: usize,
    seed: u64,
}

impl Flow {
    fn on_threads<Q: Peer>(self) -> f64 {
        let (producer, consumer) = Q::open(Config::exact().bounded(self.bound));
        let (priorities, mut consumer) = (self.priorities(), CachePadded::new(consumer));
        let consume = || priorities.iter().for_each(|_| _ = black_box(Q::pop(&mut consumer)));
        let mut jobs: Vec<Job<'_>> = vec![Box::new(consume)];
        jobs.extend((0..self.producers).map(|first| -> Job<'_> {
            let (producer, share) = (producer.clone(), priorities[first..].iter());
            let share = share.step_by(self.producers);
            Box::new(move || share.for_each(|&priority| Q::insert(&producer, priority, 0)))
        }));
        ns_each(race(jobs), priorities.len())
    }

    /// One task inserts everything.
    fn on_tasks<Q: Awaited>(self) -> f64 {
        let (producer, mut consumer) = Q::open(Config::exact().bounded(self.bound));
        let (priorities, runtime) = (self.priorities(), tokio_runtime(cores().min(2)));
        let (elements, start) = (priorities.len(), Instant::now());
        let consuming = runtime.spawn(async move {
            for _ in 0..elements {
                Q::recv(&mut consumer).await;
            }
        });
        let producing = runtime.spawn(async move {
            for priority in priorities {
                Q::send(&producer, priority).await;
            }
        });
        for task in [producing, consuming] {
            block_on(task).expect("a task panicked");
        }
        ns_each(start.elapsed(), elements)
    }

    fn priorities(self) -> Vec<u64> {
        super::workers::deadlines(self.producers * self.each, self.seed)
    }
}
