//! The thin route. A lane appends its elements to a log, unsorted, and the reader takes them into
//! its private order when the floor says that it has to.
//!
//! ```text
//! lane -> writer -> cells of a block --(journal)--> feed -> intake -> reader's order -> pop
//!           ^                                                           |
//!           +------- block directory <------ vacant cells <------ recycler
//! ```
//!
//! A lane fills the vacant cells of one block at a time: a *round*. Its journal lists its rounds.
//! Cells are reused singly, so later elements fill the rest of a block where one stays long.
//!
//! | who | may |
//! |---|---|
//! | a lane's [`Writer`] | begin a round, fill its cells, lower the floor |
//! | any thread | take an element by handle |
//! | whoever holds the [`Reader`] | take cells in, make them vacant, offer and free blocks; the consumer also pops, and resets the floor |
//!
//! Two invariants carry the promises:
//!
//! 1. The floor is at or below every element whose insert has returned, and whose tag is above the
//!    horizon at which the floor was last reset.
//! 2. Among equals, elements enter the order by their tags, and one lane's as it wrote them.

mod block;
mod block_directory;
mod feed;
mod intake;
mod journal;
mod reader;
mod recycler;
mod shared;
mod writer;

pub(crate) use block::is_logged;
pub(crate) use reader::{First, Reader};
pub(crate) use shared::Log;
pub(crate) use writer::Writer;
