//! The workloads of the channel.

use crate::{Case, Settings};

/// Every concurrent case.
pub fn cases(_settings: Settings) -> Vec<Case> {
    Vec::new()
}
