//! The contract as a stable sort by slot, kept in a plain map, with slot arithmetic of its own.

use std::collections::{BTreeMap, HashMap};

use mrpq::{Config, InsertError, RescheduleError};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Table {
    Fixed,
    Sliding,
    Sparse,
    /// Its resolution only spaces the priorities out.
    Exact,
}

/// What a `Config` is made from.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub table: Table,
    pub origin: i64,
    pub resolution: i64,
    pub slots: i64,
    /// How much shorter than the others the range's last slot is.
    pub shortfall: i64,
    pub stable: bool,
    pub capacity: Option<usize>,
}

impl Shape {
    fn range(self) -> std::ops::Range<i64> {
        self.origin..self.origin.saturating_add(self.slots * self.resolution - self.shortfall)
    }

    pub fn config(self) -> Config<i64> {
        let config = match self.table {
            Table::Fixed => Config::fixed(self.range(), self.resolution),
            Table::Sliding => Config::sliding(self.range(), self.resolution),
            Table::Sparse => Config::sparse(self.origin, self.resolution),
            Table::Exact => Ok(Config::exact()),
        }
        .unwrap();
        let config = if self.stable { config.stable() } else { config };
        self.capacity.map_or(config, |capacity| config.bounded(capacity))
    }

    pub fn slot(self, priority: i64) -> Option<i128> {
        if self.table == Table::Exact {
            return Some(priority.into());
        }
        let offset = i128::from(priority) - i128::from(self.origin);
        (self.table != Table::Fixed || self.range().contains(&priority))
            .then(|| offset.div_euclid(self.resolution.into()))
    }
}

/// Stands for a handle: the n-th that was given out.
pub type Ticket = usize;
pub type Element = (i64, u32);

pub struct Oracle {
    /// `None` for a priority that is out of range.
    slot_of: Box<dyn Fn(i64) -> Option<i128>>,
    capacity: Option<usize>,
    elements: BTreeMap<(i128, Ticket), Element>,
    slots: HashMap<Ticket, i128>,
}

impl Oracle {
    pub fn new(capacity: Option<usize>, slot_of: impl Fn(i64) -> Option<i128> + 'static) -> Self {
        Self {
            slot_of: Box::new(slot_of),
            capacity,
            elements: BTreeMap::new(),
            slots: HashMap::new(),
        }
    }

    pub fn insert(&mut self, ticket: Ticket, element: Element) -> Result<(), InsertError<u32>> {
        let slot = (self.slot_of)(element.0).ok_or(InsertError::OutOfRange(element.1))?;
        if self.capacity == Some(self.elements.len()) {
            return Err(InsertError::Full(element.1));
        }
        self.elements.insert((slot, ticket), element);
        self.slots.insert(ticket, slot);
        Ok(())
    }

    pub fn get(&self, ticket: Ticket) -> Option<Element> {
        self.elements.get(&(*self.slots.get(&ticket)?, ticket)).copied()
    }

    pub fn remove(&mut self, ticket: Ticket) -> Option<Element> {
        self.elements.remove(&(*self.slots.get(&ticket)?, ticket))
    }

    pub fn reschedule(&mut self, old: Ticket, new: Ticket, to: i64) -> Result<(), RescheduleError> {
        (self.slot_of)(to).ok_or(RescheduleError::OutOfRange)?;
        let (_, value) = self.remove(old).ok_or(RescheduleError::Spent)?;
        self.insert(new, (to, value)).unwrap();
        Ok(())
    }

    pub fn pop_due(&mut self, now: i64) -> Option<Element> {
        self.elements.first_entry().filter(|front| front.get().0 <= now).map(|front| front.remove())
    }

    pub fn pop_last(&mut self) -> Option<Element> {
        self.elements.pop_last().map(|(_, element)| element)
    }

    pub fn first_mut(&mut self) -> Option<&mut Element> {
        self.elements.values_mut().next()
    }

    pub fn retain(&mut self, keep: impl Fn(u32) -> bool) {
        self.elements.retain(|_, &mut (_, value)| keep(value));
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Element> + DoubleEndedIterator {
        self.elements.values().copied()
    }
}
