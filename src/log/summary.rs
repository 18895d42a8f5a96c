//! Summaries of a burst that the reader has not looked at, so that it need not visit every round.
//!
//! While the reader lags, whoever starts a round notes the least element of the round before, and
//! of that one's *stretches*: the run of up to 16 rounds that ends with it, of up to 256, and so on.
//! Each is the last summary's with one more round, so making one reads no older round.

use std::num::NonZero;

use crate::priority::{Priority, precedes};
use crate::storage::Tag;
use crate::sync::FAN_OUT;

pub(super) const LEVELS: usize = 4;

/// Whether priorities that share a key are told apart, as they are on an exact config.
#[derive(Clone, Copy)]
pub(super) struct Comparison {
    pub(super) is_exact: bool,
}

impl Comparison {
    #[inline]
    pub(super) fn is_needed<P: Priority>(self, key: u64) -> bool {
        P::is_shared_key(key) && self.is_exact
    }

    /// The one that leaves first, which is the older of two equals.
    #[inline]
    pub(super) fn least<P: Priority>(
        self,
        older: Option<Least<P>>,
        newer: Option<Least<P>>,
    ) -> Option<Least<P>> {
        let Some((old, new)) = older.zip(newer) else { return older.or(newer) };
        let wins_tie = || self.is_needed::<P>(new.key) && precedes(new.priority, old.priority);
        if new.key < old.key || (new.key == old.key && wins_tie()) { newer } else { older }
    }
}

/// The element of some rounds that would leave first, when they were last searched.
#[derive(Clone, Copy)]
pub(super) struct Least<P> {
    pub(super) key: u64,
    pub(super) priority: P,
    /// No tag is zero, which lets an `Option` of this take no more room.
    tag: NonZero<Tag>,
}

impl<P> Least<P> {
    #[inline]
    pub(super) fn new(key: u64, priority: P, tag: Tag) -> Option<Self> {
        NonZero::new(tag).map(|tag| Self { key, priority, tag })
    }

    #[inline]
    pub(super) fn tag(&self) -> Tag {
        self.tag.get()
    }
}

/// Consecutive rounds, of which the first is in a block `B`.
#[derive(Clone, Copy)]
pub(super) struct Stretch<P, B> {
    pub(super) least: Option<Least<P>>,
    pub(super) first: B,
    pub(super) rounds: u64,
}

/// The stretches that end with one round, shortest first.
pub(super) type Summary<P, B> = [Stretch<P, B>; LEVELS];

/// The summary that ends with `round`, given the one that ends just before it, if there is one.
pub(super) fn extend<P: Priority, B: Copy>(
    before: Option<&Summary<P, B>>,
    round: Stretch<P, B>,
    comparison: Comparison,
) -> Summary<P, B> {
    // A stretch starts afresh once it is whole. All start together, so the short ones tile the long.
    std::array::from_fn(|level| match before.map(|before| before[level]) {
        Some(Stretch { least, first, rounds }) if rounds < (FAN_OUT as u64).pow(level as u32) => {
            Stretch { least: comparison.least(least, round.least), first, rounds: rounds + 1 }
        }
        _ => round,
    })
}
