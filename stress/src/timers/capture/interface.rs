//! A pcapng interface: its link type, and how its packets count time.

use std::ops::Range;

use super::options;
use super::records::{NANOS_A_SECOND, Records, Stop};

const MICROSECONDS: u8 = 6;
/// Set in a unit that is a negative power of 2, not of 10.
const BINARY_UNIT: u8 = 0x80;

pub(super) struct Interface {
    pub(super) link_type: u16,
    pub(super) snapshot_bytes: u32,
    ticks_a_second: u128,
    offset_nanos: i128,
}

impl Interface {
    pub(super) const OPTIONS_OFFSET: usize = 16;

    /// From a whole description block, which is long enough to have options.
    pub(super) fn new(records: &Records) -> Result<Self, Stop> {
        let (mut unit, mut seconds, mut nanos) = (None, None, None);
        options::for_each(records, Self::OPTIONS_OFFSET, |code, value| match code {
            9 => set_once(&mut unit, "if_tsresol", records, value),
            14 => set_once(&mut seconds, "if_tsoffset", records, value),
            19 => set_once(&mut nanos, "if_tsoffset_ns", records, value),
            _ => Ok(()),
        })?;
        let unit = unit.map_or(MICROSECONDS, u8::from_be_bytes);
        let base: u128 = if unit & BINARY_UNIT == 0 { 10 } else { 2 };
        let (seconds, nanos) =
            (seconds.map_or(0, i64::from_be_bytes), nanos.map_or(0, i32::from_be_bytes));
        Ok(Self {
            link_type: records.u16_at(8),
            snapshot_bytes: match records.u32_at(12) {
                0 => u32::MAX,
                limit => limit,
            },
            ticks_a_second: base.saturating_pow(u32::from(unit & !BINARY_UNIT)),
            offset_nanos: i128::from(seconds) * i128::from(NANOS_A_SECOND) + i128::from(nanos),
        })
    }

    /// Nanoseconds since 1970, if they are below 2^63.
    pub(super) fn timestamp(&self, ticks: u64) -> Option<u64> {
        let nanos = u128::from(ticks) * u128::from(NANOS_A_SECOND) / self.ticks_a_second;
        i64::try_from(nanos.checked_add_signed(self.offset_nanos)?).ok().map(i64::unsigned_abs)
    }
}

/// A time option of the wrong length, or with two values, would leave every timestamp in doubt.
fn set_once<const BYTES: usize>(
    option: &mut Option<[u8; BYTES]>,
    name: &str,
    records: &Records,
    value: Range<usize>,
) -> Result<(), Stop> {
    if value.len() != BYTES {
        let cause = format!("has an `{name}` option whose length is {}, not {BYTES}", value.len());
        return Err(records.damaged(&cause));
    }
    let value = records.field(value.start);
    if *option.get_or_insert(value) != value {
        return Err(records.damaged(&format!("has two `{name}` options that disagree")));
    }
    Ok(())
}
