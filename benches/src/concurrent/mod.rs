//! Workloads for many threads.
