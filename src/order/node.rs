//! A ring of 64 children, each for an equal stretch of keys.

/// The bits of a key that one node tells apart.
pub(super) const BITS: u32 = 6;
pub(super) const WIDTH: usize = 1 << BITS;

/// A key's *digit* is `key >> shift`. The node covers any 64 digits in a row, and slides along the
/// keys as its first children empty, so a steady queue keeps using one node.
#[repr(C)]
pub(super) struct Node<C> {
    pub(super) shift: u32,
    /// The first digit covered. The last is at most `u64::MAX`.
    start: u64,
    /// Bit `position(digit)` is set if that child holds an entry.
    occupied: u64,
    /// The entries in all the children.
    pub(super) len: usize,
    children: [C; WIDTH],
}

#[inline]
pub(super) fn position(digit: u64) -> usize {
    digit as usize % WIDTH
}

impl<C: Default> Node<C> {
    /// An empty node that covers the keys from `low` on.
    pub(super) fn new(shift: u32, low: u64) -> Box<Self> {
        let children = std::array::from_fn(|_| C::default());
        let mut node = Box::new(Self { shift, start: 0, occupied: 0, len: 0, children });
        node.start_at(low >> shift);
        node
    }

    fn start_at(&mut self, digit: u64) {
        self.start = digit.min(u64::MAX - (WIDTH as u64 - 1));
    }

    #[inline]
    pub(super) fn covers(&self, key: u64) -> bool {
        (key >> self.shift).wrapping_sub(self.start) < WIDTH as u64
    }

    /// The child for `key`, which must be covered, and is about to get `count` entries.
    #[inline]
    pub(super) fn enter(&mut self, key: u64, count: usize) -> &mut C {
        let position = position(key >> self.shift);
        self.len += count;
        self.occupied |= 1 << position;
        &mut self.children[position]
    }

    #[inline]
    pub(super) fn child(&self, digit: u64) -> &C {
        &self.children[position(digit)]
    }

    #[inline]
    pub(super) fn child_mut(&mut self, digit: u64) -> &mut C {
        &mut self.children[position(digit)]
    }

    /// Takes out the child of `digit`. The caller corrects `len`.
    #[inline]
    pub(super) fn remove(&mut self, digit: u64) -> C {
        self.occupied &= !(1 << position(digit));
        std::mem::take(self.child_mut(digit))
    }

    #[inline]
    pub(super) fn has_one_child(&self) -> bool {
        self.occupied.is_power_of_two()
    }

    /// `occupied`, with the first digit covered at bit 0.
    #[inline]
    fn occupied_in_order(&self) -> u64 {
        self.occupied.rotate_right(position(self.start) as u32)
    }

    /// The lowest occupied digit, which must exist.
    #[inline]
    pub(super) fn first(&self) -> u64 {
        self.start + u64::from(self.occupied_in_order().trailing_zeros())
    }

    /// The highest occupied digit, which must exist.
    pub(super) fn last(&self) -> u64 {
        self.start + u64::from(self.occupied_in_order().ilog2())
    }

    /// The digits that are occupied now, rising.
    pub(super) fn digits(&self) -> impl Iterator<Item = u64> + use<C> {
        let (start, mut rest) = (self.start, self.occupied_in_order());
        std::iter::from_fn(move || {
            let digit = (rest != 0).then(|| start + u64::from(rest.trailing_zeros()))?;
            rest &= rest - 1;
            Some(digit)
        })
    }

    /// Slides to cover `key`, unless that would uncover a child.
    pub(super) fn slide_to(&mut self, key: u64) -> bool {
        let digit = key >> self.shift;
        let (first, last) = (self.first().min(digit), self.last().max(digit));
        let fits = last - first < WIDTH as u64;
        if fits {
            self.start_at(first);
        }
        fits
    }
}
