//! A lock-free map from thread indices to values that are made once, and never move.

use super::lazy::OnceBox;
use crate::sync::FAN_OUT;

/// An index's digits lead down the tree, so a high one alone costs a few small nodes.
pub(crate) struct IndexTree<T> {
    values: [OnceBox<T>; FAN_OUT],
    below: OnceBox<[OnceBox<Self>; FAN_OUT]>,
}

impl<T> Default for IndexTree<T> {
    fn default() -> Self {
        Self { values: Default::default(), below: OnceBox::default() }
    }
}

impl<T> IndexTree<T> {
    #[inline]
    pub(crate) fn get(&self, index: u32) -> Option<&T> {
        if let Some(near) = self.values.get(index as usize) {
            return near.get();
        }
        let (mut node, mut path) = (self, index as usize / FAN_OUT);
        while path > 0 {
            (node, path) = (node.below.get()?[path % FAN_OUT].get()?, path / FAN_OUT);
        }
        node.values[index as usize % FAN_OUT].get()
    }

    pub(crate) fn get_or_init(&self, index: u32, make: impl FnOnce() -> T) -> &T {
        let (mut node, mut path) = (self, index as usize / FAN_OUT);
        while path > 0 {
            let child = &node.below.get_or_init(Default::default)[path % FAN_OUT];
            (node, path) = (child.get_or_init(Self::default), path / FAN_OUT);
        }
        node.values[index as usize % FAN_OUT].get_or_init(make)
    }

    /// Visits every value, and returns the bytes that the tree has allocated.
    pub(crate) fn visit(&self, visitor: &mut impl FnMut(&T)) -> usize {
        let values = self.values.iter().filter_map(OnceBox::get).map(&mut *visitor).count();
        let children = self.below.get().into_iter().flatten().filter_map(OnceBox::get);
        let below: usize = children.map(|child| size_of::<Self>() + child.visit(visitor)).sum();
        values * size_of::<T>() + self.below.get().map_or(0, size_of_val) + below
    }
}
