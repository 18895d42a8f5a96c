//! oneTBB's `concurrent_priority_queue`, through the functions of `tbb.cpp`.

use std::ffi::c_void;
use std::sync::Arc;

use mrpq::Config;

use super::{Peer, both_ends};

unsafe extern "C" {
    safe fn mrpq_tbb_new() -> *mut c_void;
    fn mrpq_tbb_delete(queue: *mut c_void);
    fn mrpq_tbb_push(queue: *mut c_void, priority: u64, value: u64);
    fn mrpq_tbb_pop(queue: *mut c_void, priority: &mut u64, value: &mut u64) -> bool;
}

/// Owns the C++ queue.
pub struct Queue(*mut c_void);

// SAFETY: the C++ queue belongs to no thread.
unsafe impl Send for Queue {}
// SAFETY: `push` and `try_pop`, the only calls made through `&Queue`, may run concurrently.
unsafe impl Sync for Queue {}

impl Drop for Queue {
    fn drop(&mut self) {
        // SAFETY: the pointer came from `mrpq_tbb_new`, and this is its last use.
        unsafe { mrpq_tbb_delete(self.0) }
    }
}

/// oneTBB's queue.
pub struct Tbb;

impl Peer for Tbb {
    const NAME: &str = "onetbb";
    type Producer = Arc<Queue>;
    type Consumer = Self::Producer;

    fn open(_: Config<u64>) -> (Self::Producer, Self::Consumer) {
        both_ends(Queue(mrpq_tbb_new()))
    }

    #[inline]
    fn insert(producer: &Self::Producer, priority: u64, value: u64) {
        // SAFETY: the queue lives until its `Queue` is dropped.
        unsafe { mrpq_tbb_push(producer.0, priority, value) }
    }

    #[inline]
    fn pop(consumer: &mut Self::Consumer) -> Option<(u64, u64)> {
        let (mut priority, mut value) = (0, 0);
        // SAFETY: the queue lives until its `Queue` is dropped.
        unsafe { mrpq_tbb_pop(consumer.0, &mut priority, &mut value) }.then_some((priority, value))
    }
}
