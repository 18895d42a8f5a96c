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
mod shared;

pub(crate) use cursor::{Cursor, Front, Takes};
pub(crate) use lane::Count;
pub(crate) use shared::Routes;
