//! Which priorities a queue accepts, and how it cuts them into slots.

use std::fmt;
use std::ops::Range;

use crate::error::{ConfigError, Refusal};
use crate::priority::Priority;

/// The most slots that a table may have.
pub(crate) const MAX_SLOTS: u64 = 1 << 24;

/// The resolution, table and bound of a [`channel`](crate::channel) or a [`Queue`](crate::Queue).
///
/// A priority `p` belongs to slot `floor((p - origin) / resolution)`. A lower slot always leaves
/// first, and priorities inside one slot are not compared.
///
/// | table | priorities accepted | cost of an insert |
/// |---|---|---|
/// | [`fixed`](Self::fixed) | those in the range | O(1) |
/// | [`sliding`](Self::sliding) | all | O(1) in the window, O(log r) outside |
/// | [`sparse`](Self::sparse) | all | O(log r), for r occupied slots |
///
/// ```
/// use mrpq::Config;
/// use std::time::{Duration, Instant};
///
/// // Eight priority levels, with room for a thousand elements.
/// let levels = Config::fixed(0u8..8, 1)?.bounded(1000);
/// assert_eq!(levels.capacity(), Some(1000));
///
/// // Deadlines to the millisecond, most of them within the coming minute.
/// let now = Instant::now();
/// let deadlines = Config::sliding(now..now + Duration::from_secs(60), Duration::from_millis(1))?;
/// assert_eq!(deadlines.resolution(), Duration::from_millis(1));
/// # Ok::<(), mrpq::ConfigError>(())
/// ```
#[derive(Clone, Copy)]
pub struct Config<P: Priority> {
    kind: TableKind,
    origin: P,
    /// The end of the range; the origin again for a sparse table.
    end: P,
    resolution: P::Step,
    grid: P::Grid,
    first_slot: u64,
    /// Zero for a sparse table.
    slots: u64,
    capacity: Option<usize>,
}

/// The paper's three tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TableKind {
    Fixed,
    Sliding,
    Sparse,
}

impl<P: Priority> Config<P> {
    /// A table that accepts only the priorities in `range`, whose start is the origin.
    ///
    /// If the resolution does not divide the range, the last slot is shorter.
    ///
    /// # Errors
    ///
    /// If the resolution is not positive and finite, or the range is empty, starts at an infinity
    /// or holds more than 2<sup>24</sup> slots.
    pub fn fixed(range: Range<P>, resolution: P::Step) -> Result<Self, ConfigError> {
        Self::over(TableKind::Fixed, range, resolution)
    }

    /// A table that accepts every priority, and is fastest inside a window that follows the
    /// consumer. `range` is the window's first position, and its start is the origin.
    ///
    /// The window never changes a result: an element outside it leaves in its true slot's order.
    ///
    /// # Errors
    ///
    /// As for [`fixed`](Self::fixed).
    pub fn sliding(range: Range<P>, resolution: P::Step) -> Result<Self, ConfigError> {
        Self::over(TableKind::Sliding, range, resolution)
    }

    /// A table that accepts every priority and keeps its occupied slots in an ordered map.
    ///
    /// # Errors
    ///
    /// If the resolution is not positive and finite, or the origin is not finite.
    pub fn sparse(origin: P, resolution: P::Step) -> Result<Self, ConfigError> {
        let grid = P::grid_from(origin, resolution)?;
        Ok(Self {
            kind: TableKind::Sparse,
            origin,
            end: origin,
            resolution,
            grid,
            first_slot: P::slot_on(&grid, origin),
            slots: 0,
            capacity: None,
        })
    }

    fn over(kind: TableKind, range: Range<P>, resolution: P::Step) -> Result<Self, ConfigError> {
        let base = Self::sparse(range.start, resolution)?;
        if range.is_empty() {
            return Err(ConfigError::EmptyRange);
        }
        let slots =
            (P::last_slot_before(&base.grid, range.end) - base.first_slot).saturating_add(1);
        if slots > MAX_SLOTS {
            return Err(ConfigError::TooManySlots);
        }
        Ok(Self { kind, end: range.end, slots, ..base })
    }

    /// Limits the queue to `capacity` elements. With zero, it is always full.
    ///
    /// A channel never exceeds it. An element counts from the start of its insert to the end of the
    /// call that takes it, so calls that are under way can be what makes a channel full.
    #[must_use]
    pub fn bounded(self, capacity: usize) -> Self {
        Self { capacity: Some(capacity), ..self }
    }

    /// The most elements that the queue may hold, if it is bounded.
    #[must_use]
    pub fn capacity(&self) -> Option<usize> {
        self.capacity
    }

    /// The width of a slot.
    #[must_use]
    pub fn resolution(&self) -> P::Step {
        self.resolution
    }

    pub(crate) fn kind(&self) -> TableKind {
        self.kind
    }

    /// The origin's slot, where the window starts.
    pub(crate) fn first_slot(&self) -> u64 {
        self.first_slot
    }

    /// How many slots the window has.
    pub(crate) fn slots(&self) -> u64 {
        self.slots
    }

    /// The slot of `priority`, or why no queue of this config takes it.
    #[inline]
    pub(crate) fn slot(&self, priority: P) -> Result<u64, Refusal> {
        if priority.partial_cmp(&priority).is_none() {
            return Err(Refusal::NotANumber);
        }
        let slot = P::slot_on(&self.grid, priority);
        if self.kind != TableKind::Fixed {
            Ok(slot)
        } else if self.origin <= priority && priority < self.end {
            // A float just below the end can round up into the slot after the last.
            Ok(slot.min(self.first_slot + (self.slots - 1)))
        } else {
            Err(Refusal::OutOfRange)
        }
    }
}

impl<P: Priority> fmt::Debug for Config<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Config");
        fields.field("table", &self.kind);
        match self.kind {
            TableKind::Sparse => fields.field("origin", &self.origin),
            _ => fields.field("range", &(self.origin..self.end)),
        };
        fields.field("resolution", &self.resolution).field("capacity", &self.capacity).finish()
    }
}
