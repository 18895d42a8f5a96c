//! Each queue, with any config and kind of priority, behind one face.
//!
//! A scenario draws *numbers* below [`END`]. Each kind of priority is made from one, in its order.

use std::cmp::Ordering;

use crate::steps::step;
use crate::{Config, Consumer, Handle, Priority, Producer, Queue, Rank, Worker};

/// A number's level is in its bits from here up.
pub(super) const LEVEL_SHIFT: u32 = 38;
pub(super) const END: u64 = 3 << LEVEL_SHIFT;

/// A priority with this rank, whose comparisons are steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Ranked<const SHIFT: u32>(u64);

impl<const SHIFT: u32> Rank for Ranked<SHIFT> {
    fn rank(&self) -> u64 {
        self.0 >> SHIFT
    }
}

impl<const SHIFT: u32> Ord for Ranked<SHIFT> {
    fn cmp(&self, other: &Self) -> Ordering {
        step();
        self.0.cmp(&other.0)
    }
}

impl<const SHIFT: u32> PartialOrd for Ranked<SHIFT> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Number,
    LevelAndNumber,
    /// Its rank is only its level.
    Compared,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Table {
    Exact,
    Fixed { resolution: u64 },
    Sliding { slots: u64, resolution: u64 },
    Sparse { resolution: u64 },
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Sharing {
    None,
    Channel,
    /// Two workers, of which one only inserts, and the other pops.
    Pool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Build {
    pub(super) sharing: Sharing,
    pub(super) kind: Kind,
    pub(super) table: Table,
}

impl Build {
    pub(super) fn subject(self) -> Box<dyn Subject> {
        match self.kind {
            Kind::Number => self.with(|number| number),
            Kind::LevelAndNumber => self.with(|it| (Ranked::<0>(it >> LEVEL_SHIFT), it | 1 << 63)),
            Kind::Compared => self.with(Ranked::<LEVEL_SHIFT>),
        }
    }

    fn with<P: Priority<Step = u64>>(self, make: fn(u64) -> P) -> Box<dyn Subject> {
        let config = match self.table {
            Table::Exact => Ok(Config::exact()),
            Table::Fixed { resolution } => Config::fixed(make(0)..make(END), resolution),
            Table::Sliding { slots, resolution } => {
                Config::sliding(make(0)..make(slots * resolution), resolution)
            }
            Table::Sparse { resolution } => Config::sparse(make(0), resolution),
        };
        match self.sharing {
            Sharing::None => Box::new((Queue::new(config.unwrap()), make)),
            Sharing::Channel => Box::new((crate::channel(config.unwrap()), make)),
            Sharing::Pool => {
                let mut workers = crate::stealing(config.unwrap(), 2).1;
                Box::new(((workers.remove(0), workers.remove(0)), make))
            }
        }
    }
}

/// A call that looks at an end of the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Look {
    Pop,
    PopDue,
    Peek,
    // The shared queues have none of these, and pop or peek instead.
    PopLast,
    PeekLast,
    FirstHundred,
}

/// An element's value is the index under which its scenario knows it.
pub(super) trait Subject {
    fn insert(&mut self, number: u64, index: usize) -> Handle;
    fn remove(&mut self, handle: Handle);
    fn reschedule(&mut self, handle: &mut Handle, number: u64);
    /// Returns what it took, if anything.
    fn look(&mut self, look: Look) -> Option<usize>;
}

/// The calls by handle, which every end has under one name, on the field that inserts.
macro_rules! calls_by_handle {
    ($($field:tt).+) => {
        fn insert(&mut self, number: u64, index: usize) -> Handle {
            self.$($field).+.insert(self.1(number), index).unwrap()
        }

        fn remove(&mut self, handle: Handle) {
            self.$($field).+.remove(handle).unwrap();
        }

        fn reschedule(&mut self, handle: &mut Handle, number: u64) {
            self.$($field).+.reschedule(handle, self.1(number)).unwrap();
        }
    };
}

impl<P: Priority> Subject for (Queue<P, usize>, fn(u64) -> P) {
    calls_by_handle!(0);

    fn look(&mut self, look: Look) -> Option<usize> {
        let taken = match look {
            Look::Pop => self.0.pop(),
            Look::PopDue => self.0.pop_due(self.1(0)),
            Look::Peek => self.0.peek().and(None),
            Look::PopLast => self.0.pop_last(),
            Look::PeekLast => self.0.peek_last().and(None),
            Look::FirstHundred => self.0.iter().take(100).last().and(None),
        };
        taken.map(|(_, index)| index)
    }
}

impl<P: Priority> Subject for ((Producer<P, usize>, Consumer<P, usize>), fn(u64) -> P) {
    calls_by_handle!(0.0);

    fn look(&mut self, look: Look) -> Option<usize> {
        let ((_, consumer), make) = self;
        let taken = match look {
            Look::Pop | Look::PopLast => consumer.pop(),
            Look::PopDue => consumer.pop_due(make(0)),
            Look::Peek | Look::PeekLast | Look::FirstHundred => consumer.peek_priority().and(None),
        };
        taken.map(|(_, index)| index)
    }
}

impl<P: Priority> Subject for ((Worker<P, usize>, Worker<P, usize>), fn(u64) -> P) {
    calls_by_handle!(0.0);

    fn look(&mut self, look: Look) -> Option<usize> {
        let ((_, worker), _) = self;
        match look {
            Look::Pop | Look::PopLast => worker.pop().map(|(_, index)| index),
            _ => worker.peek_priority().and(None),
        }
    }
}
