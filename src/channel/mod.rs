//! The channel: many producers and one consumer, as safe code over the routes.
#![forbid(unsafe_code)]

mod common_calls;
mod consumer;
pub(crate) mod insert;
mod into_iter;
mod iter;
mod lookout;
mod patience;
mod producer;
pub(crate) mod receiver;
mod room;
mod shared_consumer;
mod sleepers;
pub(crate) mod state;
mod stats;
#[cfg(feature = "stream")]
mod stream;
pub(crate) mod wait;
pub(crate) mod wakers;

pub use consumer::Consumer;
pub use into_iter::IntoRecvIter;
pub use iter::{RecvIter, TryIter};
pub use producer::{Producer, WeakProducer};
pub use shared_consumer::SharedConsumer;
pub use stats::Stats;
#[cfg(feature = "stream")]
pub use stream::RecvStream;

use crate::config::Config;
use crate::priority::Priority;
use state::Shared;

/// Makes a queue for many producers and one consumer. [`unbounded`] and [`bounded`] need no config.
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
pub fn channel<P: Priority, T: Send>(config: Config<P>) -> (Producer<P, T>, Consumer<P, T>) {
    let (shared, cursor) = Shared::new(config);
    (Producer::new(&shared), Consumer::new(shared, cursor))
}

/// Makes a channel with no bound and no settings: the least priority leaves first, and equal ones
/// leave as they came. It is [`channel`] on [`Config::exact`].
///
/// ```
/// let (producer, mut consumer) = mrpq::unbounded();
/// producer.insert(2.5, "later")?;
/// producer.insert(0.1, "sooner")?;
/// assert_eq!(consumer.recv()?, (0.1, "sooner"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub fn unbounded<P: Priority, T: Send>() -> (Producer<P, T>, Consumer<P, T>) {
    channel(Config::exact())
}

/// Like [`unbounded`], for at most `capacity` elements. A bound of zero is always full.
///
/// ```
/// let (producer, _consumer) = mrpq::bounded(1);
/// producer.insert(5, "fits")?;
/// assert!(producer.insert(0, "does not").unwrap_err().is_full());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub fn bounded<P: Priority, T: Send>(capacity: usize) -> (Producer<P, T>, Consumer<P, T>) {
    channel(Config::exact().bounded(capacity))
}
