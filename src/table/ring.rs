//! The ring's positions, as the leaves of a tree that finds the lowest range.
//!
//! Range `n` goes at position `n % positions`. Above each position and each subtree stands a bound
//! on the range numbers there. Numbers, unlike bits, do not depend on where the window starts, so a
//! slide changes nothing here. Nodes are made on first use, and stay.

use std::ptr;

use super::bound::Bound;
use crate::storage::{OnceBox, VACANT};
use crate::sync::{AtomicPtr, FAN_OUT};

const DIGIT_BITS: u32 = FAN_OUT.ilog2();

pub(super) struct Ring<R> {
    root: Node<R>,
    /// The number of positions, less one.
    mask: u64,
}

#[repr(C, align(64))]
struct Node<R> {
    bounds: [Bound; FAN_OUT],
    /// Where this node's digit lies in a position.
    shift: u32,
    children: Children<R>,
}

enum Children<R> {
    Nodes([OnceBox<Node<R>>; FAN_OUT]),
    Positions([AtomicPtr<R>; FAN_OUT]),
}

impl<R> Ring<R> {
    /// `positions` is a power of two.
    pub(super) fn new(positions: u64) -> Self {
        let shift = positions.ilog2().saturating_sub(1) / DIGIT_BITS * DIGIT_BITS;
        Self { root: Node::new(shift), mask: positions - 1 }
    }

    /// The position for range `number`. Without `grow`, only if its nodes exist.
    #[inline]
    pub(super) fn position(&self, number: u64, grow: bool) -> Option<&AtomicPtr<R>> {
        let mut node = &self.root;
        loop {
            let digit = node.digit(number & self.mask);
            node = match &node.children {
                Children::Positions(positions) => return Some(&positions[digit]),
                Children::Nodes(nodes) if grow => {
                    nodes[digit].get_or_init(|| Node::new(node.shift - DIGIT_BITS))
                }
                Children::Nodes(nodes) => nodes[digit].get()?,
            };
        }
    }

    /// Lowers the bounds above range `number`, which the caller has just marked.
    pub(super) fn cover(&self, number: u64) {
        self.root.cover(number & self.mask, number);
    }

    /// The lowest of the numbers that `marked` reads from the positions. Consumer only.
    pub(super) fn lowest(&self, marked: &impl Fn(&AtomicPtr<R>) -> u64) -> u64 {
        self.root.lowest(marked)
    }

    /// Visits every position that exists, and returns the bytes that the tree has allocated.
    pub(super) fn visit(&self, visitor: &mut impl FnMut(&AtomicPtr<R>)) -> usize {
        self.root.visit(visitor)
    }
}

impl<R> Node<R> {
    fn new(shift: u32) -> Self {
        let children = match shift {
            0 => Children::Positions(std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut()))),
            _ => Children::Nodes(std::array::from_fn(|_| OnceBox::default())),
        };
        Self { bounds: std::array::from_fn(|_| Bound::default()), shift, children }
    }

    #[inline]
    fn digit(&self, position: u64) -> usize {
        (position >> self.shift) as usize % FAN_OUT
    }

    /// Works upwards, and never stops early: a bound that is low enough may be the work of a
    /// producer that stalled before the next one.
    fn cover(&self, position: u64, number: u64) {
        let digit = self.digit(position);
        if let Children::Nodes(nodes) = &self.children {
            nodes[digit].get().inspect(|node| node.cover(position, number));
        }
        self.bounds[digit].cover(number);
    }

    /// The lowest bound, and its digit.
    fn least_bound(&self) -> (u64, usize) {
        let bounds = self.bounds.iter().map(Bound::get).zip(0..);
        bounds.fold((VACANT, 0), |least, next| if next.0 < least.0 { next } else { least })
    }

    fn lowest(&self, marked: &impl Fn(&AtomicPtr<R>) -> u64) -> u64 {
        loop {
            let (bound, digit) = self.least_bound();
            if bound == VACANT {
                return VACANT;
            }
            let beneath = || match &self.children {
                Children::Positions(positions) => marked(&positions[digit]),
                Children::Nodes(nodes) => nodes[digit].get().map_or(VACANT, |n| n.lowest(marked)),
            };
            let number = beneath();
            if number <= bound {
                return number;
            }
            self.bounds[digit].raise(number, |_| beneath());
        }
    }

    fn visit(&self, visitor: &mut impl FnMut(&AtomicPtr<R>)) -> usize {
        match &self.children {
            Children::Positions(positions) => {
                positions.iter().for_each(visitor);
                0
            }
            Children::Nodes(nodes) => {
                let nodes = nodes.iter().filter_map(OnceBox::get);
                nodes.map(|node| size_of::<Self>() + node.visit(visitor)).sum()
            }
        }
    }
}
