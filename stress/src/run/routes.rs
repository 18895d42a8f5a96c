//! Which of the channel's two routes a run's elements took.

use std::fmt;

use indicatif::HumanCount;
use mrpq::Stats;
use serde::Serialize;

/// Inserts and reschedules, by route.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Routes {
    routed_to_table: u64,
    routed_to_log: u64,
}

impl Routes {
    /// A slot starts on the log, so a channel that used both routes switched a slot between them.
    pub fn switched(self) -> bool {
        self.routed_to_table > 0 && self.routed_to_log > 0
    }

    pub fn add(&mut self, other: Self) {
        self.routed_to_table += other.routed_to_table;
        self.routed_to_log += other.routed_to_log;
    }
}

impl From<Stats> for Routes {
    fn from(Stats { routed_to_table, routed_to_log, .. }: Stats) -> Self {
        Self { routed_to_table, routed_to_log }
    }
}

impl fmt::Display for Routes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [table, log] = [self.routed_to_table, self.routed_to_log].map(HumanCount);
        write!(f, "routes      {table} to the table, {log} to the log")
    }
}
