//! The concurrent queue: two routes from many lanes to one cursor.
//!
//! ```text
//!                  the slot is busy
//! insert -> lane -+------------------> table -+
//!                 |                           +-> cursor: pop the lower
//!                 +------------------> log ---+
//!                  all else
//! ```
//!
//! With `storage`, `table` and `log`, this is all of the library's concurrent `unsafe` code.

mod cursor;
mod lane;
mod request;
mod shared;

pub(crate) use cursor::Cursor;
pub(crate) use lane::Count;
pub(crate) use request::{Front, Takes};
pub(crate) use shared::Routes;
