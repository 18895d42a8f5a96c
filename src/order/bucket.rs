//! The tree behind the front: buckets that are cut finer when they grow large or come near.
//!
//! No bucket is sorted, and each keeps equal keys in the order they came.

use std::mem;

use super::entry::{Entry, Ties, key_span, shift_to_fit};
use super::equals::Equals;
use super::node::{BITS, Node, WIDTH, position};
use super::stock::Stock;
use crate::prefetch::prefetch;

/// A loose bucket that is full and holds this many is cut, which bounds the work of one call.
const MAX_LOOSE: usize = 6000;
/// The same, where cutting may have to compare the values.
const MAX_LOOSE_WITH_TIES: usize = 256;
/// A cut aims at children of about this many entries, or more.
const CHILD: usize = 16;
/// A subtree of this many entries or fewer is made one loose bucket again.
pub(super) const FEW: usize = 32;

/// A tag of its own is quicker to test than one hidden in the buffer.
#[repr(u32)]
pub(super) enum Bucket<V, B> {
    /// About how many entries are cancelled, and the entries in the order they came. An empty bucket
    /// is this, with no buffer.
    Loose(u32, Vec<Entry<V>>),
    Cut(Box<Node<Bucket<V, B>>>),
    Equal(Box<Equals<V, B>>),
}

impl<V, B> Default for Bucket<V, B> {
    fn default() -> Self {
        Self::Loose(0, Vec::new())
    }
}

impl<V: Copy, B: Copy> Bucket<V, B> {
    const NODE_BYTES: usize = size_of::<Node<Self>>();

