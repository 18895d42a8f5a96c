//! The types that can be priorities, and how each is turned into a 64-bit slot or key.

mod code;
mod compound;
mod grid;
mod numbers;
mod others;
mod rank;
#[cfg(test)]
mod tests;
mod times;
mod traits;

pub use others::ByOrd;
pub use rank::Rank;
pub use traits::Priority;
pub(crate) use traits::{Direction, common_fields, field_key, is_at_most, precedes};
