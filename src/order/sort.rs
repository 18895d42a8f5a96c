//! Sorts one bucket, almost without branching on its keys.
//!
//! A first pass places the entries by the leading bits of their keys. An insertion sort then
//! mends the few that those bits did not tell apart. Entries that share a key get new ones, from
//! the first field in which their priorities differ, and are sorted again.

use super::entry::{Entry, Owner};
use crate::priority::{Priority, common_fields, field_key, precedes};

/// Up to this many entries that share a key are sorted by insertion.
const FEW_TIES: usize = 5;

/// Writes `arrived`, which is oldest first, into `sorted`, with the first to leave last. The two
/// are equally long, and shorter than 2<sup>16</sup>.
pub(super) fn sort_into<V: Copy, P: Priority>(
    arrived: &[Entry<V>],
    sorted: &mut [Entry<V>],
    owner: &impl Owner<V, P>,
) {
    sort_by_key(arrived, sorted);
    if P::KEY_BITS > 64 {
        for_ties(sorted, |key| owner.compares(key), |ties| settle(ties, 0, owner));
    }
}

#[inline(never)]
fn sort_by_key<V: Copy>(arrived: &[Entry<V>], sorted: &mut [Entry<V>]) {
    let span = |(low, high): (u64, u64), it: &Entry<V>| (low.min(it.key), high.max(it.key));
    // By eights, which the compiler unrolls.
    let (eights, rest) = (arrived.chunks_exact(8), arrived.chunks_exact(8).remainder());
    let ends = eights.fold((u64::MAX, 0), |ends, eight| eight.iter().fold(ends, span));
    let (low, high) = rest.iter().fold(ends, span);
    let is_exact = match arrived.len() {
        _ if low >= high => {
            sorted.iter_mut().zip(arrived.iter().rev()).for_each(|(to, from)| *to = *from);
            true
        }
        ..=16 => place_by_rank::<V, 16>(arrived, sorted, low, high),
        17..=32 => place_by_rank::<V, 32>(arrived, sorted, low, high),
        33..=64 => place_by_rank::<V, 64>(arrived, sorted, low, high),
        65..=400 => place_by_count::<V, 1024>(arrived, sorted, low, high),
        _ => place_by_count::<V, 4096>(arrived, sorted, low, high),
    };
    if !is_exact {
        mend(sorted);
    }
}

/// The least shift that leaves `span` at most `bits` bits.
#[inline]
fn shift_to_fit(span: u64, bits: u32) -> u32 {
    (u64::BITS - span.leading_zeros()).saturating_sub(bits)
}

/// Compares every pair of up to `N` entries, in 16 bits so that the compiler uses vector
/// instructions. Returns whether it saw the whole of each key.
#[inline]
fn place_by_rank<V: Copy, const N: usize>(
    arrived: &[Entry<V>],
    sorted: &mut [Entry<V>],
    low: u64,
    high: u64,
) -> bool {
    let shift = shift_to_fit(high - low, 15 - N.ilog2());
    let mut digests = [0i16; N];
    for (index, (digest, entry)) in digests.iter_mut().zip(arrived).enumerate() {
        // The index makes each digest unique, and keeps equal keys in order.
        *digest = (((entry.key - low) >> shift) as usize * N + index) as i16;
    }
    let places = count_greater(&digests, arrived.len());
    for (&place, entry) in places.iter().zip(arrived) {
        sorted[place as usize] = *entry;
    }
    shift == 0
}

/// For each digest, how many of the first `len` are greater.
#[inline(never)]
fn count_greater<const N: usize>(digests: &[i16; N], len: usize) -> [i16; N] {
    let mut counts = [0i16; N];
    for &other in &digests[..len] {
        for (count, &digest) in counts.iter_mut().zip(digests) {
            *count = count.wrapping_add(i16::from(other > digest));
        }
    }
    counts
}

/// A counting sort on the leading bits. Returns whether those were the whole of each key.
#[inline(never)]
fn place_by_count<V: Copy, const BINS: usize>(
    arrived: &[Entry<V>],
    sorted: &mut [Entry<V>],
    low: u64,
    high: u64,
) -> bool {
    let shift = shift_to_fit(high - low, (arrived.len().ilog2() + 3).min(BINS.ilog2()));
    let bin = |key: u64| ((high - key) >> shift) as usize % BINS;
    let mut ends = [0u16; BINS];
    for entry in arrived {
        ends[bin(entry.key)] += 1;
    }
    // Running sums, four at a time: the product adds each count to those above it in the word.
    let mut total = 0;
    for ends in ends[..=bin(low) | 3].chunks_exact_mut(4) {
        let counts = ends.iter().rev().fold(0, |word, &count| word << 16 | u64::from(count));
        let sums = (counts + total).wrapping_mul(0x0001_0001_0001_0001);
        ends.copy_from_slice(&[0, 16, 32, 48].map(|shift| (sums >> shift) as u16));
        total = sums >> 48;
    }
    let mut place = |entry: &Entry<V>| {
        let end = &mut ends[bin(entry.key)];
        *end -= 1;
        sorted[usize::from(*end)] = *entry;
    };
    arrived.chunks_exact(4).for_each(|four| four.iter().for_each(&mut place));
    arrived.chunks_exact(4).remainder().iter().for_each(place);
    shift == 0
}

