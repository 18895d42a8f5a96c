//! Judges a history. A call breaks a rule only if it does so at every instant at which it could
//! have taken effect, so a right queue is never accused.
//!
//! Instant `t` lies between ticks `t` and `t + 1`.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::Hash;
use std::ops::Range;

use mrpq::{InsertError, RescheduleError};
use rustc_hash::FxHashMap;

use super::call::{Action, Call, History, Span};
use super::length::check_lengths;
use super::pool_rules::{
    check_ends, check_neglect, first_lull, first_seen_closed, lowest_throughout,
};
use super::rule::{Breaches, Rule};
use super::scenario::Scenario;
use super::stays::{Departure, Stay, Stays};
use crate::run::subject::Element;

pub fn check(history: &History, scenario: &Scenario) -> Breaches {
    let mut breaches = Breaches::default();
    let stays = Stays::of(history, &mut breaches);
    let slot = |stay: &Stay<'_>| scenario.slot_of(stay.priority);
    if scenario.is_strict() {
        let line = |stay: &Stay<'_>| (stay.arrival.thread, slot(stay));
        check_ties(&stays, line, Rule::ThreadOrder, &mut breaches);
    }
    if scenario.is_strict() && scenario.stable {
        check_ties(&stays, slot, Rule::StableOrder, &mut breaches);
    }
    check_lengths(history, &stays, &mut breaches);
    let close = history.0.iter().find(|call| matches!(call.action, Action::Close));
    let mut judge = Judge {
        scenario,
        lowest: lowest_surely_queued(&stays, history.ticks()),
        throughout: FxHashMap::default(),
        occupancy: Occupancy::of(history),
        may_be_closed: close.map(|call| call.span.start),
        surely_closed: close.map(|call| call.span.end),
        stays,
    };
    if scenario.stealing {
        let lull = first_lull(history, scenario, &judge.lowest);
        judge.may_be_closed = judge.may_be_closed.into_iter().chain(lull).min();
        judge.surely_closed = first_seen_closed(history);
        judge.throughout = lowest_throughout(history, &judge.stays);
        check_ends(history, &judge.stays, judge.may_be_closed, &mut breaches);
        check_neglect(history, &judge.stays, scenario, &mut breaches);
    }
    for call in &history.0 {
        judge.judge(call, &mut breaches);
    }
    breaches
}

fn instants(span: Span) -> Range<usize> {
    span.start..span.end
}

