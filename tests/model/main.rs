//! What one thread can see of the contract, checked on `Queue` and on the channel alike.

/// Turns each `fn(Kind)` into a test of each queue.
macro_rules! test_both {
    ($($test:ident),* $(,)?) => {
        mod queue {
            $(#[test] fn $test() { super::$test(crate::subject::Kind::Queue) })*
        }
        mod channel {
            $(#[test] fn $test() { super::$test(crate::subject::Kind::Channel) })*
        }
    };
}

mod collection;
mod config;
mod draw;
mod every_type;
mod handles;
mod more_priorities;
mod oracle;
mod order;
mod priorities;
mod random;
mod stable;
mod subject;
mod values;
mod wrong_rank;
