//! The options at the end of a pcapng block: each a code, a length, and a padded value.

use std::ops::Range;

use super::records::{Records, Stop};

const END_OF_OPTIONS: u16 = 0;

/// Gives `each` the code of every option from `offset` on, and where its value lies in the block.
pub(super) fn for_each(
    records: &Records,
    mut offset: usize,
    mut each: impl FnMut(u16, Range<usize>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    // Both are multiples of 4, so there is room for a code and a length wherever they differ.
    let end = records.bytes.len() - 4;
    while offset < end && records.u16_at(offset) != END_OF_OPTIONS {
        let (code, length) = (records.u16_at(offset), usize::from(records.u16_at(offset + 2)));
        let value = offset + 4..offset + 4 + length;
        if value.end > end {
            let cause = format!("has an option {code} of {length} bytes, longer than its block");
            return Err(records.damaged(&cause));
        }
        offset = value.end.next_multiple_of(4);
        each(code, value)?;
    }
    Ok(())
}

/// For options that are of no use here. One that overruns shows that the block's lengths are wrong.
pub(super) fn check(records: &Records, offset: usize) -> Result<(), Stop> {
    for_each(records, offset, |_, _| Ok(()))
}