/// No element may be popped while one that came before it in its `line` is surely there.
fn check_ties<Line: Hash + Eq>(
    stays: &Stays<'_>,
    line: impl Fn(&Stay<'_>) -> Line,
    rule: Rule,
    breaches: &mut Breaches,
) {
    let mut by_end = Vec::from_iter(&stays.all);
    by_end.sort_unstable_by_key(|stay| stay.arrival.span.end);
    let mut by_end = by_end.into_iter().peekable();
    // For each line, the last to leave of the elements whose arrivals have ended.
    let mut last_to_leave = FxHashMap::default();
    for stay in &stays.all {
        let began = stay.arrival.span.start;
        while let Some(elder) = by_end.next_if(|elder| elder.arrival.span.end < began) {
            let Some(Departure { call, index }) = elder.departure else { continue };
            let leaves = (call.span.start, index, elder.priority);
            let latest = last_to_leave.entry(line(elder)).or_insert(leaves);
            *latest = leaves.max(*latest);
        }
        let Some(Departure { call, index }) = stay.departure else { continue };
        let Some(&(start, place, elder)) = last_to_leave.get(&line(stay)) else { continue };
        let stays_longer = start > call.span.end || (start == call.span.start && place > index);
        if stays_longer && matches!(call.action, Action::Pop { .. }) {
            breaches.note(rule, call, format_args!("{} overtook {elder}", stay.priority));
        }
    }
}

/// For each instant, the lowest priority that was surely in the queue.
fn lowest_surely_queued(stays: &Stays<'_>, ticks: usize) -> Vec<Option<u64>> {
    let mut arriving: Vec<Option<&Stay<'_>>> = vec![None; ticks];
    for stay in &stays.all {
        arriving[stay.arrival.span.end] = Some(stay);
    }
    let mut queued = BinaryHeap::new();
    let at_instant = |(instant, stay): (usize, Option<&Stay<'_>>)| {
        queued.extend(stay.map(|stay| Reverse((stay.priority, stay.surely_until()))));
        while queued.peek().is_some_and(|&Reverse((_, until))| until <= instant) {
            queued.pop();
        }
        queued.peek().map(|&Reverse((priority, _))| priority)
    };
    arriving.into_iter().enumerate().map(at_instant).collect()
}

/// For each instant, the least and the most of the capacity that can have been in use.
struct Occupancy {
    least: Vec<i64>,
    most: Vec<i64>,
}

impl Occupancy {
    fn of(history: &History) -> Self {
        let (mut least, mut most) = (vec![0; history.ticks()], vec![0; history.ticks()]);
        for Call { span, action, .. } in &history.0 {
            let (taken, given_back) = match action {
                Action::Insert { result: Ok(()), .. } => (1, 0),
                // It may have held a unit until it found the queue closed.
                Action::Insert { result: Err(InsertError::Closed(_)), .. } => {
                    (most[span.start], most[span.end]) = (1, -1);
                    continue;
                }
                Action::Remove { result: Some(_), .. } => (0, 1),
                Action::Pop { result, .. } => (0, result.len() as i64),
                _ => continue,
            };
            (least[span.start], least[span.end]) = (-given_back, taken);
            (most[span.start], most[span.end]) = (taken, -given_back);
        }
        for instant in 1..history.ticks() {
            least[instant] += least[instant - 1];
            most[instant] += most[instant - 1];
        }
        Self { least, most }
    }
}

struct Judge<'h> {
    scenario: &'h Scenario,
    stays: Stays<'h>,
    lowest: Vec<Option<u64>>,
    /// For a pool: by a call's start, the lowest priority that was queued throughout it.
    throughout: FxHashMap<usize, u64>,
    occupancy: Occupancy,
    /// The ticks from which it may have been closed, and surely was.
    may_be_closed: Option<usize>,
    surely_closed: Option<usize>,
}

