//! A multiresolution priority queue.

mod channel;
mod config;
mod error;
mod grid;
mod handle;
mod priority;
mod queue;
mod sync;
mod table;
mod timer;

pub use channel::{Consumer, Producer, SharedConsumer, Stats, channel};
pub use config::Config;
pub use error::{ConfigError, InsertError, RecvError, RecvTimeoutError, RescheduleError};
pub use handle::Handle;
pub use priority::Priority;
pub use queue::{Drain, IntoIter, Iter, Queue};
pub use timer::{Sleep, TimeoutError, Timer, TimerError, TimerId};
