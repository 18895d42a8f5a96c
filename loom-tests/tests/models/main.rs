//! The models, a file for each protocol. `docs/verification.md` says how they work.

mod append;
mod capacity;
mod close;
mod common;
mod gone;
mod handles;
mod indices;
mod occupancy;
mod relay;
mod scan;
mod shared_consumer;
mod sleep;
mod slide;
mod timer;
mod unlink;
