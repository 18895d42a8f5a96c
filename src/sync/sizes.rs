//! Sizes and thresholds, which a model shrinks.

/// Slots in a range: the bits of its occupancy word.
pub(crate) const RANGE_SLOTS: usize = 64;
/// Children of a node, in each of the trees. A power of two.
pub(crate) const FAN_OUT: usize = 16;
/// A ring with at most this many positions keeps its empty ranges for reuse.
pub(crate) const KEPT_RANGES: u64 = 128;
/// The most positions in a ring, which bounds what its tree keeps. A power of two.
pub(crate) const MOST_RANGES: u64 = 4096;
/// Segments or blocks named by one page of a directory.
pub(crate) const PAGE_ENTRIES: usize = 32;
/// Entries in a new lane's table of open segments. A power of two.
pub(crate) const FIRST_OPEN_SEGMENTS: usize = 16;
/// The most cells in a block of the log: what fits in its round's word beside a count and a flag.
pub(crate) const BLOCK_CELLS: usize = 56;
/// The cells of a log's first blocks.
pub(crate) const FIRST_BLOCK_CELLS: usize = 18;
/// How long an insert first stands back: for one that is starting a round, or keeps meeting it.
pub(crate) const CONTENTION_SPINS: u32 = 64;
/// The rounds that the reader may lag by before inserts ask it to look, and before they summarise.
pub(crate) const NUDGING_LAG: u64 = 12;
pub(crate) const SUMMARY_LAG: u64 = 16;
/// The most rounds that one look takes in, if that is all there are.
pub(crate) const INTAKE_ROUNDS: u64 = 36;
/// The reader takes a snapshot at every call while its order is shorter than this.
pub(crate) const POLLED_LENGTH: usize = 48;
/// Blocks' worth of removed cells that are not worth tidying away.
pub(crate) const UNTIDY_BLOCKS: usize = 4;
/// The most elements that a channel still sorts, and drops one by one, when its consumer is dropped.
pub(crate) const DROPPED_IN_ORDER: usize = 4096;
/// Items in the first bucket of a growing array. A power of two.
pub(crate) const FIRST_BUCKET: usize = 8;
/// Buckets that such an array holds itself, without another allocation to find them in.
pub(crate) const NEAR_BUCKETS: usize = 4;
