//! Matches each departure with its arrival, which checks that every value leaves exactly once.

use rustc_hash::FxHashMap;

use super::call::{Action, Call, History};
use super::rule::{Breaches, Rule};

/// An element's time at one priority. A reschedule ends one stay and begins another.
pub struct Stay<'h> {
    pub priority: u64,
    pub arrival: &'h Call,
    pub departure: Option<Departure<'h>>,
}

#[derive(Clone, Copy)]
pub struct Departure<'h> {
    pub call: &'h Call,
    /// Its place in a batch.
    pub index: usize,
}

impl Stay<'_> {
    /// The tick up to which the element was surely still there.
    pub fn surely_until(&self) -> usize {
        self.departure.map_or(usize::MAX, |departure| departure.call.span.start)
    }

    pub fn may_overlap(&self, call: &Call) -> bool {
        self.arrival.span.start < call.span.end
            && self.departure.is_none_or(|departure| call.span.start < departure.call.span.end)
    }
}

/// In order of arrival.
pub struct Stays<'h> {
    pub all: Vec<Stay<'h>>,
    /// The index and value of the stay at each priority.
    by_priority: FxHashMap<u64, (usize, u64)>,
}

impl<'h> Stays<'h> {
    pub fn of(history: &'h History, breaches: &mut Breaches) -> Self {
        let mut stays = Self { all: Vec::new(), by_priority: FxHashMap::default() };
        for call in &history.0 {
            let (priority, value) = match call.action {
                Action::Insert { priority, value, result: Ok(()) } => (priority, value),
                // A handle is passed on only after the call that issued it has ended.
                Action::Reschedule { handle, priority, result: Ok(()) } => {
                    (priority, stays.by_priority[&handle].1)
                }
                _ => continue,
            };
            let earlier = stays.by_priority.insert(priority, (stays.all.len(), value));
            assert!(earlier.is_none(), "the recorder uses each priority once");
            stays.all.push(Stay { priority, arrival: call, departure: None });
        }
        for call in &history.0 {
            let mut depart = |index, priority, value| {
                stays.depart(Departure { call, index }, priority, value, breaches)
            };
            match call.action {
                Action::Pop { ref result, .. } => {
                    for (index, &(priority, value)) in result.iter().enumerate() {
                        depart(index, priority, Some(value));
                    }
                }
                Action::Remove { handle, result: Some((priority, value)) } => {
                    depart(0, priority, Some(value));
                    if priority != handle {
                        breaches.note(
                            Rule::Corrupted,
                            call,
                            format_args!("not the handle's element"),
                        );
                    }
                }
                Action::Reschedule { handle, result: Ok(()), .. } => depart(0, handle, None),
                _ => {}
            }
        }
        for stay in stays.all.iter().filter(|stay| stay.departure.is_none()) {
            breaches.note(Rule::Lost, stay.arrival, format_args!("it never left"));
        }
        stays
    }

    pub fn at(&self, priority: u64) -> Option<&Stay<'h>> {
        self.by_priority.get(&priority).map(|&(index, _)| &self.all[index])
    }

    fn depart(
        &mut self,
        departure: Departure<'h>,
        priority: u64,
        value: Option<u64>,
        breaches: &mut Breaches,
    ) {
        let call = departure.call;
        let Some(&(index, own_value)) = self.by_priority.get(&priority) else {
            return breaches.note(
                Rule::Corrupted,
                call,
                format_args!("{priority} was never accepted"),
            );
        };
        let stay = &mut self.all[index];
        if let Some(Departure { call: first, .. }) = stay.departure {
            return breaches.note(
                Rule::Duplicated,
                call,
                format_args!("{priority} left by {first:?}"),
            );
        }
        if value.is_some_and(|value| value != own_value) || !stay.may_overlap(call) {
            breaches.note(Rule::Corrupted, call, format_args!("it came by {:?}", stay.arrival));
        }
        stay.departure = Some(departure);
    }
}
