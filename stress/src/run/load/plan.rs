//! What happens to each element, as a function of the seed and the element's number.
//!
//! So the checker needs no record of priorities, and every queue can be given the same inserts.

use fastrand::Rng;
use serde::Serialize;

use crate::run::table::Table;

/// Elements are dealt to producers in blocks of this many. Priorities rise by one slot a block.
pub const BLOCK: u64 = 1024;

/// Where priorities fall, from a present that moves on by one slot every 1,024 inserts.
#[derive(Clone, Copy, Debug, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Distribution {
    /// Evenly over the next --spread slots
    Uniform,
    /// All in the present slot, as timeouts of one length are
    Hot,
    /// Mostly soon, with a mean of a quarter of --spread
    Exponential,
    /// Uniform, but one in 128 is up to four windows ahead or behind
    Outliers,
    /// Each producer's in rising order, with only two elements a slot
    Rising,
}

#[derive(Clone, Copy)]
pub enum Change {
    Cancel,
    Reschedule,
}

/// When an element's change is tried.
#[derive(Clone, Copy)]
pub enum When {
    /// By its own producer, a few inserts on.
    Soon,
    /// By whichever producer gets some later block.
    Later,
}

#[derive(Clone, Copy, Serialize)]
pub struct Plan {
    pub seed: u64,
    pub table: Table,
    pub stable: bool,
    pub resolution: u64,
    pub slots: u64,
    pub spread: u64,
    pub distribution: Distribution,
    pub cancel: f64,
    pub reschedule: f64,
}

impl Plan {
    pub fn slot_of(&self, priority: u64) -> u64 {
        if self.table.is_exact() { priority } else { priority / self.resolution }
    }

    /// Each element has three independent generators, told apart by `purpose`.
    fn rng(&self, id: u64, purpose: u64) -> Rng {
        Rng::with_seed(self.seed ^ (id * 3 + purpose).wrapping_mul(0x9e37_79b9_7f4a_7c15))
    }

    fn draw(&self, id: u64, mut rng: Rng) -> u64 {
        let present = id / BLOCK;
        let slot = match self.distribution {
            Distribution::Hot => present,
            Distribution::Rising => id / 2,
            Distribution::Exponential => {
                present + (-(1.0 - rng.f64()).ln() * self.spread as f64 / 4.0) as u64
            }
            Distribution::Outliers if rng.u8(..128) == 0 => {
                (present + rng.u64(..=8 * self.slots)).saturating_sub(4 * self.slots)
            }
            Distribution::Uniform | Distribution::Outliers => present + rng.u64(..self.spread),
        };
        slot.saturating_mul(self.resolution).saturating_add(rng.u64(..self.resolution))
    }

    pub fn first_priority(&self, id: u64) -> u64 {
        self.draw(id, self.rng(id, 0))
    }

    /// Where a reschedule puts it. It differs from the first, so a pop shows which one it met.
    pub fn second_priority(&self, id: u64) -> u64 {
        let priority = self.draw(id, self.rng(id, 1));
        priority ^ u64::from(priority == self.first_priority(id))
    }

    pub fn change(&self, id: u64) -> Option<(Change, When)> {
        let mut rng = self.rng(id, 2);
        let change = match rng.f64() {
            lot if lot < self.cancel => Change::Cancel,
            lot if lot < self.cancel + self.reschedule => Change::Reschedule,
            _ => return None,
        };
        Some((change, if rng.bool() { When::Soon } else { When::Later }))
    }
}

pub fn ids_of(block: u64) -> std::ops::Range<u64> {
    block * BLOCK..(block + 1) * BLOCK
}
