//! The models, a file for each protocol. `docs/verification.md` says how they work.

mod append;
mod capacity;
mod cells;
mod close;
mod common;
mod due_front;
mod floor;
mod gone;
mod handles;
mod idle_waiters;
mod indices;
mod intake;
mod occupancy;
mod orders;
mod relay;
mod scan;
mod shared_consumer;
mod sleep;
mod slide;
mod stable;
mod switch;
mod timer;
mod unlink;
