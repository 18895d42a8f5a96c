//! Which priorities a queue accepts, and how it cuts them into slots.

use std::fmt;
use std::ops::Range;

use crate::error::{ConfigError, MAX_SLOTS, Refusal};
use crate::priority::{Direction, Priority};

/// The resolution, table and bound of a [`channel`](crate::channel) or a [`Queue`](crate::Queue).
///
/// The default is [`exact`](Self::exact), which needs no settings. With a resolution, a priority
/// `p` belongs to slot `floor((p - origin) / resolution)`. A lower slot always leaves first, and
/// priorities inside one slot are not compared, which is faster where many share a slot.
///
/// | config | priorities accepted | order | suits |
/// |---|---|---|---|
/// | [`exact`](Self::exact) | all | full, and stable | any use |
/// | [`fixed`](Self::fixed) | those in the range | by slot | a known range, such as levels |
/// | [`sliding`](Self::sliding) | all | by slot | many priorities that move on, such as deadlines |
/// | [`sparse`](Self::sparse) | all | by slot | priorities with no range to speak of |
///
/// ```
/// use mrpq::Config;
/// use std::time::{Duration, Instant};
///
/// // Any cost at all, in full order.
/// let costs = Config::<f64>::exact();
/// assert_eq!(costs.resolution(), 0.0);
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
///
/// # Ranges and resolutions
///
/// A range runs in the priority's own order and leaves out its end. So `Reverse(100)..Reverse(0)`
/// holds 100 down to 1, and its first slot of 10 holds 100 down to 91. No range holds an enum's
/// last level: use `sliding` or `exact` for those. The range of a tuple or of a
/// [`Rank`](crate::Rank) counts the slot of its end, which lower priorities may share.
///
/// A float's distance from the origin is rounded to an `f64`, so a resolution can be too fine for
/// its origin: on `sparse(1e17, 1.0)`, 0.0 and 7.0 share a slot. Keep the origin within
/// 2<sup>52</sup> slots of the priorities, or use [`exact`](Self::exact), which never rounds.
#[derive(Clone, Copy)]
pub struct Config<P: Priority> {
    table: Table<P>,
    resolution: P::Step,
    first_slot: u64,
    /// Zero if there is no window.
    slots: u64,
    stable: bool,
    capacity: Option<usize>,
}

/// What each kind of table needs to find a slot.
#[derive(Clone, Copy)]
enum Table<P: Priority> {
    Exact {
        base: P::KeyBase,
    },
    Grid {
        kind: TableKind,
        grid: P::Grid,
        origin: P,
        /// The end of the range; the origin again for a sparse table.
        end: P,
    },
}

/// The paper's three tables, and none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TableKind {
    Fixed,
    Sliding,
    Sparse,
    Exact,
}

