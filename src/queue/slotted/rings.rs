//! Where elements go in a slot that is mostly fed by postponing: rings of linked nodes.
//!
//! Moving an element between chunks spends a cell each time, and the few that stay behind pin the
//! rest. A node is only linked anew, so a timer that is postponed for ever keeps one place.
//!
//! Links are pointers, because a move touches five nodes. Only numbers leave this
//! module, and each is checked on its way in. The rule that the `unsafe` blocks rest on: **every
//! pointer kept here leads to a node that is stored in `nodes`.** A node is therefore taken out of
//! its ring, and out of `shortcuts` and `watched`, before it is freed.

use std::num::NonZeroU64;
use std::ptr::NonNull;

use super::blocks::Blocks;
use crate::prefetch::prefetch;

pub(super) type NodeId = u32;
type Link<E> = NonNull<Node<E>>;

/// A ring takes this many inserts for each move, and saves up for at most the second number. Past
/// that its slot goes back to cells, which pop faster.
const INSERTS_A_MOVE: u32 = 4;
const MAX_CREDIT: u32 = 256;
/// Timers are postponed by a few fixed timeouts, and so to a few slots at a time.
const SHORTCUTS: usize = 16;

struct Node<E> {
    previous: Link<E>,
    next: Link<E>,
    content: Content<E>,
    id: NodeId,
}

enum Content<E> {
    Element(NonZeroU64, E),
    /// Starts and ends a ring, and names it. `chunk` stands for the ring in the list of `slot`.
    Anchor {
        slot: u64,
        chunk: u32,
        credit: u32,
    },
}

pub(super) struct Rings<E> {
    nodes: Blocks<Node<E>>,
    /// Some slots, by `shortcut`, and the anchors of the rings that they end with.
    shortcuts: [Option<(u64, Link<E>)>; SHORTCUTS],
    /// A node that the owner looks at often. It is forgotten when it leaves its place.
    watched: Option<Link<E>>,
}

// SAFETY: the pointers lead only to nodes that it owns, as a `LinkedList`'s do.
unsafe impl<E: Send> Send for Rings<E> {}
// SAFETY: a shared `Rings` only reads, and gives out only shared references.
unsafe impl<E: Sync> Sync for Rings<E> {}

#[inline]
fn shortcut(slot: u64) -> usize {
    (slot.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - SHORTCUTS.ilog2())) as usize
}

impl<E> Rings<E> {
    pub(super) const fn new() -> Self {
        Self { nodes: Blocks::new(), shortcuts: [None; SHORTCUTS], watched: None }
    }

    #[inline]
    fn node(&self, id: NodeId) -> Option<&Node<E>> {
        // SAFETY: the node is stored, and nothing changes it while `self` is shared.
        self.nodes.address(id).map(|node| unsafe { node.as_ref() })
    }

    #[inline]
    fn content_mut(&mut self, id: NodeId) -> Option<&mut Content<E>> {
        // SAFETY: the node is stored, and nothing else reaches it while `self` is borrowed.
        self.nodes.address(id).map(|node| unsafe { &mut (*node.as_ptr()).content })
    }

    /// Starts an empty ring, and returns its anchor.
    pub(super) fn start(&mut self, slot: u64, chunk: u32) -> NodeId {
        let content = Content::Anchor { slot, chunk, credit: INSERTS_A_MOVE };
        self.nodes.insert(|id, own| Node { previous: own, next: own, content, id }).0
    }

    /// Frees an empty ring, and returns its chunk.
    pub(super) fn end(&mut self, anchor: NodeId) -> u32 {
        let Some(&Node { content: Content::Anchor { slot, chunk, .. }, .. }) = self.node(anchor)
        else {
            unreachable!("an empty ring has only its anchor");
        };
        self.forget_shortcut(slot);
        self.unlink(anchor);
        self.nodes.remove(anchor);
        chunk
    }

    /// The chunk of a ring, if `id` is its anchor.
    pub(super) fn chunk_of(&self, id: NodeId) -> Option<u32> {
        if let Content::Anchor { chunk, .. } = self.node(id)?.content { Some(chunk) } else { None }
    }

    #[inline]
    pub(super) fn next(&self, id: NodeId) -> Option<NodeId> {
        // SAFETY: a link leads to a stored node.
        Some(unsafe { self.node(id)?.next.as_ref() }.id)
    }

    /// Whether the ring of `anchor` will take one more insert. If not, it must stop being its
    /// slot's last.
    #[inline]
    pub(super) fn admits_insert(&mut self, anchor: NodeId) -> bool {
        let Some(&mut Content::Anchor { slot, ref mut credit, .. }) = self.content_mut(anchor)
        else {
            return false;
        };
        let admits = *credit > 0;
        *credit = (*credit).clamp(1, MAX_CREDIT) - 1;
        if !admits {
            self.forget_shortcut(slot);
        }
        admits
    }

    /// Notes a move to the ring of `anchor`, which is its slot's last, and lets `relink` find it.
    pub(super) fn open_shortcut(&mut self, anchor: NodeId) {
        if let Some(&mut Content::Anchor { slot, ref mut credit, .. }) = self.content_mut(anchor) {
            *credit = credit.wrapping_add(INSERTS_A_MOVE);
            self.shortcuts[shortcut(slot)] = self.nodes.address(anchor).map(|link| (slot, link));
        }
    }

