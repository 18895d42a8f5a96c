//! The models, a file for each protocol. `docs/loom.md` says how they work.

mod append;
mod capacity;
mod close;
mod common;
mod far;
mod gone;
mod handles;
mod occupancy;
mod pool;
mod relay;
mod runs;
mod scan;
mod shared_consumer;
mod sleep;
mod slide;
mod timer;
mod unlink;
