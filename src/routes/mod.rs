//! The concurrent queue: two routes from many threads to one cursor.
//!
//! ```text
//!          the thread's lane finds the slot busy
//! insert -+--------------------------------------> table -+
//!         |                                               +-> cursor: pop the lower
//!         +--------------------------------------> log ---+
//!          all else
//! ```
//!
//! With `storage`, `table` and `log`, this is all of the library's concurrent `unsafe` code.

mod cursor;
mod desk;
mod lane;
mod request;
mod shared;
mod turn;

pub(crate) use cursor::Cursor;
pub(crate) use request::{Front, Takes};
pub(crate) use shared::{Counts, Routes};
pub(crate) use turn::Turn;
