//! The paper's own layout, and the costs in its Table 1.

mod costs;
mod layout;

pub use costs::{Costs, OPERATIONS, QUEUES, Size};
pub use layout::{Link, PaperQueue};
