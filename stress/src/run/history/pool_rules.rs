//! The promises that a stealing pool makes in place of a channel's.

use std::collections::BTreeSet;

use mrpq::InsertError;
use rustc_hash::FxHashMap;

use super::call::{Action, Call, History, Receive};
use super::rule::{Breaches, Rule};
use super::scenario::Scenario;
use super::stays::{Stay, Stays};

/// For each worker, the pops of any one of them within which the front leaves.
const NEGLECT_POPS: usize = 128;

/// By the tick at which a pop or a peek starts, the lowest priority that was queued throughout it.
pub fn lowest_throughout(history: &History, stays: &Stays<'_>) -> FxHashMap<usize, u64> {
    let mut coming = Vec::from_iter(&stays.all);
    coming.sort_unstable_by_key(|stay| std::cmp::Reverse(stay.arrival.span.end));
    let (mut queued, mut lowest) = (BTreeSet::new(), FxHashMap::default());
    for Call { span, action, .. } in &history.0 {
        if !matches!(action, Action::Pop { .. } | Action::Peek { .. }) {
            continue;
        }
        while let Some(stay) = coming.pop_if(|stay| stay.arrival.span.end < span.start) {
            queued.insert((stay.priority, stay.surely_until()));
        }
        let mut gone = Vec::new();
        let mut passed =
            queued.iter().inspect(|&&it| gone.extend((it.1 < span.start).then_some(it)));
        lowest
            .extend(passed.find(|it| it.1 > span.end).map(|&(priority, _)| (span.start, priority)));
        gone.iter().for_each(|it| _ = queued.remove(it));
    }
    lowest
}

/// The first instant at which the pool may have ended by itself: every end may have gone or been
/// idle, with nothing surely queued.
pub fn first_lull(history: &History, scenario: &Scenario, lowest: &[Option<u64>]) -> Option<usize> {
    let mut resting = vec![0; history.ticks()];
    for Call { span, action, .. } in &history.0 {
        match action {
            Action::Leave => resting[span.start] = 1,
            Action::Pop { result, receive: Receive { waits: true, .. }, .. }
                if result.is_empty() =>
            {
                (resting[span.start], resting[span.end]) = (1, -1);
            }
            _ => {}
        }
    }
    let mut active = scenario.threads() as isize;
    resting.iter().zip(lowest).position(|(resting, lowest)| {
        active -= resting;
        active == 0 && lowest.is_none()
    })
}

fn has_ended(call: &Call) -> bool {
    matches!(call.action, Action::Pop { receive: Receive { ended: true, .. }, .. })
}

/// The first tick by which any call had shown the pool to be closed.
pub fn first_seen_closed(history: &History) -> Option<usize> {
    let shows = |call: &&Call| {
        has_ended(call)
            || matches!(
                call.action,
                Action::Close | Action::Insert { result: Err(InsertError::Closed(_)), .. }
            )
    };
    history.0.iter().filter(shows).map(|call| call.span.end).min()
}

/// A receive may fail only once the pool `may_be_closed`, and no element may be queued after that.
pub fn check_ends(
    history: &History,
    stays: &Stays<'_>,
    may_be_closed: Option<usize>,
    breaches: &mut Breaches,
) {
    let last = stays.all.iter().max_by_key(|stay| stay.surely_until());
    for call in history.0.iter().filter(|call| has_ended(call)) {
        if may_be_closed.is_none_or(|tick| call.span.end < tick) {
            breaches.note(Rule::EarlyEnd, call, format_args!("it was open, and not all were idle"));
        } else if let Some(stay) = last.filter(|stay| stay.surely_until() > call.span.end) {
            breaches.note(Rule::EarlyEnd, call, format_args!("{} had yet to leave", stay.priority));
        }
    }
}

/// Judges each stretch in which one element is surely queued, and is the first by slot and age of all
/// that may be.
pub fn check_neglect(
    history: &History,
    stays: &Stays<'_>,
    scenario: &Scenario,
    breaches: &mut Breaches,
) {
    let slot = |stay: &Stay<'_>| scenario.slot_of(stay.priority);
    let gone_by = |stay: &Stay<'_>| stay.departure.map_or(usize::MAX, |it| it.call.span.end);
    let mut pops =
        Vec::from_iter(history.0.iter().filter(
            |call| matches!(&call.action, Action::Pop { result, .. } if !result.is_empty()),
        ));
    pops.sort_unstable_by_key(|call| call.span.end);
    let mut pops = pops.into_iter().peekable();
    let mut arrivals = stays.all.iter().enumerate().peekable();
    // Slots and indices. Those that have gone are taken out when they come first.
    let mut possible = BTreeSet::new();
    let (mut front, mut since, mut counts) = (None, 0, FxHashMap::<usize, usize>::default());
    for tick in 0..history.ticks() {
        if let Some((index, stay)) = arrivals.next_if(|(_, stay)| stay.arrival.span.start == tick) {
            possible.insert((slot(stay), index));
        }
        while possible.first().is_some_and(|&(_, index)| gone_by(&stays.all[index]) <= tick) {
            possible.pop_first();
        }
        let pop = pops.next_if(|pop| pop.span.end == tick);
        let Some(&(lowest, index)) = possible.first() else { continue };
        let stay = &stays.all[index];
        if front.replace(index) != Some(index) {
            since = tick.max(stay.arrival.span.end);
            counts.clear();
        }
        let Some(pop) = pop.filter(|pop| since < pop.span.start && tick < stay.surely_until())
        else {
            continue;
        };
        let count = counts.entry(pop.thread).or_default();
        *count += 1;
        // Any whose insert overlapped its own may be older.
        let may_be_older = |other: &&Stay<'_>| slot(other) == lowest && gone_by(other) > since;
        let overlapping = stays.all[index..]
            .iter()
            .take_while(|it| it.arrival.span.start < stay.arrival.span.end);
        let each = NEGLECT_POPS * scenario.consumers;
        if count.is_multiple_of(each) && *count == each * overlapping.filter(may_be_older).count() {
            let why = format_args!("{} stayed through {count} of its pops", stay.priority);
            breaches.note(Rule::Neglected, pop, why);
        }
    }
}
