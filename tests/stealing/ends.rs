//! Pools to test, and ways to call whichever of their ends.

use std::iter::from_fn;
use std::panic::resume_unwind;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Wake, Waker};

use mrpq::{Config, Injector, Priority, Worker, stealing};

use crate::configs::every_table;

/// One worker, the fewest that steal, the fewest that can pass each other by, and many.
pub const SIZES: [usize; 4] = [1, 2, 3, 20];

pub type Pool<P = u64, T = u32> = (Injector<P, T>, Vec<Worker<P, T>>);

/// Makes a call on the worker of that index, or past the last one on the injector.
macro_rules! on_end {
    ($pool:expr, $index:expr, |$end:ident| $call:expr) => {
        match $pool.1.get($index) {
            Some($end) => $call,
            None => {
                let $end = &$pool.0;
                $call
            }
        }
    };
}
pub(crate) use on_end;

/// Each accepts the priorities below 2^20, in slots of 4 at most.
pub fn every_config() -> impl Iterator<Item = Config<u64>> {
    every_table().into_iter().chain([Config::exact()])
}

pub fn every_pool() -> impl Iterator<Item = Pool> {
    every_config().flat_map(|config| SIZES.map(|workers| stealing(config, workers)))
}

pub fn exact<const WORKERS: usize>() -> (Injector<u64, u32>, [Worker<u64, u32>; WORKERS]) {
    with_workers(Config::exact())
}

pub fn with_workers<P: Priority, T: Send, const WORKERS: usize>(
    config: Config<P>,
) -> (Injector<P, T>, [Worker<P, T>; WORKERS]) {
    let (injector, workers) = stealing(config, WORKERS);
    (injector, workers.try_into().unwrap())
}

/// The values that `worker` can pop, sorted.
pub fn drain(worker: &mut Worker<u64, u32>) -> Vec<u32> {
    let mut values = Vec::from_iter(from_fn(|| Some(worker.pop()?.1)));
    values.sort_unstable();
    values
}

/// Panics, without the hook's noise.
pub fn fail() -> ! {
    resume_unwind(Box::new("it fails, as planned"))
}

struct OnWake<F>(F);

impl<F: Fn()> Wake for OnWake<F> {
    fn wake(self: Arc<Self>) {
        self.0();
    }
}

/// Polls `future` once, and checks that it waits. Its waker will run `on_wake`.
#[track_caller]
pub fn wait_with<F: Future + ?Sized>(
    future: Pin<&mut F>,
    on_wake: impl Fn() + Send + Sync + 'static,
) {
    let waker = Waker::from(Arc::new(OnWake(on_wake)));
    assert!(future.poll(&mut Context::from_waker(&waker)).is_pending());
}
