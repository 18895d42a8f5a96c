//! Reads an order in the order of its pops, without changing it.

use super::Order;
use super::bucket::Bucket;
use super::entry::Ties;

/// A place in an order, which must not change while it is walked. It sorts a bucket at a time.
#[derive(Clone)]
pub(crate) struct Walk<V> {
    /// What is left of the front or of one bucket, with the first to leave last.
    sorted: Vec<(u64, V)>,
    /// The lowest key of the buckets that are still to come.
    rest: Option<u64>,
}

impl<V: Copy> Walk<V> {
    pub(crate) fn new<B>(order: &Order<V, B>) -> Self {
        Self { sorted: order.front.iter().map(|it| (it.key, it.value)).collect(), rest: Some(0) }
    }

    pub(crate) fn next<B: Copy>(
        &mut self,
        order: &Order<V, B>,
        ties: &impl Ties<V, Tiebreak = B>,
    ) -> Option<(u64, V)> {
        while self.sorted.is_empty() {
            let mut bucket = Order::new();
            let from = self.rest?;
            self.rest = copy_bucket(order.tree.rung(from), from, &mut bucket, ties)
                .or_else(|| order.tree.end_of_rung(from));
            self.sorted.extend(std::iter::from_fn(|| bucket.pop(ties)));
            self.sorted.reverse();
        }
        self.sorted.pop()
    }
}

/// Copies the first leaf that is not wholly below `from`, and returns a key for the next one.
fn copy_bucket<V: Copy, B: Copy>(
    bucket: &Bucket<V, B>,
    from: u64,
    copy: &mut Order<V, B>,
    ties: &impl Ties<V, Tiebreak = B>,
) -> Option<u64> {
    match bucket {
        Bucket::Loose(_, entries) => entries.iter().for_each(|e| copy.push(e.key, e.value, ties)),
        Bucket::Equal(equals) => equals.values().for_each(|v| copy.push(equals.key, v, ties)),
        Bucket::Cut(node) => {
            let mut digits = node.digits().skip_while(|&digit| digit < from >> node.shift);
            let next = copy_bucket(node.child(digits.next()?), from, copy, ties);
            return next.or_else(|| Some(digits.next()? << node.shift));
        }
    }
    None
}
