//! The workloads and peers that mrpq is measured against.

pub mod concurrent;
pub mod single;
