//! Judges each `len` against the promise *Length*.
//!
//! A reschedule is a remove and then an insert, so a `len` that overlaps one may count its element
//! or not.

use rustc_hash::FxHashMap;

use super::call::{Action, Call, History};
use super::rule::{Breaches, Rule};
use super::stays::{Stay, Stays};

pub fn check_lengths(history: &History, stays: &Stays<'_>, breaches: &mut Breaches) {
    let (mut readings, mut busy_until) = (Vec::new(), 0);
    for call @ Call { span, action, .. } in &history.0 {
        if let Action::Len { result } = *action {
            let is_alone = busy_until <= span.start && span.end == span.start + 1;
            readings.push(Reading { call, len: result, is_alone });
        }
        busy_until = busy_until.max(span.end);
    }
    counts_every_element(history, stays, &readings, breaches);
    readings.sort_unstable_by_key(|reading| reading.call.span.end);
    counts_none_early(history, stays, &readings, breaches);
}

struct Reading<'h> {
    call: &'h Call,
    len: usize,
    /// Whether no other call was under way.
    is_alone: bool,
}

/// An element is surely queued once its insert has returned, or a peek has shown it. `readings` are
/// in order of their starts.
fn counts_every_element(
    history: &History,
    stays: &Stays<'_>,
    readings: &[Reading<'_>],
    breaches: &mut Breaches,
) {
    let mut shown = FxHashMap::default();
    for Call { span, action, .. } in &history.0 {
        if let Action::Peek { result: Some(priority) } = *action {
            let first = shown.entry(priority).or_insert(span.end);
            *first = span.end.min(*first);
        }
    }
    let mut surely = Census::new(stays, |stay| {
        let peeked = shown.get(&stay.priority).copied().unwrap_or(usize::MAX);
        (stay.arrival.span.end.min(peeked), stay.surely_until())
    });
    for &Reading { call, len, is_alone } in readings {
        let queued = surely.spanning(call.span.start, call.span.end);
        if is_alone && len != queued {
            breaches.note(Rule::WrongLen, call, format_args!("{queued} were queued"));
        }
        if len < queued {
            breaches.note(Rule::ShortLen, call, format_args!("{queued} were queued throughout"));
        }
    }
}

/// Whatever a `len` counts had begun to arrive, had not yet left, and must leave before a later call
/// can find the queue empty. `readings` are in order of their ends.
fn counts_none_early(
    history: &History,
    stays: &Stays<'_>,
    readings: &[Reading<'_>],
    breaches: &mut Breaches,
) {
    let emptied = next_found_empty(history);
    let begun = |stay: &Stay<'_>| stay.arrival.span.start;
    let mut staying = Census::new(stays, |stay| (begun(stay), stay.surely_until()));
    let departures = stays.all.iter().filter_map(|stay| stay.departure);
    let mut left = Vec::from_iter(departures.map(|departure| departure.call.span.end));
    left.sort_unstable();
    for &Reading { call, len, .. } in readings {
        let (start, end) = (call.span.start, call.span.end);
        let arrived = stays.all.partition_point(|stay| begun(stay) < end);
        let gone = left.partition_point(|&tick| tick < start);
        let unseen = staying.spanning(end, emptied[end]);
        let most = arrived.saturating_sub(gone + unseen);
        if len > most {
            breaches.note(Rule::EarlyLen, call, format_args!("at most {most} could be popped"));
        }
    }
}

/// For each tick, the first at which a call that began later has found the queue empty, if any has.
fn next_found_empty(history: &History) -> Vec<usize> {
    let mut emptied = vec![usize::MAX; history.ticks()];
    for Call { span, action, .. } in &history.0 {
        let found_empty = match action {
            Action::Pop { now: None, limit, result, .. } => result.len() < *limit,
            Action::Peek { result } => result.is_none(),
            _ => false,
        };
        if found_empty {
            emptied[span.start] = span.end;
        }
    }
    for tick in (1..emptied.len()).rev() {
        emptied[tick - 1] = emptied[tick - 1].min(emptied[tick]);
    }
    emptied
}

/// Counts the stays that span a stretch of ticks.
struct Census {
    /// The first and last ticks of the stays that no stretch has reached, the latest first.
    coming: Vec<(usize, usize)>,
    /// The last ticks of the others, in order.
    ends: Vec<usize>,
}

impl Census {
    fn new(stays: &Stays<'_>, ticks: impl Fn(&Stay<'_>) -> (usize, usize)) -> Self {
        let mut coming = Vec::from_iter(stays.all.iter().map(ticks));
        coming.sort_unstable_by(|a, b| b.cmp(a));
        Self { coming, ends: Vec::new() }
    }

    /// Those that begin before `from` and end after `to`. No call's `from` is below the last one's.
    fn spanning(&mut self, from: usize, to: usize) -> usize {
        while let Some((_, end)) = self.coming.pop_if(|&mut (start, _)| start < from) {
            self.ends.insert(self.ends.partition_point(|&other| other <= end), end);
        }
        self.ends.len() - self.ends.partition_point(|&end| end <= to)
    }
}
