//! The backlog: sealed rounds that the reader knows of, and has not yet taken in.
//!
//! Taking in a long burst at once would be a long call. So the reader takes in a few of its oldest
//! rounds at each look, and meanwhile pops the backlog's least element straight from its round.
//!
//! The backlog is a tree of *spans* of rounds, oldest first, each with its least element. A span
//! that comes from a summary is opened only when a pop or the intake gets to it. A least that has
//! since left is still a lower bound, and is sought again when it comes to the top.

use std::collections::VecDeque;

use super::block::{Block, TAGS};
use super::entry::Entry;
use super::recycler::Recycler;
use super::summary::{Comparison, LEVELS, Least};
use super::writer::Log;
use crate::priority::Priority;
use crate::storage::Tag;
use crate::sync::FAN_OUT;

/// What it takes to read a round.
pub(super) type Tools<'a, P, T> = (&'a mut Recycler<P, T>, &'a Log<P, T>);

struct Span<P, T> {
    least: Option<Least<P>>,
    /// Its tags are below this, and those of the next span are not.
    end: Tag,
    rounds: u64,
    /// How many levels of joining made it. No part of the root has more than an older one.
    joins: u8,
    body: Body<P, T>,
}

enum Body<P, T> {
    Round(Block<P, T>),
    /// The stretch of this level in the summary of the round that comes `after` it.
    Unopened {
        after: Block<P, T>,
        level: usize,
    },
    Parts(VecDeque<Span<P, T>>),
}

pub(super) struct Backlog<P, T> {
    root: Span<P, T>,
    /// Tags below this are of rounds that have been taken out, or were never here.
    start: Tag,
    /// How often its least has been the first of the log.
    pub(super) fronts: usize,
}

impl<P: Priority, T> Backlog<P, T> {
    /// A backlog whose first round will have the stamp `start`.
    pub(super) fn new(start: Tag) -> Self {
        let body = Body::Parts(VecDeque::new());
        let root = Span { least: None, end: start, rounds: 0, joins: 0, body };
        Self { root, start, fronts: 0 }
    }

    pub(super) fn rounds(&self) -> u64 {
        self.root.rounds
    }

    /// At or before every element here.
    pub(super) fn bound(&self) -> Option<Least<P>> {
        self.root.least
    }

    /// Adds the `rounds` that come just before the one in `after`, and just behind those here.
    pub(super) fn extend(&mut self, after: Block<P, T>, rounds: u64, tools: &mut Tools<'_, P, T>) {
        let (root, by) = (&mut self.root, tools.1.comparison);
        for span in Span::walk_back(after, rounds, |_| LEVELS, tools) {
            (root.least, root.end) = (by.least(root.least, span.least), span.end);
            root.rounds += span.rounds;
            let parts = root.parts(0, tools);
            parts.push_back(span);
            // Like a counter's digits carry, which keeps the tree shallow.
            while let Some(at) = parts.len().checked_sub(FAN_OUT) {
                if parts[at].joins != parts[parts.len() - 1].joins {
                    break;
                }
                let joined = Span::of_parts(parts.split_off(at), by);
                parts.push_back(joined);
            }
        }
    }

    /// Takes out the oldest round.
    pub(super) fn take_oldest(&mut self, tools: &mut Tools<'_, P, T>) -> Option<Block<P, T>> {
        let block = self.root.take_oldest(tools)?;
        self.start = tools.0.round(&block).stamp + TAGS;
        Some(block)
    }

    pub(super) fn has_round_of(&self, tag: Tag) -> bool {
        (self.start..self.root.end).contains(&tag)
    }

    /// Checks the least element of the round of `tag`, and returns its entry if that is the one with
    /// the tag. If it has left, this finds the new least of every span whose least it was.
    pub(super) fn check(&mut self, tag: Tag, tools: &mut Tools<'_, P, T>) -> Option<Entry<P, T>> {
        self.root.check(tag, tools)
    }
}

impl<P: Priority, T> Span<P, T> {
    fn of_parts(parts: VecDeque<Self>, by: Comparison) -> Self {
        let (end, joins) = parts.back().map_or((0, 0), |last| (last.end, last.joins + 1));
        let (least, rounds) = (Self::least_of(&parts, by), parts.iter().map(|it| it.rounds).sum());
        Self { least, end, rounds, joins, body: Body::Parts(parts) }
    }

    fn least_of(parts: &VecDeque<Self>, by: Comparison) -> Option<Least<P>> {
        let mut least = None;
        for part in parts {
            if part.least.is_some_and(|new| least.is_none_or(|old: Least<P>| new.key <= old.key)) {
                least = by.least(least, part.least);
            }
        }
        least
    }

