//! Where elements go in a slot that is mostly fed by postponing: rings of linked nodes.
//!
//! Moving an element between chunks spends a cell each time, and the few that stay behind pin the
//! rest. A node is only linked anew, so a timer that is postponed for ever keeps one place. Each
//! ring starts and ends at an *anchor*, a node without an element.
//!
//! Links are pointers, because a move touches five nodes. Only numbers leave this module, and each
//! is checked on its way in. The rule that the `unsafe` blocks rest on: **every pointer kept here
//! leads to a node that is stored in `nodes`.** A node is therefore taken out of its ring, and out
//! of `shortcuts`, `taken` and `watched`, before it is freed.

use super::blocks::Blocks;
use super::node::{Link, Node, NodeId, attach, detach};
use crate::prefetch::prefetch;

/// A ring takes this many inserts for each move, and saves up for at most the second number. Past
/// that its slot goes back to cells, which pop faster.
const INSERTS_A_MOVE: u32 = 4;
const MAX_CREDIT: u32 = 256;
/// Timers are postponed by a few fixed timeouts, and so to a few slots at a time.
const SHORTCUTS: usize = 16;

/// The chunk that stands for a ring which has just lost its last element, if one has.
pub(super) type Emptied = Option<u32>;

/// A slot, and the anchor of the ring that it ends with.
type Shortcut<E> = Option<(u64, Link<E>)>;

pub(super) struct Rings<E> {
    nodes: Blocks<Node<E>>,
    /// By `shortcut`.
    shortcuts: [Shortcut<E>; SHORTCUTS],
    /// The shortcut last asked for. With it, a move need not wait for its slot to be worked out.
    taken: Shortcut<E>,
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

#[inline(always)]
fn note_move<E>(anchor: &mut Node<E>) {
    if let Some(credit) = anchor.credit_mut() {
        *credit = credit.wrapping_add(INSERTS_A_MOVE);
    }
}

impl<E> Rings<E> {
    pub(super) const fn new() -> Self {
        let shortcuts = [None; SHORTCUTS];
        Self { nodes: Blocks::new(), shortcuts, taken: None, watched: None }
    }

    #[inline(always)]
    pub(super) fn node(&self, id: NodeId) -> Option<&Node<E>> {
        // SAFETY: the node is stored, and nothing changes it while `self` is shared.
        self.nodes.address(id).map(|node| unsafe { node.as_ref() })
    }

    #[inline]
    fn node_mut(&mut self, id: NodeId) -> Option<&mut Node<E>> {
        // SAFETY: the node is stored, and nothing else reaches it while `self` is borrowed.
        self.nodes.address(id).map(|mut node| unsafe { node.as_mut() })
    }

    #[inline]
    pub(super) fn get_mut(&mut self, id: NodeId) -> Option<&mut E> {
        self.node_mut(id)?.element_mut()
    }

    /// The node that follows node `id`.
    #[inline]
    pub(super) fn next(&self, id: NodeId) -> Option<&Node<E>> {
        // SAFETY: a link leads to a stored node, and nothing changes it while `self` is shared.
        Some(unsafe { self.node(id)?.next().as_ref() })
    }

    /// Starts an empty ring, for which `chunk` stands, and returns its anchor.
    pub(super) fn start(&mut self, chunk: u32) -> NodeId {
        self.nodes.insert(|id, own| Node::anchor(id, own, chunk)).0
    }

    /// Frees an empty ring of `slot`.
    pub(super) fn end(&mut self, anchor: NodeId, slot: u64) {
        self.forget_shortcut(slot);
        self.watched = None;
        debug_assert!(self.next(anchor).is_some_and(|next| next.id == anchor));
        self.nodes.remove(anchor);
    }

    /// Whether the ring of `anchor`, which `slot` ends with, will take one more insert. If not, it
    /// must stop being the slot's last.
    #[inline]
    pub(super) fn admits_insert(&mut self, anchor: NodeId, slot: u64) -> bool {
        let Some(credit) = self.node_mut(anchor).and_then(Node::credit_mut) else { return false };
        let admits = *credit > 0;
        *credit = (*credit).clamp(1, MAX_CREDIT) - 1;
        if !admits {
            self.forget_shortcut(slot);
        }
        admits
    }

