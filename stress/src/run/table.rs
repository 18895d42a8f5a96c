//! The kinds of config that a run can be made on.

use std::fmt;

use mrpq::{Config, ConfigError};
use serde::Serialize;

use crate::report::Failure;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Table {
    /// Refuses priorities outside its slots; with --history only
    Fixed,
    /// A window of slots that follows the consumer
    Sliding,
    /// Slots, with no window
    Sparse,
    /// Every distinct priority is a slot; always stable
    Exact,
    /// Exact, on a Rank type with many ties, whose ranks need comparisons; with --history only
    Ranked,
}

impl Table {
    pub fn is_exact(self) -> bool {
        matches!(self, Self::Exact | Self::Ranked)
    }

    /// A config whose window, if it has one, is `slots` slots from priority 0.
    pub fn config(self, slots: u64, resolution: u64, stable: bool) -> Result<Config<u64>, Failure> {
        let window = || {
            let too_wide = "--slots times --resolution must fit in 64 bits: lower one";
            let end = slots.checked_mul(resolution).ok_or(Failure::BadInput(too_wide.into()))?;
            Ok::<_, Failure>(0..end)
        };
        let config = match self {
            Self::Fixed => Config::fixed(window()?, resolution)?,
            Self::Sliding => Config::sliding(window()?, resolution)?,
            Self::Sparse => Config::sparse(0, resolution)?,
            Self::Exact | Self::Ranked => Config::exact(),
        };
        Ok(if stable { config.stable() } else { config })
    }

    /// Such as "sliding, 64 slots, stable".
    pub fn describe(self, slots: u64, stable: bool) -> impl fmt::Display {
        let name = match self {
            Self::Fixed => format!("fixed, {slots} slots"),
            Self::Sliding => format!("sliding, {slots} slots"),
            Self::Sparse => "sparse".into(),
            Self::Exact => "exact".into(),
            Self::Ranked => "exact on a Rank".into(),
        };
        if stable && !self.is_exact() { name + ", stable" } else { name }
    }
}

impl From<ConfigError> for Failure {
    fn from(error: ConfigError) -> Self {
        Self::BadInput(error.to_string())
    }
}