    /// The `rounds` before the one in `after`, in the longest stretches that fit. `levels` says how
    /// many levels will do for a stretch, given its end.
    fn walk_back(
        mut after: Block<P, T>,
        mut rounds: u64,
        levels: impl Fn(Tag) -> usize,
        (recycler, log): &mut Tools<'_, P, T>,
    ) -> VecDeque<Self> {
        let mut spans = VecDeque::new();
        while rounds > 0 {
            let round = recycler.round(&after);
            let (end, previous) = (round.stamp, round.previous);
            let stretches =
                round.summary.iter().flat_map(|it| it[..levels(end)].iter().enumerate());
            let span;
            (span, after) = match stretches.rev().find(|(_, it)| it.rounds <= rounds) {
                Some((level, it)) if it.rounds > 1 => {
                    let body = Body::Unopened { after, level };
                    (Self { least: it.least, end, rounds: it.rounds, joins: 0, body }, it.first)
                }
                known => {
                    let search = |recycler: &mut Recycler<P, T>| {
                        recycler.search(previous, previous.published().cells(), log).0
                    };
                    let least = known.map(|(_, it)| it.least).unwrap_or_else(|| search(recycler));
                    (
                        Self { least, end, rounds: 1, joins: 0, body: Body::Round(previous) },
                        previous,
                    )
                }
            };
            rounds -= span.rounds;
            spans.push_front(span);
        }
        spans
    }

    /// The parts of a span that is more than a round. If need be this opens it, as far back as the
    /// `wanted` tag, since each step back misses the cache.
    fn parts(&mut self, wanted: Tag, tools: &mut Tools<'_, P, T>) -> &mut VecDeque<Self> {
        if let Body::Unopened { after, level } = self.body {
            let levels = |end| level + usize::from(end <= wanted);
            self.body = Body::Parts(Self::walk_back(after, self.rounds, levels, tools));
        }
        let Body::Parts(parts) = &mut self.body else { unreachable!("a round has no parts") };
        parts
    }

    fn take_oldest(&mut self, tools: &mut Tools<'_, P, T>) -> Option<Block<P, T>> {
        if let Body::Round(block) = self.body {
            self.rounds = 0;
            return Some(block);
        }
        let (least, parts) = (self.least, self.parts(0, tools));
        let block = parts.front_mut()?.take_oldest(tools)?;
        if parts[0].rounds == 0 {
            parts.pop_front();
        }
        if least.is_some_and(|least| least.tag() < tools.0.round(&block).stamp + TAGS) {
            self.least = Self::least_of(parts, tools.1.comparison);
        }
        self.rounds -= 1;
        Some(block)
    }

    fn check(&mut self, tag: Tag, tools: &mut Tools<'_, P, T>) -> Option<Entry<P, T>> {
        let least = self.least.map(|least| least.tag()).filter(|least| least / TAGS == tag / TAGS);
        if let Body::Round(block) = self.body {
            let (recycler, log) = tools;
            let entry = recycler.find(block, (least? % TAGS) as u32);
            if entry.is_none() {
                self.least = recycler.search(block, block.published().cells(), log).0;
            }
            return entry.filter(|_| least == Some(tag));
        }
        let parts = self.parts(tag, tools);
        let entry = parts.iter_mut().find(|part| tag < part.end)?.check(tag, tools);
        if entry.is_none() && least.is_some() {
            self.least = Self::least_of(parts, tools.1.comparison);
        }
        entry
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::log::Arrival;

    fn depth(span: &Span<u64, ()>) -> usize {
        let Body::Parts(parts) = &span.body else { return 0 };
        1 + parts.iter().map(depth).max().unwrap_or(0)
    }

    #[test]
    fn a_backlog_that_grows_a_round_at_a_time_stays_shallow() {
        let log = Log::<u64, ()>::new(true);
        // SAFETY: the log is new, and this is its only reader.
        let (mut recycler, mut tail) = unsafe { (Recycler::new(), log.tail(false)) };
        let mut backlog = Backlog::new(recycler.round(&tail).stamp);
        while backlog.rounds() < (FAN_OUT as u64).pow(3) {
            log.insert(1, &mut Some((1, ())), Arrival::Inserted).unwrap();
            // SAFETY: as above.
            let before = std::mem::replace(&mut tail, unsafe { log.tail(false) });
            let rounds = recycler.round(&tail).count - recycler.round(&before).count;
            backlog.extend(tail, rounds, &mut (&mut recycler, &log));
        }
        assert_eq!(depth(&backlog.root), 4);
    }
}
