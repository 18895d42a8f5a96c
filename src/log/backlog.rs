//! The backlog: sealed rounds that the reader knows of, and has not yet taken in.
//!
//! Taking in a long burst at once would be a long call. So the reader takes in a few of its oldest
//! rounds at each look, and meanwhile pops the backlog's least element straight from its round.
//!
//! The backlog is a tree of *spans* of rounds, oldest first, each with its least element. A span
//! that comes from a summary is opened only when a pop or the intake gets to it. A least that has
//! since left is still a lower bound, and is sought again when it comes to the top.

use std::collections::VecDeque;

use super::block::{Block, Entry, TAGS};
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
        Self { root: Span { least: None, end: start, rounds: 0, body }, start, fronts: 0 }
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
            if parts.len() > 2 * FAN_OUT {
                // Joining the shortest neighbours keeps the tree shallow.
                let length = |&at: &usize| parts[at - 1].rounds + parts[at].rounds;
                let at = (1..parts.len()).min_by_key(length).expect("there are several");
                let pair = Span::of_parts(parts.drain(at - 1..=at).collect(), by);
                parts.insert(at - 1, pair);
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
        let end = parts.back().map_or(0, |last| last.end);
        let (least, rounds) = (Self::least_of(&parts, by), parts.iter().map(|it| it.rounds).sum());
        Self { least, end, rounds, body: Body::Parts(parts) }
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
                    (Self { least: it.least, end, rounds: it.rounds, body }, it.first)
                }
                known => {
                    let search = |recycler: &mut Recycler<P, T>| {
                        recycler.search(previous, previous.published().cells(), log).0
                    };
                    let least = known.map(|(_, it)| it.least).unwrap_or_else(|| search(recycler));
                    (Self { least, end, rounds: 1, body: Body::Round(previous) }, previous)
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
