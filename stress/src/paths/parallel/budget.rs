//! A limit on the work of a parallel search.
//!
//! A worker that runs ahead of the front can relax one node again for each step of another worker,
//! and on some graphs that is quadratic. So the workers share a budget of steps, where a step is a
//! node or an arc. When it is spent, one thread finishes the search in exact order.

use std::mem;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use crate::paths::graph::Graph;

/// How many times over the workers may relax the whole graph.
pub const PASSES: u64 = 4;
/// A worker counts this many steps by itself before it writes the shared count.
pub const STEPS_A_REPORT: u64 = 1024;

pub struct Budget {
    limit: u64,
    /// Relaxed: it publishes nothing.
    spent: CachePadded<AtomicU64>,
}

/// One worker's use of the budget.
pub struct Account<'a> {
    budget: &'a Budget,
    unreported: u64,
    is_spent: bool,
}

impl Budget {
    pub fn new(graph: &Graph) -> Self {
        let limit = PASSES * (graph.nodes() + graph.arcs().len()) as u64;
        Self { limit, spent: CachePadded::default() }
    }

    pub fn account(&self) -> Account<'_> {
        Account { budget: self, unreported: 0, is_spent: false }
    }
}

impl Account<'_> {
    /// Pays for relaxing a node with this many arcs. False, from then on, if the budget is spent.
    #[inline]
    pub fn pay(&mut self, arcs: usize) -> bool {
        self.unreported += 1 + arcs as u64;
        if self.unreported >= STEPS_A_REPORT {
            let steps = mem::take(&mut self.unreported);
            self.is_spent = self.budget.spent.fetch_add(steps, Relaxed) + steps > self.budget.limit;
        }
        !self.is_spent
    }
}
