//! The channel: many producers and one consumer, as safe code over the table.
#![forbid(unsafe_code)]

mod consumer;
mod producer;
pub(crate) mod receive;
mod room;
mod shared;
mod shared_consumer;
mod sleepers;
mod stats;
pub(crate) mod wait_list;

pub use consumer::Consumer;
pub use producer::Producer;
pub use shared_consumer::SharedConsumer;
pub use stats::Stats;

use crate::config::Config;
use crate::priority::Priority;
use shared::Shared;

/// Makes a queue for many producers and one consumer.
///
/// ```
/// use mrpq::{Config, channel};
///
/// let (producer, mut consumer) = channel(Config::fixed(7..31, 3)?);
/// for priority in [19, 11, 17, 12, 24, 22, 29] {
///     producer.insert(priority, ())?;
/// }
/// // 24 and 22 share a slot, so they leave as they came.
/// let popped: Vec<_> = std::iter::from_fn(|| consumer.pop()).map(|(p, ())| p).collect();
/// assert_eq!(popped, [11, 12, 17, 19, 24, 22, 29]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub fn channel<P: Priority, T: Send + 'static>(
    config: Config<P>,
) -> (Producer<P, T>, Consumer<P, T>) {
    let (shared, cursor) = Shared::new(config);
    (Producer::new(&shared), Consumer::new(shared, cursor))
}
