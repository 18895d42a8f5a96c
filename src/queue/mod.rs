//! The single-threaded queue.
