//! The tail's word, a reading of which is a ticket.
//!
//! ```text
//!  63 .. 47  46 .. 18    17      16 .. 0
//! | lookers | block   | closed | position |
//! ```
//!
//! An insert adds one to the position, and a call that only wants to look adds one to the lookers.
//! Either is then a *visitor* of the round, which is not recycled until all of them have left. So
//! nothing that draws a ticket needs a lock or a pin.

/// Visitors are counted modulo 2<sup>17</sup>, so fewer than that may be stalled in one round.
pub(super) const VISITOR_BITS: u32 = 17;
/// The bits of a block's number.
pub(super) const NUMBER_BITS: u32 = 29;

#[derive(Clone, Copy)]
pub(super) struct Ticket(pub(super) u64);

impl Ticket {
    pub(super) const INSERTER: u64 = 1;
    pub(super) const CLOSED: u64 = 1 << VISITOR_BITS;
    const BLOCK: u64 = Self::CLOSED << 1;
    /// It is at the top, so that it may wrap.
    pub(super) const LOOKER: u64 = Self::BLOCK << NUMBER_BITS;

    /// The tail once a round has begun in this block. Its starter has the first position.
    pub(super) fn followed_by(self, number: u32) -> Self {
        Self((self.0 & Self::CLOSED) + u64::from(number) * Self::BLOCK + Self::INSERTER)
    }

    #[inline]
    pub(super) fn position(self) -> usize {
        self.0 as usize % (1 << VISITOR_BITS)
    }

    /// As `position`, but past every cell if the log is closed.
    #[inline]
    pub(super) fn position_if_open(self) -> usize {
        (self.0 % Self::BLOCK) as usize
    }

    #[inline]
    pub(super) fn number(self) -> u32 {
        (self.0 / Self::BLOCK) as u32 % (1 << NUMBER_BITS)
    }

    #[inline]
    pub(super) fn is_closed(self) -> bool {
        self.0 & Self::CLOSED != 0
    }

    /// Whether no insert seems to have drawn between this one and a later reading of the tail.
    #[inline]
    pub(super) fn is_last_of(self, tail: u64) -> bool {
        tail as u16 == (self.0 + Self::INSERTER) as u16
    }

    /// How many had come to the round before this ticket.
    pub(super) fn visitors(self) -> u64 {
        self.position() as u64 + self.0 / Self::LOOKER
    }
}