    /// Notes a move to the ring of `anchor`, which `slot` ends with, and takes its shortcut.
    pub(super) fn open_shortcut(&mut self, anchor: NodeId, slot: u64) {
        self.node_mut(anchor).into_iter().for_each(note_move);
        self.taken = self.nodes.address(anchor).map(|link| (slot, link));
        self.shortcuts[shortcut(slot)] = self.taken;
    }

    fn forget_shortcut(&mut self, slot: u64) {
        (self.shortcuts[shortcut(slot)], self.taken) = (None, None);
    }

    /// Returns whether `slot` has one.
    #[inline(always)]
    pub(super) fn take_shortcut(&mut self, slot: u64) -> bool {
        let fits = |shortcut: Shortcut<E>| shortcut.is_some_and(|(known, _)| known == slot);
        if fits(self.taken) {
            return true;
        }
        self.taken = self.shortcuts[shortcut(slot)];
        fits(self.taken)
    }

    /// Puts `element` at the back of the ring of `anchor`.
    #[inline]
    pub(super) fn push(&mut self, anchor: NodeId, stamp: u64, element: E) -> NodeId {
        let anchor = self.nodes.address(anchor).expect("the ring exists");
        let (id, node) = self.nodes.insert(|id, own| Node::new(id, own, stamp, element));
        // SAFETY: both are stored, and the new one is in no ring.
        unsafe { attach(node, anchor) };
        id
    }

    /// Moves node `id` to the back of the ring whose shortcut was taken last, and changes its
    /// element, if it has the stamp `old`.
    #[inline(always)]
    pub(super) fn relink(
        &mut self,
        id: NodeId,
        (old, new): (u64, u64),
        change: impl FnOnce(&mut E),
    ) -> Option<Emptied> {
        let ((_, anchor), mut node) = (self.taken?, self.nodes.address(id)?);
        // SAFETY: both are stored, and each borrow of one ends before the next use of a pointer.
        // Having an element, the node is not the anchor.
        unsafe {
            change(node.as_mut().restamp(old, new)?);
            note_move(&mut *anchor.as_ptr());
            self.unwatch(node);
            let alone = detach(node).filter(|&alone| alone != anchor);
            attach(node, anchor);
            Some(alone.and_then(|alone| alone.as_ref().chunk()))
        }
    }

    /// Takes the element of node `id`, if it has the stamp `stamp`.
    #[inline(always)]
    pub(super) fn take(&mut self, id: NodeId, stamp: u64) -> Option<(E, Emptied)> {
        let node = self.nodes.address(id)?;
        // SAFETY: the node is stored.
        unsafe { if node.as_ref().stamp() == stamp { self.take_at(node) } else { None } }
    }

    /// Takes the first element of the ring of `anchor`.
    #[inline(always)]
    pub(super) fn take_first(&mut self, anchor: NodeId) -> Option<(E, Emptied)> {
        // SAFETY: a link leads to a stored node.
        unsafe { self.take_at(self.node(anchor)?.next()) }
    }

    /// # Safety
    ///
    /// `node` is stored.
    #[inline(always)]
    unsafe fn take_at(&mut self, node: Link<E>) -> Option<(E, Emptied)> {
        self.unwatch(node);
        // SAFETY: the node is stored, and so are those that it is linked to. Having an element, it
        // is in no shortcut. It is freed once it is detached.
        let (id, emptied) = unsafe {
            node.as_ref().element()?;
            // Pops go along the ring, and each would wait for memory.
            prefetch(node.as_ref().next().as_ref().next().as_ptr().cast());
            (node.as_ref().id, detach(node).and_then(|alone| alone.as_ref().chunk()))
        };
        Some((self.nodes.remove(id)?.into_element()?, emptied))
    }

    /// Watches the first node of the ring of `anchor`, or none.
    #[inline]
    pub(super) fn watch_first(&mut self, anchor: Option<NodeId>) {
        self.watched = anchor.and_then(|anchor| self.node(anchor)).map(Node::next);
    }

    #[inline(always)]
    fn unwatch(&mut self, node: Link<E>) {
        if self.watched == Some(node) {
            self.watched = None;
        }
    }

    #[inline]
    pub(super) fn watched(&self) -> Option<&E> {
        // SAFETY: the watched node is stored, and nothing changes it while `self` is shared.
        unsafe { self.watched?.as_ref() }.element()
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.nodes.shrink_to_fit();
    }
}
