//! The shipped channel, pool and timer, compiled over loom. The models are in `tests/models`.
//!
//! Once its preemptions are spent, loom runs the threads in the order in which they were made. So a
//! race of three is explored in all six orders, or in two if no racer ever waits, since the rest then
//! repeat those. Where racers wait, a schedule is missed if, after its last preemption, it needs one
//! racer to be preferred to another and later the reverse. The models in `orders.rs` compare what the
//! harness tries with a list of every schedule. `LOOM_MAX_PREEMPTIONS=3` goes deeper.
//!
//! | shipped | in a model |
//! |---|---|
//! | sizes | two cells a segment or a block, two slots a range, two entries a page; three unread rounds make a backlog |
//! | spinning | none, unless the model asks for some looks |
//! | the choice of route, of an injector's shard, and of a worker's look | the model's |
//! | crossbeam-epoch | its bare contract, at both extremes: garbage waits only for earlier guards; or nothing is freed, and a pin orders nothing |
//! | locks, parking, the timer's clock | loom's mutex, a park that never times out, and a clock that stands still |
//! | atomics | loom's, wrapped: it can miss a load's race with a load-then-exchange, lets a store split an exchange, and runs a fence in the same step as the access before it. Threads can switch both before and after a fence |
//!
//! The models cannot show a wait that times out, load buffering, the reuse of an address, a race on a
//! field that is written once, or much about an ordering beside a fence, since loom's is stronger than
//! the language's.
#![allow(dead_code, unused_imports, reason = "parts of the source are not modelled")]

#[path = "../../src/channel/mod.rs"]
mod channel;
#[path = "../../src/config.rs"]
mod config;
#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/handle.rs"]
mod handle;
#[allow(clippy::absurd_extreme_comparisons, reason = "a model's inserts never spin")]
#[path = "../../src/log/mod.rs"]
mod log;
#[path = "../../src/order/mod.rs"]
mod order;
#[path = "../../src/prefetch.rs"]
mod prefetch;
#[path = "../../src/priority/mod.rs"]
mod priority;
#[path = "../../src/routes/mod.rs"]
mod routes;
#[path = "../../src/stealing/mod.rs"]
mod stealing;
#[path = "../../src/steps/mod.rs"]
mod steps;
#[path = "../../src/storage/mod.rs"]
mod storage;
#[path = "../../src/table/mod.rs"]
mod table;

mod explore;
mod mutant;
mod orders;
mod quarantine;
mod racers;
mod settings;
#[cfg(reuses_stacks)]
mod stacks;
mod stand_ins;
mod sync;
mod timer;

pub use channel::{Consumer, Producer, SharedConsumer, Stats, channel, unbounded};
pub use config::Config;
pub use error::{
    ConfigError, InsertError, RecvError, RecvTimeoutError, RescheduleError, TryRecvError,
};
pub use explore::{explore, explore_deeper, explore_shallow, race, race3};
pub use handle::Handle;
pub use priority::{Priority, Rank};
pub use settings::{
    injecting_into, logging, on_lane, spinning, with_long_tasks, with_segment_cells,
    with_single_cells, without_a_lane,
};
#[cfg(crossbeam_loom)]
pub use stand_ins::collector::{collect_garbage, pieces_freed};
pub use stealing::{Injector, WeakInjector, Worker, stealing};
pub use sync::atomic::atomics_dropped;
pub use sync::move_to_desk;
pub use sync::thread::{block_on, park};
pub use timer::{
    NOW, Sleep, Timer, TimerError, TimerId, Watcher, poll_due, poll_sleep, set_time, timer,
};

/// The number of the block that holds a logged element.
pub fn block_of(handle: Handle) -> u32 {
    log::number_in(handle).expect("the element was logged")
}

/// The library's private pool of indices.
#[derive(Default)]
pub struct Pool(storage::IndexPool);

impl Pool {
    /// Takes an index that nobody holds.
    pub fn take(&self) -> u32 {
        self.0.take()
    }

    /// Gives back an index that was taken.
    pub fn give_back(&self, index: u32) {
        self.0.give_back(index);
    }
}