impl Judge<'_> {
    fn judge(&self, call: &Call, breaches: &mut Breaches) {
        match call.action {
            Action::Insert { priority, ref result, .. } => {
                self.insert(call, result, breaches);
                let refused = matches!(result, Err(InsertError::OutOfRange(_)));
                self.range(call, priority, result.is_ok(), refused, breaches);
            }
            Action::Remove { handle, result: None } => self.spent(call, handle, breaches),
            Action::Reschedule { handle, priority, result } => {
                let refused = result.is_err_and(|error| error != RescheduleError::Spent);
                self.range(call, priority, result.is_ok(), refused, breaches);
                if result == Err(RescheduleError::Spent) {
                    self.spent(call, handle, breaches);
                }
            }
            Action::Pop { now, limit, ref result, .. } => {
                if self.scenario.is_strict() {
                    self.popped(call, now, result, breaches);
                }
                if result.len() < limit {
                    self.found_nothing(call, now, breaches);
                }
            }
            Action::Peek { result: Some(priority) } => {
                if self.stays.at(priority).is_some_and(|stay| stay.may_overlap(call)) {
                    self.was_front(call, priority, breaches);
                } else {
                    breaches.note(Rule::Corrupted, call, format_args!("it was not queued"));
                }
            }
            Action::Peek { result: None } => self.found_nothing(call, None, breaches),
            Action::Remove { .. } | Action::Close | Action::Leave | Action::Len { .. } => {}
        }
    }

    /// The highest that the lowest sure priority was, if the queue was surely never empty and it
    /// was always below `slot`.
    fn always_below(&self, instants: Range<usize>, slot: u64) -> Option<u64> {
        let below =
            |lowest: &Option<u64>| lowest.filter(|&lowest| self.scenario.slot_of(lowest) < slot);
        let lowest = self.lowest.get(instants).filter(|lowest| !lowest.is_empty())?;
        lowest.iter().try_fold(0, |highest, lowest| Some(below(lowest)?.max(highest)))
    }

    /// A priority below `slot` that `call` was bound to see, in these `instants` of it. A pool's peeks,
    /// and the pops of several workers, are bound only by what was queued throughout.
    fn missed(&self, call: &Call, instants: Range<usize>, slot: u64) -> Option<u64> {
        let is_peek = matches!(call.action, Action::Peek { .. });
        if !self.scenario.is_strict() || self.scenario.stealing && is_peek {
            let lowest = self.throughout.get(&call.span.start).copied();
            lowest.filter(|&lowest| self.scenario.slot_of(lowest) < slot)
        } else {
            self.always_below(instants, slot)
        }
    }

    fn was_front(&self, call: &Call, priority: u64, breaches: &mut Breaches) {
        let arrived = self.stays.at(priority).map_or(0, |stay| stay.arrival.span.start);
        let possible = call.span.start.max(arrived)..call.span.end;
        if let Some(lower) = self.missed(call, possible, self.scenario.slot_of(priority)) {
            breaches.note(Rule::SkippedLowerSlot, call, format_args!("{lower} or less was queued"));
        }
    }

    fn popped(&self, call: &Call, now: Option<u64>, elements: &[Element], breaches: &mut Breaches) {
        let mut highest_slot = 0;
        for &(priority, _) in elements {
            self.was_front(call, priority, breaches);
            let waited = |stay: &Stay<'_>| stay.arrival.span.end < call.span.start;
            if self.scenario.slot_of(priority) < highest_slot
                && self.stays.at(priority).is_some_and(waited)
            {
                breaches.note(
                    Rule::SkippedLowerSlot,
                    call,
                    format_args!("{priority} came late in its batch"),
                );
            }
            highest_slot = highest_slot.max(self.scenario.slot_of(priority));
            if now.is_some_and(|now| !self.scenario.is_due(priority, now)) {
                breaches.note(Rule::Early, call, format_args!("it was not due"));
            }
        }
    }

    fn found_nothing(&self, call: &Call, now: Option<u64>, breaches: &mut Breaches) {
        let (rule, slot) = now.map_or((Rule::FalseEmpty, u64::MAX), |now| {
            (Rule::Overdue, self.scenario.first_doubtful_slot(now))
        });
        if let Some(queued) = self.missed(call, instants(call.span), slot) {
            breaches.note(rule, call, format_args!("{queued} or less was queued"));
        }
    }

    fn spent(&self, call: &Call, handle: u64, breaches: &mut Breaches) {
        if self.stays.at(handle).is_some_and(|stay| stay.surely_until() > call.span.end) {
            breaches.note(Rule::FalseSpent, call, format_args!("its element was still queued"));
        }
    }

    fn range(
        &self,
        call: &Call,
        priority: u64,
        accepted: bool,
        refused: bool,
        breaches: &mut Breaches,
    ) {
        if if self.scenario.accepts(priority) { refused } else { accepted } {
            breaches.note(
                Rule::WrongRange,
                call,
                format_args!("its slot is {}", self.scenario.slot_of(priority)),
            );
        }
    }

    fn insert(&self, call: &Call, result: &Result<(), InsertError<u64>>, breaches: &mut Breaches) {
        let capacity = self.scenario.capacity.map_or(i64::MAX, |capacity| capacity as i64);
        let (span, Occupancy { least, most }) = (call.span, &self.occupancy);
        match result {
            Ok(()) if self.surely_closed.is_some_and(|tick| tick < span.start) => {
                breaches.note(Rule::WrongClose, call, format_args!("the queue was closed"));
            }
            Ok(()) if least[span.end] > capacity => {
                breaches.note(
                    Rule::OverBound,
                    call,
                    format_args!("{} were queued", least[span.end]),
                );
            }
            Err(InsertError::Closed(_))
                if self.may_be_closed.is_none_or(|tick| span.end < tick) =>
            {
                breaches.note(Rule::WrongClose, call, format_args!("the queue was open"));
            }
            Err(InsertError::Full(_))
                if most[instants(span)].iter().all(|&most| most < capacity) =>
            {
                breaches.note(Rule::FalseFull, call, format_args!("there was room throughout"));
            }
            Err(InsertError::NotANumber(_)) => {
                breaches.note(Rule::WrongRange, call, format_args!("an integer is a number"));
            }
            _ => {}
        }
        if let (Action::Insert { value, .. }, Err(error)) = (&call.action, result)
            && error.into_inner() != *value
        {
            breaches.note(Rule::Corrupted, call, format_args!("another value came back"));
        }
    }
}
