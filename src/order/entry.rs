//! What the order holds, and how two of them compare.

/// Settles the order of values whose keys are equal.
pub(crate) trait Ties<V> {
    /// What is compared. The order keeps copies where many values share a key.
    type Tiebreak: Copy;

    /// Whether values that share `key` must be compared. If not, they leave as they came.
    fn needed(&self, key: u64) -> bool;

    /// Asked only of a value that is in the order or being pushed, under a key that is `needed`.
    fn tiebreak(&self, value: V) -> Self::Tiebreak;

    /// Whether `a` leaves before `b`. It never panics, but may contradict itself.
    fn is_less(&self, a: Self::Tiebreak, b: Self::Tiebreak) -> bool;

    #[inline]
    fn precedes(&self, a: V, b: V) -> bool {
        self.is_less(self.tiebreak(a), self.tiebreak(b))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Entry<V> {
    pub(super) key: u64,
    pub(super) value: V,
}

impl<V: Copy> Entry<V> {
    /// Whether this leaves before `other`, even if it came later.
    #[inline(always)]
    pub(super) fn overtakes(self, other: Self, ties: &impl Ties<V>) -> bool {
        self.key < other.key
            || (ties.needed(self.key)
                && self.key == other.key
                && ties.precedes(self.value, other.value))
    }
}

/// The lowest and the highest key.
#[inline]
pub(super) fn key_span<V>(entries: &[Entry<V>]) -> (u64, u64) {
    entries.iter().fold((u64::MAX, 0), |(low, high), e| (low.min(e.key), high.max(e.key)))
}

/// The least shift that leaves `span` at most `bits` bits.
#[inline]
pub(super) fn shift_to_fit(span: u64, bits: u32) -> u32 {
    (u64::BITS - span.leading_zeros()).saturating_sub(bits)
}

/// The first index below `len` that is `past`, or `len`. Any answers at all give an index in range.
#[inline]
pub(super) fn search(len: usize, mut past: impl FnMut(usize) -> bool) -> usize {
    let (mut low, mut size) = (0, len);
    // By quarters, because the compiler turns a choice of halves into a branch.
    while size > 3 {
        let step = size / 4;
        low += step * (1..4).filter(|n| !past(low + n * step - 1)).count();
        size -= 3 * step;
    }
    low + (low..low + size).filter(|&at| !past(at)).count()
}
