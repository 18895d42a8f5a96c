//! The shipped channel and timer, compiled over loom. The models are in `tests/models`; see `docs/loom.md`.
#![allow(dead_code, unused_imports, reason = "parts of the source are not modelled")]

#[path = "../../src/channel/mod.rs"]
mod channel;
#[path = "../../src/config.rs"]
mod config;
#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/handle.rs"]
mod handle;
#[path = "../../src/priority/mod.rs"]
mod priority;
#[path = "../../src/table/mod.rs"]
mod table;

mod explore;
mod host;
mod mutant;
mod quarantine;
mod sync;
mod timer;

pub use channel::{Consumer, Producer, SharedConsumer, Stats, channel, unbounded};
pub use config::Config;
pub use error::{
    ConfigError, InsertError, RecvError, RecvTimeoutError, RescheduleError, TryRecvError,
};
pub use explore::{explore, explore_deeper, race, race3};
pub use handle::Handle;
#[cfg(crossbeam_loom)]
pub use host::epoch::{collect_garbage, pieces_freed};
pub use host::{Pool, with_borrowed_lane};
pub use priority::{Priority, Rank};
pub use sync::thread::block_on;
pub use timer::{NOW, Sleep, Timer, TimerError, TimerId, timer};
