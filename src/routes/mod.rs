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
//! Races between the routes, or with `close`, that no one file shows whole:
//!
//! | race | how it is settled |
//! |---|---|
//! | one slot has elements on both routes | A logged element's *tag* rises with its ticket, and a segment takes a tag from the log's tail when it opens. The older tag leaves first, so neither route starves. |
//! | `len` against an insert | In the log, the published bit is the count. In the table, see `table::tally`. Departures are read before arrivals. |
//! | an insert against `close` | The consumer marks the log's tail and seals its round. An insert that opens a segment fences, looks at the flag again, and withdraws. |
//! | an insert against a slide | A range keeps one number for life, and is replaced only when it has no segments. Meanwhile others log. |
//!
//! | atomic read-modify-writes on x86 | table | log |
//! |---|---|---|
//! | insert | 1; 2 on turning to another slot | 2 |
//! | pop | 1 | 2 |
//! | remove | 3, with its pin | 2 |
//!
//! With `storage`, `table` and `log`, this is all of the library's concurrent `unsafe` code.

mod cursor;
mod desk;
mod lane;
mod placement;
mod request;
mod slider;
mod turn;

pub(crate) use cursor::Cursor;
pub(crate) use placement::{Counts, Routed, Routes};
pub(crate) use request::{Front, Takes};
pub(crate) use turn::Turn;
