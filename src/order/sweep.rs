//! Drops the entries that their owner has cancelled: by going round the tree a piece at a time, or
//! from the bucket where cancellations gather.

use super::bucket::{Bucket, recount};
use super::entry::{Entry, Ties};
use super::ladder::Ladder;
use super::stock::Stock;

/// The most entries of a loose bucket that one step shows.
const STEP: usize = 512;
/// One cancellation in this many, among equal keys, sweeps a run of them.
const CANCELS_A_RUN: usize = 64;
/// How many entries ahead a sieve is told what to expect.
const NOTICE: usize = 12;

/// Tells the entries that are still wanted from those that were cancelled.
pub(crate) trait Sieve<V> {
    /// A hint that `keeps` will soon be asked about `value`.
    fn expect(&mut self, value: V);
    /// If not, the entry is dropped, and its value is never shown again.
    fn keeps(&mut self, value: V) -> bool;
}

pub(super) fn sift<V: Copy>(entries: &mut Vec<Entry<V>>, sieve: &mut impl Sieve<V>) {
    entries.iter().take(NOTICE).for_each(|entry| sieve.expect(entry.value));
    let mut kept = 0;
    for index in 0..entries.len() {
        if let Some(later) = entries.get(index + NOTICE) {
            sieve.expect(later.value);
        }
        entries[kept] = entries[index];
        kept += usize::from(sieve.keeps(entries[index].value));
    }
    entries.truncate(kept);
}

/// Counts a cancellation in the bucket of `key`, and sifts that once half of it is cancelled.
/// Returns how many entries it dropped.
pub(super) fn cancel<V: Copy, B: Copy>(
    bucket: &mut Bucket<V, B>,
    key: u64,
    sieve: &mut impl Sieve<V>,
    stock: &mut Stock<V>,
    ties: &impl Ties<V, Tiebreak = B>,
) -> usize {
    let before = bucket.len();
    match bucket {
        Bucket::Loose(cancelled, entries) => {
            *cancelled += 1;
            if 2 * (*cancelled as usize) <= before {
                return 0;
            }
            *cancelled = 0;
            sift(entries, sieve);
            stock.tighten(entries);
        }
        Bucket::Equal(equals) => {
            equals.cancelled += 1;
            if equals.cancelled < CANCELS_A_RUN.min(before / 2) {
                return 0;
            }
            let (part, keep) = (equals.next_to_sweep, &mut |value| sieve.keeps(value));
            let (_, next) = recount(equals, stock, |equals| equals.sweep(part, keep, ties));
            (equals.cancelled, equals.next_to_sweep) = (0, next.unwrap_or(0));
        }
        Bucket::Cut(node) if node.covers(key) => {
            let digit = key >> node.shift;
            let dropped = cancel(node.child_mut(digit), key, sieve, stock, ties);
            if dropped == 0 {
                return 0;
            }
            node.len -= dropped;
            if node.child(digit).len() == 0 {
                node.remove(digit);
            }
        }
        Bucket::Cut(_) => return 0,
    }
    bucket.simplify(stock);
    before - bucket.len()
}

/// Where a sweep goes on. The tree may change between steps: an entry that is passed over then
/// waits for the next round.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    /// Buckets wholly below this key are done.
    key: u64,
    /// How far the next bucket is done: in entries if it is loose, and else in runs.
    part: usize,
}

/// Sweeps one piece of `tree`. Returns how many entries it showed to `keep`, and where to go on,
/// unless that was the end.
pub(super) fn step<V: Copy, B: Copy>(
    tree: &mut Ladder<V, B>,
    from: Cursor,
    keep: &mut impl FnMut(V) -> bool,
    stock: &mut Stock<V>,
    ties: &impl Ties<V, Tiebreak = B>,
) -> (usize, Option<Cursor>) {
    let (shown, next) = step_in(tree.rung_mut(from.key), from, keep, stock, ties);
    let next = next.or_else(|| Some(Cursor { key: tree.end_of_rung(from.key)?, part: 0 }));
    tree.drop_empty_rungs();
    (shown, next)
}

fn step_in<V: Copy, B: Copy>(
    bucket: &mut Bucket<V, B>,
    from: Cursor,
    keep: &mut impl FnMut(V) -> bool,
    stock: &mut Stock<V>,
    ties: &impl Ties<V, Tiebreak = B>,
) -> (usize, Option<Cursor>) {
    let outcome = match bucket {
        Bucket::Loose(_, entries) => {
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
            let (shown, next) = step_in(child, from, keep, stock, ties);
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
