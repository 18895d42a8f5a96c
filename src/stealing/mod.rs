//! The stealing pool: workers that pop in parallel, as safe code over the channel's core.
//!
//! Each worker has a *shard*, which is a channel with no window. All shards share one bound and one
//! list of sleepers. An element never changes shard, so its handle stays good: to *steal* is to pop
//! from another worker's shard.
//!
//! | file | answers |
//! |---|---|
//! | `shard` | How low is a shard's front, and is it empty, without taking its lock? |
//! | `scout`, `pace` | Which shard does a worker pop next? |
//! | `outlet` | Which shard does an insert go to? |
//! | `census` | Is the work over? |
//! | `pool` | The calls that concern all shards |
#![forbid(unsafe_code)]

mod census;
mod common_calls;
mod drainers;
mod injector;
mod outlet;
mod pace;
mod pool;
mod scout;
mod shard;
mod shift;
mod worker;

pub use injector::{Injector, WeakInjector};
pub use worker::Worker;

use crate::config::Config;
use crate::priority::Priority;
use crate::storage::Apart;
use crate::sync::Arc;
use pool::Pool;

/// Makes a pool whose workers insert and pop in parallel, and which ends when their work has.
///
/// A worker takes an element from near the front, and the longer its tasks the nearer: those of
/// 100 µs leave nearly in order. For strict order between workers, or to wait for deadlines, use a
/// [`SharedConsumer`](crate::SharedConsumer). The crate's docs list the pool's
/// [promises](crate#a-stealing-pool).
///
/// With no workers it is closed from the start. It allocates about 3 KB for each, and like a `Vec`
/// fails only if the memory is not to be had.
///
/// ```
/// use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
///
/// let (injector, workers) = mrpq::stealing(mrpq::Config::exact(), 4);
/// injector.insert(0, "root")?;
/// drop(injector);
/// let visited = AtomicU32::new(0);
/// std::thread::scope(|scope| {
///     for mut worker in workers {
///         let visited = &visited;
///         scope.spawn(move || {
///             // This ends once every worker has run out of work.
///             while let Ok((depth, _)) = worker.recv() {
///                 visited.fetch_add(1, Relaxed);
///                 for child in ["left", "right"].into_iter().filter(|_| depth < 9) {
///                     worker.insert(depth + 1, child).unwrap();
///                 }
///             }
///         });
///     }
/// });
/// assert_eq!(visited.into_inner(), 1023);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub fn stealing<P: Priority, T: Send>(
    config: Config<P>,
    workers: usize,
) -> (Injector<P, T>, Vec<Worker<P, T>>) {
    let pool = Arc::new(Apart::new(Pool::new(config, workers)));
    let workers = (0..workers).map(|home| Worker::new(Arc::clone(&pool), home)).collect();
    (Injector::counted(pool), workers)
}
