//! The buffers of loose buckets: their growth, their reuse, and the count of the tree's bytes.

use std::mem;

use super::entry::Entry;

/// The capacity of the smallest buffer.
const SMALLEST: usize = 16;
/// How many sizes are kept for reuse, each twice the last. Larger buffers grow by half.
const CLASSES: usize = 3;
const LARGEST: usize = SMALLEST << (CLASSES - 1);
/// The most entries that the spare buffers have room for.
const MAX_SPARE: usize = 4096;

pub(super) struct Stock<V> {
    spare: [Vec<Vec<Entry<V>>>; CLASSES],
    /// The spare buffers' capacities, summed.
    spare_room: usize,
    /// All that the tree has allocated, but for the lists of spares.
    pub(super) bytes: usize,
}

impl<V: Copy> Stock<V> {
    const ENTRY: usize = size_of::<Entry<V>>();

    pub(super) const fn new() -> Self {
        Self { spare: [const { Vec::new() }; CLASSES], spare_room: 0, bytes: 0 }
    }

    pub(super) fn total_bytes(&self) -> usize {
        let lists: usize = self.spare.iter().map(Vec::capacity).sum();
        self.bytes + lists * size_of::<Vec<Entry<V>>>()
    }

    #[inline]
    fn class(capacity: usize) -> usize {
        (usize::BITS - (capacity.saturating_sub(1) / SMALLEST).leading_zeros()) as usize
    }

    /// An empty buffer with room for `capacity` entries or more.
    #[inline]
    pub(super) fn buffer(&mut self, mut capacity: usize) -> Vec<Entry<V>> {
        let class = Self::class(capacity);
        if let Some(spare) = self.spare.get_mut(class) {
            if let Some(buffer) = spare.pop() {
                self.spare_room -= buffer.capacity();
                return buffer;
            }
            capacity = SMALLEST << class;
        }
        let buffer = Vec::with_capacity(capacity);
        self.bytes += buffer.capacity() * Self::ENTRY;
        buffer
    }

    #[inline]
    pub(super) fn recycle(&mut self, mut buffer: Vec<Entry<V>>) {
        let capacity = buffer.capacity();
        if (SMALLEST..=LARGEST).contains(&capacity) && self.spare_room < MAX_SPARE {
            buffer.clear();
            self.spare_room += capacity;
            self.spare[Self::class(capacity)].push(buffer);
        } else {
            self.bytes -= capacity * Self::ENTRY;
        }
    }

    /// Makes room in `buffer` for `more` entries.
    #[inline]
    pub(super) fn reserve(&mut self, buffer: &mut Vec<Entry<V>>, more: usize) {
        let (needed, capacity) = (buffer.len() + more, buffer.capacity());
        if needed <= capacity {
        } else if capacity == 0 {
            *buffer = self.buffer(needed);
        } else if capacity <= LARGEST {
            self.resize(buffer, needed.max(2 * capacity));
        } else {
            buffer.reserve_exact(more.max(capacity / 2));
            self.bytes += (buffer.capacity() - capacity) * Self::ENTRY;
        }
    }

    /// Gives back most of the room of a buffer that is under a third full.
    pub(super) fn tighten(&mut self, buffer: &mut Vec<Entry<V>>) {
        if buffer.is_empty() {
            self.recycle(mem::take(buffer));
        } else if buffer.capacity() > 3 * buffer.len() {
            self.resize(buffer, buffer.len());
            if SMALLEST > 3 * buffer.len() {
                self.bytes -= (buffer.capacity() - buffer.len()) * Self::ENTRY;
                buffer.shrink_to_fit();
            }
        }
    }

    fn resize(&mut self, buffer: &mut Vec<Entry<V>>, capacity: usize) {
        let mut resized = self.buffer(capacity);
        resized.extend_from_slice(buffer);
        self.recycle(mem::replace(buffer, resized));
    }

    /// Frees spare buffers until they have room for at most `room` entries.
    #[inline]
    pub(super) fn trim(&mut self, room: usize) {
        if self.spare_room > room {
            self.free_spares(room);
        }
    }

    #[cold]
    fn free_spares(&mut self, room: usize) {
        for spare in self.spare.iter_mut().rev() {
            while self.spare_room > room {
                let Some(buffer) = spare.pop() else { break };
                self.spare_room -= buffer.capacity();
                self.bytes -= buffer.capacity() * Self::ENTRY;
            }
            spare.shrink_to(room / SMALLEST);
        }
    }
}
