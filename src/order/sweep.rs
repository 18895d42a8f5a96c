//! Goes round the tree a piece at a time, dropping the entries that their owner has cancelled.

use super::bucket::{Bucket, recount};
use super::entry::Ties;
use super::stock::Stock;

/// The most entries of a loose bucket that one step shows.
const STEP: usize = 512;

/// Where a sweep goes on. The tree may change between steps: an entry that is passed over then
/// waits for the next round.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    /// Buckets wholly below this key are done.
    key: u64,
    /// How far the next bucket is done: in entries if it is loose, and else in runs.
    part: usize,
}

/// Sweeps one piece of `bucket`. Returns how many entries it showed to `keep`, and where to go on,
/// unless that was the end of the bucket.
pub(super) fn step<V: Copy>(
    bucket: &mut Bucket<V>,
    from: Cursor,
    keep: &mut impl FnMut(V) -> bool,
    stock: &mut Stock<V>,
    ties: &impl Ties<V>,
) -> (usize, Option<Cursor>) {
    let outcome = match bucket {
        Bucket::Loose(entries) => {
            let start = from.part.min(entries.len());
            let end = entries.len().min(start + STEP);
            let mut kept = start;
            for index in start..end {
                entries[kept] = entries[index];
                kept += usize::from(keep(entries[index].value));
            }
            entries.drain(kept..end);
            stock.tighten(entries);
            (end - start, (kept < entries.len()).then_some(Cursor { part: kept, ..from }))
        }
        Bucket::Equal(equals) => {
            let (shown, next) = recount(equals, stock, |all| all.sweep(from.part, keep, ties));
            (shown, next.map(|part| Cursor { part, ..from }))
        }
        Bucket::Cut(node) => {
            let shift = node.shift;
            let mut digits = node.digits().skip_while(|&digit| digit < from.key >> shift);
            let Some(digit) = digits.next() else { return (0, None) };
            let child = node.child_mut(digit);
            let before = child.len();
            let (shown, next) = step(child, from, keep, stock, ties);
            let after = child.len();
            node.len -= before - after;
            if after == 0 {
                node.remove(digit);
            }
            let next = next.filter(|_| after > 0);
            (shown, next.or_else(|| Some(Cursor { key: digits.next()? << shift, part: 0 })))
        }
    };
    bucket.simplify(stock);
    outcome
}
