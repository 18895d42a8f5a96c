//! A locked, ordered map that keeps every promise but the one it is told to break.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;
use std::thread;

use mrpq::{InsertError, RescheduleError};
use parking_lot::{Mutex, MutexGuard};

use super::subject::{ConsumerEnd, Element, PoppingEnd, ProducerEnd};

/// A fault strikes at one chance in this many.
const PERIOD: u64 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    DropsInsert,
    PopLeavesElement,
    PopAlwaysLeavesElement,
    RemoveLeavesElement,
    ChangesValue,
    ChangesPriority,
    IgnoresReschedule,
    PopsNextSlot,
    PopsNewestInSlot,
    /// Keeps each thread's order in a slot, and none between threads. It always strikes.
    SortsSlotByThread,
    /// Puts neighbouring priorities in one slot, however fine its resolution. It always strikes.
    RoundsPriorities,
    ReversesBatch,
    PeeksLast,
    ClaimsEmpty,
    PopsEarly,
    HoldsDueElement,
    RefusesLiveHandle,
    ExceedsBound,
    ClaimsFull,
    IgnoresRange,
    IgnoresClose,
    ClaimsClosed,
    Miscounts,
    /// Lets other threads run between queueing an element and counting it.
    CountsLate,
    /// Lets other threads run between counting an element and queueing it.
    CountsEarly,
    /// Pops the front only when it is alone. It always strikes, as do the faults of a pool below.
    NeglectsFront,
    /// Ends once its injectors have gone and it is empty, though workers are busy.
    EndsUnderWorkers,
    /// Ends as soon as it is closed, though it holds elements.
    EndsWithElements,
    /// Refuses its injectors' inserts a while before its workers'.
    ClosesInSteps,
}

/// A slot, a group in it, and a place in the order of arrival.
type Key = (u64, u64, u64);

#[derive(Clone, Copy)]
pub struct Shape {
    pub resolution: u64,
    pub last_priority: u64,
    pub capacity: usize,
}

struct State {
    shape: Shape,
    fault: Option<Fault>,
    chances: u64,
    arrivals: u64,
    closed: bool,
    /// What inserts that are under way have added to `len`, beyond their elements.
    miscount: isize,
    elements: BTreeMap<Key, Element>,
}

#[derive(Clone)]
pub struct FaultyQueue(Arc<Mutex<State>>);

impl FaultyQueue {
    pub fn new(shape: Shape, fault: Option<Fault>) -> Self {
        let elements = BTreeMap::new();
        Self(Arc::new(Mutex::new(State {
            shape,
            fault,
            chances: 0,
            arrivals: 0,
            closed: false,
            miscount: 0,
            elements,
        })))
    }
}

impl State {
    fn strikes(&mut self, fault: Fault) -> bool {
        self.fault == Some(fault) && {
            self.chances += 1;
            self.chances.is_multiple_of(PERIOD)
        }
    }

    fn place(&mut self, element: Element) -> Key {
        self.arrivals += 1;
        let slot = element.0 / self.shape.resolution;
        let key = match self.fault {
            Some(Fault::SortsSlotByThread) => {
                let hasher = BuildHasherDefault::<DefaultHasher>::default();
                (slot, hasher.hash_one(thread::current().id()), self.arrivals)
            }
            Some(Fault::RoundsPriorities) => (slot / 256, 0, self.arrivals),
            _ => (slot, 0, self.arrivals),
        };
        if !self.strikes(Fault::DropsInsert) {
            self.elements.insert(key, element);
        }
        key
    }

    fn pop(&mut self, now: u64) -> Option<Element> {
        let (&(slot, ..), &(front, _)) = self.elements.first_key_value()?;
        let withheld = match now {
            u64::MAX => self.strikes(Fault::ClaimsEmpty),
            _ if front > now => !self.strikes(Fault::PopsEarly),
            _ => self.strikes(Fault::HoldsDueElement),
        };
        if withheld {
            return None;
        }
        let wrong = if now == u64::MAX && self.strikes(Fault::PopsNextSlot) {
            self.elements.range((slot + 1, 0, 0)..).next()
        } else if now == u64::MAX && self.strikes(Fault::PopsNewestInSlot) {
            self.elements.range(..(slot + 1, 0, 0)).next_back()
        } else if self.fault == Some(Fault::NeglectsFront) {
            self.elements.iter().nth(1)
        } else {
            None
        };
        let wrong = wrong.map(|(&key, &element)| (key, element));
        let (key, (priority, value)) =
            wrong.or(self.elements.first_key_value().map(|(&key, &element)| (key, element)))?;
        if !self.strikes(Fault::PopLeavesElement)
            && self.fault != Some(Fault::PopAlwaysLeavesElement)
        {
            self.elements.remove(&key);
        }
        let priority = priority ^ u64::from(self.strikes(Fault::ChangesPriority));
        Some((priority, value ^ u64::from(self.strikes(Fault::ChangesValue)) << 62))
    }
}

