//! The sweep: which queue and how many threads each history gets.

use std::fmt;

use fastrand::Rng;
use mrpq::{Config, Priority};
use serde::Serialize;

use super::call::RESOLUTION;
use crate::report::Failure;
use crate::run::Options;
use crate::run::table::Table;

// The lengths have no common factor, so seeds that follow one another meet every combination.
/// Each table, its slots, and whether it is stable.
const TABLES: [(Table, u64, bool); 17] = [
    (Table::Sliding, 1, false),
    (Table::Fixed, 1, false),
    (Table::Exact, 64, true),
    (Table::Sliding, 2, false),
    (Table::Sparse, 64, false),
    (Table::Ranked, 64, true),
    (Table::Sliding, 63, false),
    (Table::Fixed, 65, false),
    (Table::Sliding, 64, true),
    (Table::Sliding, 64, false),
    (Table::Sparse, 4096, false),
    (Table::Fixed, 8, true),
    (Table::Sliding, 65, false),
    (Table::Fixed, 5000, false),
    (Table::Sparse, 64, true),
    (Table::Sliding, 4096, false),
    (Table::Ranked, 4096, true),
];
/// Producers. With the consumers they make 2 to 200 threads.
const PRODUCERS: [usize; 7] = [1, 2, 19, 3, 64, 7, 196];
const CAPACITIES: [Option<usize>; 5] = [None, Some(11), None, Some(1), Some(300)];
const CONSUMERS: [usize; 3] = [1, 4, 1];

/// What the options hold still. The rest is swept.
#[derive(Clone, Copy, Default)]
pub struct Sweep {
    table: Option<Table>,
    slots: Option<u64>,
    stable: bool,
    capacity: Option<usize>,
    producers: Option<usize>,
    consumers: Option<usize>,
    workers: Option<usize>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Scenario {
    pub seed: u64,
    pub table: Table,
    /// With no window, this only scales the outliers.
    pub slots: u64,
    pub stable: bool,
    pub capacity: Option<usize>,
    pub producers: usize,
    /// More than one take turns at a `SharedConsumer`, unless they are stealing.
    pub consumers: usize,
    /// Whether the producers and consumers are a pool's injectors and workers.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub stealing: bool,
}

impl From<&Options> for Sweep {
    fn from(
        &Options { table, slots, stable, capacity, producers, consumers, workers, .. }: &Options,
    ) -> Self {
        Self { table, slots, stable, capacity, producers, consumers, workers }
    }
}

impl Sweep {
    pub fn scenario(&self, seed: u64) -> Scenario {
        fn turn<T: Copy>(choices: &[T], seed: u64) -> T {
            choices[(seed % choices.len() as u64) as usize]
        }
        let (table, slots, stable) = turn(&TABLES, seed);
        let table = self.table.unwrap_or(table);
        Scenario {
            seed,
            table,
            slots: self.slots.unwrap_or(slots),
            stable: self.stable || stable || table.is_exact(),
            capacity: self.capacity.or(turn(&CAPACITIES, seed)),
            producers: self.producers.unwrap_or(turn(&PRODUCERS, seed)),
            consumers: self.workers.or(self.consumers).unwrap_or(turn(&CONSUMERS, seed)),
            stealing: self.workers.is_some(),
        }
    }
}

impl Scenario {
    pub fn config(&self) -> Result<Config<u64>, Failure> {
        Ok(self.bound(self.table.config(self.slots, RESOLUTION, self.stable)?))
    }

    pub fn bound<P: Priority>(&self, config: Config<P>) -> Config<P> {
        self.capacity.map_or(config, |capacity| config.bounded(capacity))
    }

    pub fn slot_of(&self, priority: u64) -> u64 {
        if self.table == Table::Exact { priority } else { priority / RESOLUTION }
    }

    pub fn is_due(&self, priority: u64, now: u64) -> bool {
        priority <= now || self.table.is_exact() && self.slot_of(priority) == self.slot_of(now)
    }

    /// The lowest slot whose front may not be due. That of `now` is one, unless the order is exact.
    pub fn first_doubtful_slot(&self, now: u64) -> u64 {
        self.slot_of(now) + u64::from(self.table.is_exact())
    }

    pub fn accepts(&self, priority: u64) -> bool {
        self.table != Table::Fixed || priority < self.slots * RESOLUTION
    }

    /// Whether each pop must take the front.
    pub fn is_strict(&self) -> bool {
        !self.stealing || self.consumers == 1
    }

    pub fn threads(&self) -> usize {
        self.producers + self.consumers
    }
}

impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.table.describe(self.slots, self.stable))?;
        if let Some(capacity) = self.capacity {
            write!(f, ", bounded to {capacity}")?;
        }
        let popping = if self.stealing { "stealing" } else { "consuming" };
        write!(f, ", {} producing and {} {popping}", self.producers, self.consumers)
    }
}

/// How one history's priorities and calls are drawn.
#[derive(Clone, Copy)]
pub struct Traffic {
    /// Slots that priorities spread over, from the present on.
    spread: u64,
    /// Slots that the present moves in 1,024 ticks.
    drift: i64,
    /// Whether each thread's present moves with its own calls, so that threads cross each other.
    pub own_pace: bool,
    /// Of 256 priorities, how many fall far from the present.
    outliers: u8,
    /// Of 256 producers' calls, how many use a handle.
    pub changes: u8,
    /// Of 4,096 calls, after how many a thread gives up its core.
    pub pauses: u16,
    /// Whether a producer closes the queue while the others are still inserting.
    pub closes: bool,
    /// Whether consumers chase the inserts through the lowest slot, and read `len` after each pop,
    /// while a few outliers stay. Then elements are often popped before their inserts return.
    pub chases: bool,
}

impl Traffic {
    pub fn new(scenario: &Scenario, rng: &mut Rng) -> Self {
        fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
            choices[rng.usize(..choices.len())]
        }
        let mixed = Self {
            spread: pick(rng, &[1, 1, 1, 2, 5, 70, 300, 10_000]),
            drift: pick(rng, &[0, 1, 16, 200, 500, 4000, -16]),
            own_pace: rng.bool(),
            outliers: pick(rng, &[0, 2, 40]),
            changes: pick(rng, &[8, 80, 160]),
            pauses: pick(rng, &[4, 32, 256]),
            closes: rng.u8(..4) == 0,
            chases: false,
        };
        // The outliers would fill a small bound.
        if scenario.capacity.is_none() && rng.u8(..3) == 0 {
            Self { spread: 1, drift: 0, outliers: 2, changes: 8, chases: true, ..mixed }
        } else {
            mixed
        }
    }

    /// A slot for a call at `tick`. On a fixed table, a few are just out of range.
    pub fn slot(&self, scenario: &Scenario, tick: usize, rng: &mut Rng) -> u64 {
        let start: u64 = if self.drift < 0 { 2000 } else { 0 };
        let present = start.saturating_add_signed(tick as i64 * self.drift / 1024);
        let is_outlier = rng.u8(..) < self.outliers;
        let reach = 4 * scenario.slots.max(64);
        let slot = match is_outlier {
            true if rng.u8(..8) == 0 => rng.u64(..1 << 40),
            true => (present + rng.u64(..2 * reach)).saturating_sub(reach),
            false => present + rng.u64(..self.spread),
        };
        match scenario.table {
            Table::Fixed if is_outlier && rng.bool() => scenario.slots,
            Table::Fixed => slot % scenario.slots,
            _ => slot,
        }
    }
}
