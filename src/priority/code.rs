//! Fits the fields of a wide tuple into one 64-bit key.
//!
//! Each field is written as a string of bits that sorts as the field does, is short for the values
//! that people use, and is no prefix of another value's string. Strings joined end to end then sort
//! as the tuple does. The key is the first 63 bits, and a last bit that says whether any were lost.
//! So `(2u64, 1_000_000u64)` has a key of its own, and needs no comparison.

/// A string of bits, of which the first 64 are kept.
#[derive(Clone, Copy, Debug)]
pub struct Code {
    /// From the top bit down, and zero past the end.
    bits: u64,
    len: u32,
}

impl Code {
    /// The low `len` bits of `value`, for `len` from 1 to 64.
    #[inline]
    pub(super) fn fixed(value: u64, len: u32) -> Self {
        Self { bits: value << (64 - len), len }
    }

    /// The place of the leading one, then the bits below it. Zero and one share place 0.
    #[inline]
    pub(super) fn unsigned(value: u64) -> Self {
        let place = (value | 1).ilog2();
        Self::fixed(place.into(), 6).then(Self::fixed(value, place.max(1)))
    }

    /// The sign, then the distance from zero.
    #[inline]
    pub(super) fn signed(value: i64) -> Self {
        if value < 0 {
            Self::fixed(0, 1).then(Self::unsigned(!value as u64).reversed())
        } else {
            Self::fixed(1, 1).then(Self::unsigned(value as u64))
        }
    }

    #[inline]
    pub(super) fn then(self, next: Self) -> Self {
        let tail = next.bits.checked_shr(self.len).unwrap_or(0);
        Self { bits: self.bits | tail, len: self.len + next.len }
    }

    /// The code that sorts the other way.
    #[inline]
    pub(super) fn reversed(self) -> Self {
        let past_the_end = u64::MAX.checked_shr(self.len).unwrap_or(0);
        Self { bits: !(self.bits | past_the_end), ..self }
    }

    /// If distinct values have this code, no later field may decide the order: it leaves no room.
    #[inline]
    pub(super) fn shared_if(self, shared: bool) -> Self {
        Self { len: self.len + if shared { 64 } else { 0 }, ..self }
    }

    #[inline]
    pub(super) fn key(self) -> u64 {
        self.bits & !1 | u64::from(self.len > 63)
    }

    /// Whether `key` was made from a code that did not fit.
    #[inline]
    pub(super) fn was_cut(key: u64) -> bool {
        key & 1 == 1
    }
}