/// A stable sort by falling key, which is quick if few entries are out of place.
#[inline]
fn mend<V: Copy>(entries: &mut [Entry<V>]) {
    let (mut moves_left, mut index) = (8 * entries.len(), 0);
    while let Some(good) = first_rise(&entries[index..]) {
        index += good + 1;
        let entry = entries[index];
        let mut place = index;
        while place > 0 && entries[place - 1].key < entry.key {
            entries[place] = entries[place - 1];
            place -= 1;
        }
        entries[place] = entry;
        let Some(left) = moves_left.checked_sub(index - place) else {
            // The keys are clustered.
            return entries.sort_by_key(|entry| !entry.key);
        };
        moves_left = left;
    }
}

/// The first entry whose key is below the next one's. It goes by fours, which the compiler unrolls.
#[inline]
fn first_rise<V>(entries: &[Entry<V>]) -> Option<usize> {
    let rise = |few: &[Entry<V>]| few.windows(2).position(|pair| pair[0].key < pair[1].key);
    let mut rest = entries;
    while let Some(five) = rest.first_chunk::<5>() {
        if let Some(place) = rise(five) {
            return Some(entries.len() - rest.len() + place);
        }
        rest = &rest[4..];
    }
    rise(rest).map(|place| entries.len() - rest.len() + place)
}

/// Runs `settle` on each stretch of several entries with one key that is `wanted`.
#[inline]
fn for_ties<V>(
    mut entries: &mut [Entry<V>],
    wanted: impl Fn(u64) -> bool,
    mut settle: impl FnMut(&mut [Entry<V>]),
) {
    while let Some(start) = entries.windows(2).position(|pair| pair[0].key == pair[1].key) {
        let key = entries[start].key;
        let count = entries[start..].iter().take_while(|entry| entry.key == key).count();
        let ties;
        (ties, entries) = entries[start..].split_at_mut(count);
        if wanted(key) {
            settle(ties);
        }
    }
}

/// Sorts entries that share a key, and are newest first. The keys of the fields before `unused`
/// have told all that they can.
fn settle<V: Copy, P: Priority>(ties: &mut [Entry<V>], unused: u32, owner: &impl Owner<V, P>) {
    if ties.len() <= FEW_TIES {
        for index in 1..ties.len() {
            for at in (0..index).rev() {
                if !precedes(owner.priority(ties[at].value), owner.priority(ties[at + 1].value)) {
                    break;
                }
                ties.swap(at, at + 1);
            }
        }
        return;
    }
    let priorities = Vec::from_iter(ties.iter().map(|entry| owner.priority(entry.value)));
    let (key, field) = (ties[0].key, common_fields(priorities[0], &priorities));
    if field == P::FIELDS {
        return;
    } else if field < unused || P::FIELDS == 1 {
        return merge_sort(ties, priorities);
    }
    let keyed = |(entry, &priority): (&Entry<V>, &P)| Entry {
        key: field_key(field, priorities[0], priority),
        value: entry.value,
    };
    sort_by_key(&Vec::from_iter(ties.iter().zip(&priorities).map(keyed).rev()), ties);
    for_ties(ties, |_| true, |ties| settle(ties, field + 1, owner));
    ties.iter_mut().for_each(|entry| entry.key = key);
}

/// A stable sort by falling priority. The standard ones may panic on a comparison that contradicts
/// itself.
fn merge_sort<V: Copy, P: Priority>(ties: &mut [Entry<V>], priorities: Vec<P>) {
    let mut from = Vec::from_iter(priorities.into_iter().zip(ties.iter().map(|it| it.value)));
    let (mut to, mut width) = (from.clone(), 1);
    while width < from.len() {
        for (runs, merged) in from.chunks(2 * width).zip(to.chunks_mut(2 * width)) {
            let (mut left, mut right, middle) = (0, width, width.min(runs.len()));
            while left < middle && right < runs.len() {
                let is_right = precedes(runs[left].0, runs[right].0);
                merged[left + right - width] = runs[if is_right { right } else { left }];
                (left, right) = (left + usize::from(!is_right), right + usize::from(is_right));
            }
            let rest =
                if left < middle { &runs[left..middle] } else { &runs[right.min(runs.len())..] };
            merged[runs.len() - rest.len()..].copy_from_slice(rest);
        }
        (from, to, width) = (to, from, 2 * width);
    }
    ties.iter_mut().zip(from).for_each(|(entry, (_, value))| entry.value = value);
}