/// Lets other threads see a `len` that is out by `error`.
fn miscount_for_a_while(state: &mut MutexGuard<'_, State>, error: isize) {
    state.miscount += error;
    MutexGuard::unlocked_fair(state, thread::yield_now);
    state.miscount -= error;
}

impl ProducerEnd for FaultyQueue {
    type Handle = Key;

    fn insert(&self, priority: u64, value: u64) -> Result<Key, InsertError<u64>> {
        let mut state = self.0.lock();
        if state.strikes(Fault::CountsEarly) {
            miscount_for_a_while(&mut state, 1);
        }
        let is_full = state.elements.len() >= state.shape.capacity;
        if priority > state.shape.last_priority && !state.strikes(Fault::IgnoresRange) {
            Err(InsertError::OutOfRange(value))
        } else if state.closed && !state.strikes(Fault::IgnoresClose)
            || state.strikes(Fault::ClaimsClosed)
        {
            Err(InsertError::Closed(value))
        } else if is_full && !state.strikes(Fault::ExceedsBound) || state.strikes(Fault::ClaimsFull)
        {
            Err(InsertError::Full(value))
        } else {
            let key = state.place((priority, value));
            if state.strikes(Fault::CountsLate) {
                miscount_for_a_while(&mut state, -1);
            }
            Ok(key)
        }
    }

    fn remove(&self, handle: Key) -> Option<Element> {
        let mut state = self.0.lock();
        let element = *state.elements.get(&handle)?;
        if state.strikes(Fault::RefusesLiveHandle) {
            return None;
        }
        if !state.strikes(Fault::RemoveLeavesElement) {
            state.elements.remove(&handle);
        }
        Some(element)
    }

    fn reschedule(&self, handle: &mut Key, priority: u64) -> Result<(), RescheduleError> {
        let mut state = self.0.lock();
        if priority > state.shape.last_priority {
            return Err(RescheduleError::OutOfRange);
        }
        let &(_, value) = state.elements.get(handle).ok_or(RescheduleError::Spent)?;
        if !state.strikes(Fault::IgnoresReschedule) {
            state.elements.remove(handle);
            *handle = state.place((priority, value));
        }
        Ok(())
    }

    fn close(&self) {
        self.0.lock().closed = true;
    }

    fn len(&self) -> usize {
        let state = self.0.lock();
        let error = state.miscount + isize::from(state.fault == Some(Fault::Miscounts));
        state.elements.len().saturating_add_signed(error)
    }

    fn bytes_held(&self) -> usize {
        self.len() * size_of::<(Key, Element)>()
    }
}

impl ConsumerEnd for FaultyQueue {
    fn pop_due(&mut self, now: u64) -> Option<Element> {
        self.0.lock().pop(now)
    }
}

impl PoppingEnd for FaultyQueue {
    fn pop(&mut self) -> Option<Element> {
        self.pop_due(u64::MAX)
    }

    fn pop_batch(&mut self, out: &mut Vec<Element>, limit: usize) -> usize {
        let (mut state, start) = (self.0.lock(), out.len());
        out.extend((0..limit).map_while(|_| state.pop(u64::MAX)));
        if state.strikes(Fault::ReversesBatch) {
            out[start..].reverse();
        }
        out.len() - start
    }

    fn peek_priority(&mut self) -> Option<u64> {
        let mut state = self.0.lock();
        let last = state.strikes(Fault::PeeksLast);
        let mut priorities = state.elements.values().map(|&(priority, _)| priority);
        if last { priorities.next_back() } else { priorities.next() }
    }
}
