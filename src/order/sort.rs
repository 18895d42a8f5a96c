//! Sorts one small bucket, almost without branching on its keys.
//!
//! A first pass places the entries by the leading bits of their keys. An insertion sort then
//! mends the few that those bits did not tell apart.

use super::entry::{Entry, Ties, key_span, search, shift_to_fit};

/// The most bins of the counting pass.
const BINS: usize = 2048;

/// Writes `arrived`, which is oldest first, into `sorted`, with the first to leave last. The two
/// are equally long, and shorter than 2<sup>16</sup>.
pub(super) fn sort_into<V: Copy>(
    arrived: &[Entry<V>],
    sorted: &mut [Entry<V>],
    ties: &impl Ties<V>,
) {
    let (low, high) = key_span(arrived);
    let is_exact = match arrived.len() {
        0 => return,
        _ if low == high => {
            sorted.iter_mut().zip(arrived.iter().rev()).for_each(|(to, from)| *to = *from);
            true
        }
        1..=16 => place_by_rank::<V, 16>(arrived, sorted, low, high),
        17..=32 => place_by_rank::<V, 32>(arrived, sorted, low, high),
        33..=64 => place_by_rank::<V, 64>(arrived, sorted, low, high),
        _ => place_by_count(arrived, sorted, low, high),
    };
    if !is_exact {
        mend(sorted);
    }
    settle_ties(sorted, ties);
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
fn place_by_count<V: Copy>(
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
    let mut total = 0;
    for end in &mut ends[..=bin(low)] {
        total += *end;
        *end = total;
    }
    for entry in arrived {
        let end = &mut ends[bin(entry.key)];
        *end -= 1;
        sorted[usize::from(*end)] = *entry;
    }
    shift == 0
}

/// A stable sort by falling key, which is quick if few entries are out of place.
#[inline]
fn mend<V: Copy>(entries: &mut [Entry<V>]) {
    let mut moves_left = 8 * entries.len();
    for index in 1..entries.len() {
        let entry = entries[index];
        if entries[index - 1].key >= entry.key {
            continue;
        }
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

/// Orders each stretch of equal keys by comparison. The standard sorts may panic on a comparison
/// that contradicts itself, so this is a binary insertion sort.
#[inline]
fn settle_ties<V: Copy>(entries: &mut [Entry<V>], ties: &impl Ties<V>) {
    let mut start = 0;
    for index in 1..entries.len() {
        let entry = entries[index];
        if !ties.needed(entry.key) || entries[start].key != entry.key {
            start = index;
            continue;
        }
        if !ties.precedes(entries[index - 1].value, entry.value) {
            continue;
        }
        let newer = &mut entries[start..=index];
        let place = search(index - start - 1, |at| ties.precedes(newer[at].value, entry.value));
        newer.copy_within(place..index - start, place + 1);
        newer[place] = entry;
    }
}
