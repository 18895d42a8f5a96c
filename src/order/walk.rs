//! Reads an order in the order of its pops, without changing it.

use super::Order;
use super::entry::{Entry, NOTICE, Owner};
use crate::priority::Priority;

/// A place in an order, which must not change while it is walked. It sorts a bucket at a time.
#[derive(Clone)]
pub(crate) struct Walk<V> {
    /// What is left of the front or of one bucket, with the first to leave last.
    sorted: Vec<Entry<V>>,
    buckets_left: usize,
}

impl<V: Copy> Walk<V> {
    pub(crate) fn new<P: Priority>(order: &Order<V, P>) -> Self {
        Self { sorted: order.front.clone(), buckets_left: order.row.buckets().len() }
    }

    pub(crate) fn next<P: Priority>(
        &mut self,
        order: &Order<V, P>,
        owner: &impl Owner<V, P>,
    ) -> Option<(u64, V)> {
        while self.sorted.is_empty() {
            self.buckets_left = self.buckets_left.checked_sub(1)?;
            order.row.buckets()[self.buckets_left].sort_into(&mut self.sorted, owner);
        }
        let upcoming = self.sorted.get(self.sorted.len().wrapping_sub(NOTICE));
        upcoming.inspect(|entry| owner.expect(entry.value));
        self.sorted.pop().map(|entry| (entry.key, entry.value))
    }
}
