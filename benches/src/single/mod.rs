//! Workloads for one thread.
