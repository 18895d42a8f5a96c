//! Where an element is, and how a handle says so.

use super::arena::ChunkId;
use super::node::NodeId;
use crate::handle::Handle;

/// Stands where a handle has its cell, to say that it names a node.
const NODE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(in crate::queue) enum Place {
    Cell(ChunkId, u32),
    Node(NodeId),
}

impl Place {
    #[inline]
    pub(super) fn of(handle: Handle) -> Self {
        match ((handle.place >> 32) as u32, handle.place as u32) {
            (node, NODE) => Self::Node(node),
            (chunk, cell) => Self::Cell(chunk, cell),
        }
    }

    /// `stamp` is that of the chunk or the node.
    #[inline]
    pub(super) fn handle(self, stamp: u64) -> Handle {
        let (id, cell) = match self {
            Self::Cell(chunk, cell) => (chunk, cell),
            Self::Node(node) => (node, NODE),
        };
        Handle { stamp, place: u64::from(id) << 32 | u64::from(cell) }
    }
}