    #[inline]
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Loose(_, entries) => entries.len(),
            Self::Cut(node) => node.len,
            Self::Equal(equals) => equals.len(),
        }
    }

    #[inline(always)]
    pub(super) fn push(
        &mut self,
        entry: Entry<V>,
        stock: &mut Stock<V>,
        ties: &impl Ties<V, Tiebreak = B>,
    ) {
        let bucket = self.descend(entry.key);
        if !bucket.try_push(entry, ties) {
            bucket.push_slowly(entry, stock, ties);
        }
    }

    /// The innermost bucket that covers `key`. The nodes on the way count one more entry.
    #[inline(always)]
    fn descend(&mut self, key: u64) -> &mut Self {
        let mut bucket = self;
        while matches!(bucket, Self::Cut(node) if node.covers(key)) {
            let Self::Cut(node) = bucket else { unreachable!() };
            bucket = node.enter(key, 1);
        }
        bucket
    }

    #[inline(always)]
    fn try_push(&mut self, entry: Entry<V>, ties: &impl Ties<V, Tiebreak = B>) -> bool {
        match self {
            Self::Loose(_, entries) if entries.len() < entries.capacity() => {
                // A deep order fills more buckets at once than the cache holds.
                prefetch(entries.as_ptr_range().end.cast::<u8>().wrapping_add(64));
                entries.push(entry);
            }
            Self::Equal(equals) if equals.key == entry.key && !equals.is_full() => {
                equals.push(entry.value, ties);
            }
            _ => return false,
        }
        true
    }

    #[inline(never)]
    fn push_slowly(
        &mut self,
        entry: Entry<V>,
        stock: &mut Stock<V>,
        ties: &impl Ties<V, Tiebreak = B>,
    ) {
        let mut bucket = self;
        while !bucket.try_push(entry, ties) {
            bucket.make_room(entry.key, stock, ties);
            bucket = bucket.descend(entry.key);
        }
    }

    /// Takes one step towards having a place for `key`.
    #[inline]
    fn make_room(&mut self, key: u64, stock: &mut Stock<V>, ties: &impl Ties<V, Tiebreak = B>) {
        let most = if ties.needed(key) { MAX_LOOSE_WITH_TIES } else { MAX_LOOSE };
        match self {
            Self::Loose(_, entries) if entries.len() < most => stock.reserve(entries, 1),
            Self::Loose(..) => self.cut(stock, ties),
            Self::Equal(equals) if equals.key == key => {
                recount(equals, stock, |equals| equals.make_room(ties));
            }
            Self::Equal(_) => self.widen(key, stock),
            Self::Cut(node) => {
                if !node.slide_to(key) {
                    self.widen(key, stock);
                }
            }
        }
    }

    /// Adds entries of one key that are older than all of that key here. The first to leave is the
    /// last of `sorted`.
    pub(super) fn put_back(
        &mut self,
        sorted: &[Entry<V>],
        stock: &mut Stock<V>,
        ties: &impl Ties<V, Tiebreak = B>,
    ) {
        let key = sorted[0].key;
        match self {
            Self::Cut(node) if node.covers(key) => {
                node.enter(key, sorted.len()).put_back(sorted, stock, ties);
            }
            Self::Loose(_, entries) if entries.len() < MAX_LOOSE => {
                stock.reserve(entries, sorted.len());
                entries.splice(..0, sorted.iter().rev().copied());
            }
            Self::Equal(equals) if equals.key == key => {
                recount(equals, stock, |equals| equals.put_back(sorted, ties));
            }
            _ => {
                self.make_room(key, stock, ties);
                self.put_back(sorted, stock, ties);
            }
        }
    }

    /// Spreads a loose bucket over the children of a new node, unless it has only one key.
    #[inline(never)]
    fn cut(&mut self, stock: &mut Stock<V>, ties: &impl Ties<V, Tiebreak = B>) {
        let Self::Loose(cancelled, entries) = mem::take(self) else {
            unreachable!("only loose ones are cut")
        };
        let (low, high) = key_span(&entries);
        if low == high {
            let mut equals = Box::new(Equals::new(low));
            for entry in &entries {
                if equals.is_full() {
                    equals.make_room(ties);
                }
                equals.push(entry.value, ties);
            }
            stock.bytes += equals.bytes();
            *self = Self::Equal(equals);
        } else {
            let bits = ((entries.len() / CHILD).max(2).ilog2() + 1).min(BITS);
            let shift = shift_to_cover(low, high, shift_to_fit(high - low, bits));
            let mut counts = [0; WIDTH];
            for entry in &entries {
                counts[position(entry.key >> shift)] += 1;
            }
            let mut node = Self::node(shift, low, stock);
            for digit in low >> shift..=high >> shift {
                let count = counts[position(digit)];
                if count > 0 {
                    *node.enter(digit << shift, count) =
                        Self::Loose(cancelled, stock.buffer(count));
                }
            }
            for entry in &entries {
                if let Self::Loose(_, child) = node.child_mut(entry.key >> shift) {
                    child.push(*entry);
                }
            }
            *self = Self::Cut(node);
        }
        stock.recycle(entries);
    }

    fn node(shift: u32, low: u64, stock: &mut Stock<V>) -> Box<Node<Self>> {
        stock.bytes += Self::NODE_BYTES;
        Node::new(shift, low)
    }

    /// Puts this bucket, which is not loose, under a coarser node that also covers `key`.
    #[cold]
    fn widen(&mut self, key: u64, stock: &mut Stock<V>) {
        let (low, high, finest) = match self {
            Self::Cut(node) => {
                (node.first() << node.shift, node.last() << node.shift, node.shift + BITS)
            }
            Self::Equal(equals) => (equals.key, equals.key, 0),
            Self::Loose(..) => unreachable!("a loose bucket takes any key"),
        };
        let (least, most) = (low.min(key), high.max(key));
        let shift = shift_to_cover(least, most, shift_to_fit(most - least, BITS).max(finest));
        let mut parent = Self::node(shift, least, stock);
        if let (Self::Cut(node), true) = (&mut *self, low >> shift != high >> shift) {
            // The node lies across the border between two of the parent's children.
            let (border, fine) = (high >> shift << shift, node.shift);
            let mut upper = Self::node(fine, border, stock);
            for digit in node.digits().filter(|digit| digit << fine >= border) {
                let child = node.remove(digit);
                let count = child.len();
                node.len -= count;
                *upper.enter(digit << fine, count) = child;
            }
            let child = parent.enter(high, upper.len);
            *child = Self::Cut(upper);
            child.simplify(stock);
            self.simplify(stock);
        }
        let count = self.len();
        *parent.enter(low, count) = mem::take(self);
        *self = Self::Cut(parent);
    }

    /// Takes the lowest entries, of which there must be some: at most `most`, which is at least
    /// `FEW`. A stable sort gives their order.
    pub(super) fn take_first(
        &mut self,
        most: usize,
        stock: &mut Stock<V>,
        ties: &impl Ties<V, Tiebreak = B>,
    ) -> Vec<Entry<V>> {
        let taken = match self {
            Self::Loose(_, entries) if entries.len() <= most => return mem::take(entries),
            Self::Loose(..) => {
                self.cut(stock, ties);
                return self.take_first(most, stock, ties);
            }
            Self::Equal(equals) => {
                let count = equals.len().min(if ties.needed(equals.key) { CHILD } else { FEW });
                let mut taken = stock.buffer(count);
                recount(equals, stock, |equals| equals.take(count, &mut taken, ties));
                taken
            }
            Self::Cut(node) => {
                let digit = node.first();
                let mut taken = node.child_mut(digit).take_first(most, stock, ties);
                if node.child(digit).len() == 0 {
                    node.remove(digit);
                    Self::top_up(node, &mut taken, stock);
                }
                node.len -= taken.len();
                taken
            }
        };
        self.simplify(stock);
        taken
    }

    /// Takes out the first child, if that is a node and has siblings. Returns it with the key after
    /// its stretch.
    #[inline]
    pub(super) fn detach_first_node(&mut self, stock: &mut Stock<V>) -> Option<(Self, u64)> {
        let Self::Cut(node) = self else { return None };
        let digit = node.first();
        if !matches!(node.child(digit), Self::Cut(_)) || node.has_one_child() {
            return None;
        }
        let (child, end) = (node.remove(digit), (digit + 1) << node.shift);
        node.len -= child.len();
        self.simplify(stock);
        Some((child, end))
    }

    /// Adds the next children of `node` to `taken` while they are small, to share one sort.
    #[inline]
    fn top_up(node: &mut Node<Self>, taken: &mut Vec<Entry<V>>, stock: &mut Stock<V>) {
        while taken.len() < CHILD.min(node.len) {
            let digit = node.first();
            match node.child(digit) {
                Self::Loose(_, next) if taken.len() + next.len() <= FEW => {}
                _ => return,
            }
            node.remove(digit).dissolve_into(taken, stock);
        }
    }

    /// Does away with a node that has one child or few entries, and with an empty `Equal`.
    #[inline]
    pub(super) fn simplify(&mut self, stock: &mut Stock<V>) {
        match self {
            Self::Cut(node) if node.has_one_child() => {
                stock.bytes -= Self::NODE_BYTES;
                *self = node.remove(node.first());
            }
            Self::Cut(node) if node.len <= FEW => self.loosen(stock),
            Self::Equal(equals) if equals.len() <= FEW / 2 => self.loosen(stock),
            _ => {}
        }
    }

    #[inline(never)]
    fn loosen(&mut self, stock: &mut Stock<V>) {
        let mut entries = Vec::new();
        stock.reserve(&mut entries, self.len());
        mem::take(self).dissolve_into(&mut entries, stock);
        *self = Self::Loose(FEW as u32, entries);
    }

    fn dissolve_into(self, out: &mut Vec<Entry<V>>, stock: &mut Stock<V>) {
        stock.reserve(out, self.len());
        match self {
            Self::Loose(_, entries) => {
                out.extend_from_slice(&entries);
                stock.recycle(entries);
            }
            Self::Cut(mut node) => {
                node.digits().for_each(|digit| node.remove(digit).dissolve_into(out, stock));
                stock.bytes -= Self::NODE_BYTES;
            }
            Self::Equal(equals) => {
                out.extend(equals.values().map(|value| Entry { key: equals.key, value }));
                stock.bytes -= equals.bytes();
            }
        }
    }
}

/// `shift`, or one more if the digits of `low` and `high` would not fit in one node.
fn shift_to_cover(low: u64, high: u64, shift: u32) -> u32 {
    shift + u32::from((high >> shift) - (low >> shift) >= WIDTH as u64)
}

/// Runs `change`, and keeps the count of bytes true.
pub(super) fn recount<V: Copy, B: Copy, R>(
    equals: &mut Equals<V, B>,
    stock: &mut Stock<V>,
    change: impl FnOnce(&mut Equals<V, B>) -> R,
) -> R {
    stock.bytes -= equals.bytes();
    let result = change(equals);
    stock.bytes += equals.bytes();
    result
}
