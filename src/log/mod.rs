//! The route of every insert that the table does not take. Inserts append their elements to one
//! log, unsorted, and the reader takes them into its private order when the floor says that it must.
//!
//! ```text
//! insert -> ticket -> cell of the tail round -> published -> (backlog) -> reader's order -> pop
//!                       ^                                                                   |
//!                       +--------------- directory <-- vacant cells <-- recycler <----------+
//! ```
//!
//! A *block* is an array of *cells*. A *round* is one filling of a block's vacant cells, so cells
//! are reused singly, and an element that stays long holds only its own. Each round points to the
//! one before, and the *tail* names the newest.
//!
//! 1. An insert draws a *ticket* from the tail, which names a round and one of its cells.
//! 2. It writes the cell, and *publishes* it by setting its bit in the round's word.
//! 3. If the round has no cell left, the insert *seals* that word and starts the next round, with
//!    its own element already published. An insert that finds the word sealed draws again.
//!
//! So only the tail round ever changes, and one load of its word is a *snapshot* of the whole log.
//! An insert that stalls leaves no gap for anyone to wait at.
//!
//! | who | may |
//! |---|---|
//! | any thread | insert, lower the floor, count the inserts, take an element by handle |
//! | whoever holds the [`Reader`] | take cells in, make them vacant, offer and free blocks; the consumer also pops, and resets the floor |
//!
//! Two invariants carry the promises:
//!
//! 1. The floor is at or below every element whose insert has returned, and that was not in the
//!    snapshot taken when the floor was last reset.
//! 2. Of two equals, one leaves first if it was published before the other's ticket was drawn: they
//!    are taken in by their tickets, but for those that a snapshot did not show yet.

mod backlog;
mod block;
mod contention;
mod directory;
mod entry;
mod reader;
mod recycler;
mod summary;
mod ticket;
mod upkeep;
mod writer;

pub(crate) use block::{number_in, owner_of, with_owner};
pub(crate) use entry::Removal;
pub(crate) use reader::{First, Quick, Reader};
pub(crate) use writer::{Arrival, Log, Miss};
