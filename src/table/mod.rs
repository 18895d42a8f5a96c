//! The dense route, for slots that are busy. Producers do the sorting here, in parallel.
//!
//! ```text
//! floor -> window -> ring -> range -> slot -> segment <-> segment <- open segments <- lane
//!                                                ^-- directory <- handle
//! ```
//!
//! | who | may |
//! |---|---|
//! | any thread | open, link and announce segments; append to its own; claim a cell by handle; seal and unlink an empty segment |
//! | the one [`Reader`] | also claim cells in order, raise bounds, clear occupancy bits and slide the window |
//!
//! Two invariants carry the promises:
//!
//! 1. The floor is at or below every announced segment that is not sealed. So an append needs no
//!    announcement, and one load tells the consumer that nothing lower has come.
//! 2. A lane appends only to its newest segment in a slot, and the consumer takes the oldest.

mod bound;
mod busy_slots;
mod directory;
mod linking;
mod open_segments;
mod range;
mod reader;
mod ring;
mod segment;
mod slot;
mod tally;
mod window;
mod writer;

pub(crate) use linking::Table;
pub(crate) use reader::{Front, Reader};
pub(crate) use segment::Zone;
pub(crate) use tally::Tally;
pub(crate) use writer::{Append, Declined, Surroundings, Writer};
