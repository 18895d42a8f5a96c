//! One node of a ring, and how it is linked.

use std::mem::{self, ManuallyDrop};
use std::ptr::NonNull;

pub(super) type NodeId = u32;
pub(super) type Link<E> = NonNull<Node<E>>;

/// The stamp of a node without an element. No handle has it.
const EMPTY: u64 = 0;

/// What a move touches comes first, and so is mostly in one cache line. An enum would keep its tag
/// at the far end of many an element.
#[repr(C)]
pub(super) struct Node<E> {
    previous: Link<E>,
    next: Link<E>,
    stamp: u64,
    /// The credit if the stamp is `EMPTY`, and otherwise the element.
    content: Content<E>,
    pub(super) id: NodeId,
    /// In an anchor, the chunk that stands for its ring.
    chunk: u32,
}

union Content<E> {
    element: ManuallyDrop<E>,
    /// How many more inserts an anchor's ring will take.
    credit: u32,
}

impl<E> Node<E> {
    /// A node for the address `own`, linked only to itself.
    #[inline]
    pub(super) fn new(id: NodeId, own: Link<E>, stamp: u64, element: E) -> Self {
        assert!(stamp != EMPTY);
        let content = Content { element: ManuallyDrop::new(element) };
        Self { previous: own, next: own, stamp, content, id, chunk: 0 }
    }

    /// As `new`.
    pub(super) fn anchor(id: NodeId, own: Link<E>, chunk: u32) -> Self {
        Self { previous: own, next: own, stamp: EMPTY, content: Content { credit: 0 }, id, chunk }
    }

    #[inline]
    pub(super) fn next(&self) -> Link<E> {
        self.next
    }

    #[inline]
    pub(super) fn stamp(&self) -> u64 {
        self.stamp
    }

    /// The chunk of its ring, if it is an anchor.
    #[inline]
    pub(super) fn chunk(&self) -> Option<u32> {
        (self.stamp == EMPTY).then_some(self.chunk)
    }

    /// The credit of its ring, if it is an anchor.
    #[inline]
    pub(super) fn credit_mut(&mut self) -> Option<&mut u32> {
        // SAFETY: the stamp says that it has no element.
        if self.stamp == EMPTY { Some(unsafe { &mut self.content.credit }) } else { None }
    }

    #[inline]
    pub(super) fn element(&self) -> Option<&E> {
        // SAFETY: the stamp says that it has an element.
        (self.stamp != EMPTY).then(|| unsafe { &*self.content.element })
    }

    #[inline]
    pub(super) fn element_mut(&mut self) -> Option<&mut E> {
        // SAFETY: as in `element`.
        (self.stamp != EMPTY).then(|| unsafe { &mut *self.content.element })
    }

    /// Gives the element the stamp `new`, if it has the stamp `old`.
    #[inline(always)]
    pub(super) fn restamp(&mut self, old: u64, new: u64) -> Option<&mut E> {
        if self.stamp != old || old == EMPTY || new == EMPTY {
            return None;
        }
        self.stamp = new;
        // SAFETY: the old stamp said that it has an element.
        Some(unsafe { &mut *self.content.element })
    }

    #[inline(always)]
    pub(super) fn into_element(mut self) -> Option<E> {
        let stamp = mem::replace(&mut self.stamp, EMPTY);
        // SAFETY: the old stamp said that it has an element, and the new one stops `drop`.
        (stamp != EMPTY).then(|| unsafe { ManuallyDrop::take(&mut self.content.element) })
    }
}

impl<E> Drop for Node<E> {
    #[inline]
    fn drop(&mut self) {
        if self.stamp != EMPTY {
            // SAFETY: the stamp says that it has an element, and nothing uses it again.
            unsafe { ManuallyDrop::drop(&mut self.content.element) };
        }
    }
}

/// Links the neighbours of `node` to each other. Returns the neighbour if there is just one.
///
/// # Safety
///
/// `node` is stored, and nothing in its ring is borrowed. It must next be attached or freed, as its
/// own links are out of date.
#[inline(always)]
pub(super) unsafe fn detach<E>(node: Link<E>) -> Option<Link<E>> {
    // SAFETY: the node is stored, and so are those that it is linked to.
    unsafe {
        let Node { previous, next, .. } = *node.as_ptr();
        (*previous.as_ptr()).next = next;
        (*next.as_ptr()).previous = previous;
        (previous == next).then_some(next)
    }
}

/// Links `node` in before `anchor`.
///
/// # Safety
///
/// Both are stored and not borrowed, they differ, and no other node is linked to `node`.
#[inline(always)]
pub(super) unsafe fn attach<E>(node: Link<E>, anchor: Link<E>) {
    // SAFETY: the two are stored, and so is the one before the anchor.
    unsafe {
        let last = mem::replace(&mut (*anchor.as_ptr()).previous, node);
        (*last.as_ptr()).next = node;
        ((*node.as_ptr()).previous, (*node.as_ptr()).next) = (last, anchor);
    }
}
