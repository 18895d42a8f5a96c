//! Stand-ins for the parts of the library's `storage` that rest on other crates and on threads.

#[cfg_attr(crossbeam_loom, path = "real_epoch.rs")]
pub(crate) mod collector;
pub(crate) mod epoch;
pub(crate) mod thread_index;
