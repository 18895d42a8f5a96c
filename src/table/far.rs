//! The far map: the slots that have no range in the ring, in order.

use super::host::{Guard, OrderedMap};
use super::segment::Segment;
use super::slot::Slot;
use super::tenants::Tenants;

struct FarSlot<E> {
    slot: Slot<E>,
    tenants: Tenants,
}

pub(super) struct FarMap<E>(OrderedMap<FarSlot<E>>);

impl<E: 'static> FarMap<E> {
    pub(super) fn new() -> Self {
        Self(OrderedMap::new())
    }

    /// Enters `slot`, making it if need be. Lock-free.
    pub(super) fn enter<'g>(&'g self, slot: u64, guard: &'g Guard) -> &'g Slot<E> {
        loop {
            let make = || FarSlot { slot: Slot::default(), tenants: Tenants::new(0) };
            let far = self.0.get_or_insert_with(slot, make, guard);
            if far.tenants.enter() {
                return &far.slot;
            }
            // Whoever condemned it may have stalled before removing it.
            self.0.remove_if(slot, |found| std::ptr::eq(found, far), guard);
        }
    }

    /// Leaves a slot from which the caller has unlinked a segment.
    pub(super) fn leave(&self, slot: u64, guard: &Guard) {
        self.0.remove_if(slot, |far| far.tenants.leave() && far.tenants.condemn(), guard);
    }

    /// The oldest segment of the lowest slot that has any, up to slot `last`.
    pub(super) fn front<'g>(&'g self, last: u64, guard: &'g Guard) -> Option<Segment<'g, E>> {
        let mut slots = self.0.iter(guard).take_while(|&(slot, _)| slot <= last);
        slots.find_map(|(_, far)| far.slot.oldest(guard))
    }

    pub(super) fn bytes(&self, guard: &Guard) -> usize {
        self.0.iter(guard).count() * OrderedMap::<FarSlot<E>>::ENTRY_BYTES
    }
}
