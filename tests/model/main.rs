//! What one thread can see of the contract, checked on `Queue` and on the channel alike.
#![cfg_attr(mrpq_sanitize, allow(dead_code))]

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
// It repeats the same unsafe code for each type, which takes a sanitizer minutes.
#[cfg(not(mrpq_sanitize))]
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
