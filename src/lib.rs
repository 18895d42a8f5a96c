//! A multiresolution priority queue.

mod config;
mod error;
mod grid;
mod handle;
mod priority;
mod queue;

pub use config::Config;
pub use error::{ConfigError, InsertError, RecvError, RecvTimeoutError, RescheduleError};
pub use handle::Handle;
pub use priority::Priority;
pub use queue::*;