    fn forget_shortcut(&mut self, slot: u64) {
        self.shortcuts[shortcut(slot)] = None;
    }

    #[inline(always)]
    pub(super) fn has_shortcut(&self, slot: u64) -> bool {
        self.shortcuts[shortcut(slot)].is_some_and(|(known, _)| known == slot)
    }

    /// Puts `element` at the back of the ring of `anchor`.
    #[inline]
    pub(super) fn push(&mut self, anchor: NodeId, stamp: NonZeroU64, element: E) -> NodeId {
        let anchor = self.nodes.address(anchor).expect("the ring exists");
        let content = Content::Element(stamp, element);
        let (id, node) =
            self.nodes.insert(|id, own| Node { previous: own, next: own, content, id });
        // SAFETY: both are stored, and the new one is in no ring.
        unsafe { attach(node, anchor) };
        id
    }

    /// Moves node `id` to the back of the ring that `slot` has a shortcut to, and changes its
    /// element, if it has the stamp `old`. Returns the anchor of the ring that this emptied, if any.
    #[inline(always)]
    pub(super) fn relink(
        &mut self,
        id: NodeId,
        (old, new): (u64, NonZeroU64),
        slot: u64,
        change: impl FnOnce(&mut E),
    ) -> Option<Option<NodeId>> {
        let ((_, anchor), node) = (self.shortcuts[shortcut(slot)]?, self.nodes.address(id)?);
        // SAFETY: both are stored, and each borrow of one ends before the next use of a pointer.
        // Being an element, the node is not the anchor.
        unsafe {
            match &mut (*node.as_ptr()).content {
                Content::Element(stamp, element) if stamp.get() == old => {
                    *stamp = new;
                    change(element);
                }
                _ => return None,
            }
            if let Content::Anchor { credit, .. } = &mut (*anchor.as_ptr()).content {
                *credit = credit.wrapping_add(INSERTS_A_MOVE);
            }
            let alone = self.detach(node).filter(|&alone| alone != anchor);
            attach(node, anchor);
            Some(alone.map(|alone| alone.as_ref().id))
        }
    }

    /// Takes node `id` out of its ring. Returns the ring's anchor if it is now empty.
    #[inline]
    fn unlink(&mut self, id: NodeId) -> Option<NodeId> {
        let node = self.nodes.address(id)?;
        // SAFETY: the node is stored, and so are those that it is linked to.
        unsafe {
            // Pops go along the ring, and each would wait for memory.
            prefetch(node.as_ref().next.as_ref().next.as_ptr().cast());
            self.detach(node).map(|alone| alone.as_ref().id)
        }
    }

    /// Takes the element of node `id`, and gives the anchor of the ring that this emptied, if any.
    #[inline(always)]
    pub(super) fn take(&mut self, id: NodeId) -> Option<(E, Option<NodeId>)> {
        self.get(id)?;
        let emptied = self.unlink(id);
        match self.nodes.remove(id)?.content {
            Content::Element(_, element) => Some((element, emptied)),
            Content::Anchor { .. } => None,
        }
    }

    /// Links the neighbours of `node` to each other. Returns the neighbour if there is just one.
    ///
    /// # Safety
    ///
    /// `node` is stored. It must next be attached or freed, as its own links are out of date.
    #[inline(always)]
    unsafe fn detach(&mut self, node: Link<E>) -> Option<Link<E>> {
        if self.watched == Some(node) {
            self.watched = None;
        }
        // SAFETY: the node is stored, and so are those that it is linked to.
        unsafe {
            let Node { previous, next, .. } = *node.as_ptr();
            (*previous.as_ptr()).next = next;
            (*next.as_ptr()).previous = previous;
            (previous == next).then_some(next)
        }
    }

    /// The stamp and the element of node `id`, if it has them.
    #[inline]
    pub(super) fn get(&self, id: NodeId) -> Option<(u64, &E)> {
        match &self.node(id)?.content {
            Content::Element(stamp, element) => Some((stamp.get(), element)),
            Content::Anchor { .. } => None,
        }
    }

    #[inline]
    pub(super) fn get_mut(&mut self, id: NodeId) -> Option<&mut E> {
        if let Content::Element(_, element) = self.content_mut(id)? { Some(element) } else { None }
    }

    #[inline]
    pub(super) fn watch(&mut self, id: Option<NodeId>) {
        self.watched = id.and_then(|id| self.nodes.address(id));
    }

    #[inline]
    pub(super) fn watched(&self) -> Option<&E> {
        // SAFETY: the watched node is stored, and nothing changes it while `self` is shared.
        let node = unsafe { self.watched?.as_ref() };
        if let Content::Element(_, element) = &node.content { Some(element) } else { None }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.nodes.shrink_to_fit();
    }
}

/// Links `node` in before `anchor`.
///
/// # Safety
///
/// Both are stored and not borrowed, they differ, and no other node is linked to `node`.
#[inline(always)]
unsafe fn attach<E>(node: Link<E>, anchor: Link<E>) {
    // SAFETY: the two are stored, and so is the one before the anchor.
    unsafe {
        let last = std::mem::replace(&mut (*anchor.as_ptr()).previous, node);
        (*last.as_ptr()).next = node;
        ((*node.as_ptr()).previous, (*node.as_ptr()).next) = (last, anchor);
    }
}
