//! The rules that a history must keep, and the breaches found.

use std::collections::BTreeMap;
use std::fmt::Arguments;

use serde::Serialize;

use super::call::Call;

const MOST_EXAMPLES: usize = 3;

/// A way to break a promise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Rule {
    Lost,
    Duplicated,
    Corrupted,
    SkippedLowerSlot,
    ThreadOrder,
    StableOrder,
    FalseEmpty,
    Early,
    Overdue,
    FalseSpent,
    OverBound,
    FalseFull,
    WrongRange,
    WrongClose,
    /// `len` was not exact, though no other call was under way.
    WrongLen,
    /// `len` left out an element that was queued throughout the call.
    ShortLen,
    /// `len` counted an element that a pop could not yet take.
    EarlyLen,
    /// A pool's front stayed through more of one worker's pops than is promised.
    Neglected,
    /// A pool ended while it held an element, or while an end could still insert.
    EarlyEnd,
}

#[derive(Default, Serialize)]
pub struct Breaches {
    counts: BTreeMap<Rule, u64>,
    /// The first few breaches of each rule.
    pub examples: Vec<String>,
}

impl Breaches {
    pub fn note(&mut self, rule: Rule, call: &Call, why: Arguments<'_>) {
        let count = self.counts.entry(rule).or_default();
        *count += 1;
        if *count <= MOST_EXAMPLES as u64 {
            let Call { thread, span, action } = call;
            let (start, end) = (span.start, span.end);
            self.examples
                .push(format!("{rule:?}: thread {thread}, ticks {start}-{end}, {action:?}: {why}"));
        }
    }

    pub fn count(&self, rule: Rule) -> u64 {
        self.counts.get(&rule).copied().unwrap_or(0)
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    pub fn summary(&self) -> String {
        let counts: Vec<_> =
            self.counts.iter().map(|(rule, count)| format!("{count} {rule:?}")).collect();
        if counts.is_empty() { "every rule was kept".into() } else { counts.join(", ") }
    }
}