impl<P: Priority> Config<P> {
    /// Full order with no settings: every distinct priority is a slot of its own.
    ///
    /// `pop` returns a least priority, to the last bit or nanosecond, and `pop_due` returns nothing
    /// only when nothing is due. Equal priorities, such as `0.0` and `-0.0`, are
    /// [`stable`](Self::stable). Only NaN is refused.
    ///
    /// ```
    /// use mrpq::{Config, Queue};
    /// use std::cmp::Reverse;
    ///
    /// // The highest score first, and the cheapest among those.
    /// let mut queue = Queue::new(Config::exact());
    /// queue.insert((Reverse(7u32), 2.5), "dear")?;
    /// queue.insert((Reverse(7), 0.5), "cheap")?;
    /// queue.insert((Reverse(3), 0.1), "poor")?;
    /// assert_eq!(queue.pop(), Some(((Reverse(7), 0.5), "cheap")));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn exact() -> Self {
        Self {
            table: Table::Exact { base: P::key_base() },
            resolution: P::ZERO_STEP,
            first_slot: 0,
            slots: 0,
            stable: true,
            capacity: None,
        }
    }

    /// A table that accepts only the priorities in `range`, whose start is the origin.
    ///
    /// If the resolution does not divide the range, the last slot is shorter.
    ///
    /// # Errors
    ///
    /// If the resolution is not positive and finite, or the range is empty, starts at an infinity
    /// or holds more than 2<sup>24</sup> slots, or the type of priority has no slots.
    pub fn fixed(range: Range<P>, resolution: P::Step) -> Result<Self, ConfigError> {
        Self::on_grid(TableKind::Fixed, range, resolution)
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
        Self::on_grid(TableKind::Sliding, range, resolution)
    }

    /// A table that accepts every priority, has no window, and keeps only its occupied slots.
    ///
    /// # Errors
    ///
    /// If the resolution is not positive and finite, the origin is not finite, or the type of
    /// priority has no slots.
    pub fn sparse(origin: P, resolution: P::Step) -> Result<Self, ConfigError> {
        Self::on_grid(TableKind::Sparse, origin..origin, resolution)
    }

    fn on_grid(kind: TableKind, range: Range<P>, resolution: P::Step) -> Result<Self, ConfigError> {
        let Range { start: origin, end } = range;
        let grid = P::grid_from(origin, resolution, Direction::Up)?;
        if P::holds_nan(origin) {
            return Err(ConfigError::InvalidOrigin);
        }
        let first_slot = P::slot_on(&grid, origin, Direction::Up);
        let slots = if kind == TableKind::Sparse {
            0
        } else if range.is_empty() || P::holds_nan(end) {
            return Err(ConfigError::EmptyRange);
        } else {
            // Only a `Rank` that falls as its type rises ends before it starts.
            let last_slot = P::last_slot_before(&grid, end, Direction::Up);
            last_slot.checked_sub(first_slot).ok_or(ConfigError::EmptyRange)?.saturating_add(1)
        };
        if slots > MAX_SLOTS {
            return Err(ConfigError::TooManySlots);
        }
        let table = Table::Grid { kind, grid, origin, end };
        Ok(Self { table, resolution, first_slot, slots, stable: false, capacity: None })
    }

    /// Makes each slot first in, first out between threads too: if one insert returned before
    /// another began, and they share a slot, the first leaves first.
    ///
    /// Use it where one sender moves between threads, as an async task does. A channel's inserts
    /// then all draw from one counter, even those into busy slots. An [`exact`](Self::exact) config
    /// and a [`Queue`](crate::Queue) are always stable.
    ///
    /// ```
    /// let levels = mrpq::Config::fixed(0u8..8, 1)?.stable();
    /// assert_eq!(levels.resolution(), 1);
    /// # Ok::<(), mrpq::ConfigError>(())
    /// ```
    #[must_use]
    pub fn stable(self) -> Self {
        Self { stable: true, ..self }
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

    /// The width of a slot, which is zero for an [`exact`](Self::exact) config.
    #[must_use]
    pub fn resolution(&self) -> P::Step {
        self.resolution
    }

    pub(crate) fn kind(&self) -> TableKind {
        match self.table {
            Table::Exact { .. } => TableKind::Exact,
            Table::Grid { kind, .. } => kind,
        }
    }

    #[inline]
    pub(crate) fn is_exact(&self) -> bool {
        matches!(self.table, Table::Exact { .. })
    }

    #[inline]
    pub(crate) fn is_stable(&self) -> bool {
        self.stable
    }

    /// The origin's slot, where the window starts.
    pub(crate) fn first_slot(&self) -> u64 {
        self.first_slot
    }

    /// How many slots the window has: none if the config is sparse or exact.
    pub(crate) fn slots(&self) -> u64 {
        self.slots
    }

    /// The slot of `priority`, or why no queue of this config takes it. On an exact config it is a
    /// key, which never falls as the priority rises.
    ///
    /// It may run a user's `Rank` and `Ord`, which may panic or answer differently each time. Call
    /// it before changing anything, under no lock, and keep the answer.
    #[inline]
    pub(crate) fn slot(&self, priority: P) -> Result<u64, Refusal> {
        if P::holds_nan(priority) {
            return Err(Refusal::NotANumber);
        }
        match &self.table {
            Table::Exact { base } => Ok(P::key_from(base, priority)),
            Table::Grid { kind, grid, origin, end } => {
                let slot = P::slot_on(grid, priority, Direction::Up);
                if *kind != TableKind::Fixed {
                    Ok(slot)
                } else if *origin <= priority && priority < *end {
                    // A float just below the end can round up into the slot after the last, and a
                    // wrong `Rank` can land anywhere.
                    Ok(slot.min(self.first_slot + (self.slots - 1)).max(self.first_slot))
                } else {
                    Err(Refusal::OutOfRange)
                }
            }
        }
    }
}

/// The same as [`Config::exact`].
impl<P: Priority> Default for Config<P> {
    fn default() -> Self {
        Self::exact()
    }
}

impl<P: Priority> fmt::Debug for Config<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Config");
        fields.field("table", &self.kind());
        match self.table {
            Table::Exact { .. } => &mut fields,
            Table::Grid { kind: TableKind::Sparse, origin, .. } => fields.field("origin", &origin),
            Table::Grid { origin, end, .. } => fields.field("range", &(origin..end)),
        };
        fields.field("resolution", &self.resolution);
        if self.is_stable() {
            fields.field("stable", &true);
        }
        fields.field("capacity", &self.capacity).finish()
    }
}
