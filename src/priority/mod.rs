//! The types that can be priorities, and how each is turned into a 64-bit slot or key.

mod code;
mod compound;
mod grid;
mod numbers;
mod rank;
#[cfg(test)]
mod tests;
mod times;
mod traits;

pub use rank::Rank;
pub use traits::Priority;
pub(crate) use traits::{Direction, is_at_most, precedes};
