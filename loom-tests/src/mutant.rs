//! Weakens orderings of the shipped source at run time, for `.ci/mutate-orderings`.
//!
//! `MRPQ_MUTANTS` holds a list such as `table/slot.rs:75:28:0:acquire`: a call, which of its
//! orderings, and what that loses (`acquire`, `release` or `all`). A fence that loses all is left
//! out. With `MRPQ_SITES` set, each model prints the calls that its racers reached.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::env;
use std::panic::Location;
use std::sync::LazyLock;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

struct Mutant {
    file: String,
    position: (u32, u32),
    argument: usize,
    loses: Ordering,
}

impl Mutant {
    fn parse(text: &str) -> Option<Self> {
        let fields: Vec<_> = text.split(':').collect();
        let [file, line, column, argument, loses] = fields[..] else { return None };
        let loses = match loses {
            "acquire" => Acquire,
            "release" => Release,
            "all" => SeqCst,
            _ => return None,
        };
        let position = (line.parse().ok()?, column.parse().ok()?);
        Some(Self { file: file.into(), position, argument: argument.parse().ok()?, loses })
    }

    fn weaken(&self, ordering: Ordering) -> Ordering {
        match (ordering, self.loses) {
            (AcqRel, Acquire) => Release,
            (AcqRel, Release) => Acquire,
            _ => Relaxed,
        }
    }
}

static MUTANTS: LazyLock<Vec<Mutant>> = LazyLock::new(|| {
    let parse = |text| Mutant::parse(text).unwrap_or_else(|| panic!("`{text}` is not a mutant"));
    env::var("MRPQ_MUTANTS").unwrap_or_default().split_whitespace().map(parse).collect()
});
static LISTS_SITES: LazyLock<bool> = LazyLock::new(|| env::var_os("MRPQ_SITES").is_some());

thread_local!(static SITES: RefCell<BTreeSet<(u32, u32, &'static str)>> = RefCell::default());

/// The ordering to use where the caller has `written` one.
#[track_caller]
pub(crate) fn ordering(argument: usize, written: Ordering) -> Ordering {
    let site = Location::caller();
    let position = (site.line(), site.column());
    if *LISTS_SITES && written != Relaxed {
        SITES.with_borrow_mut(|sites| sites.insert((site.line(), site.column(), site.file())));
    }
    let applies = |mutant: &&Mutant| {
        (mutant.position, mutant.argument) == (position, argument)
            && site.file().ends_with(&mutant.file)
    };
    MUTANTS.iter().filter(applies).fold(written, |ordering, mutant| mutant.weaken(ordering))
}

/// Whether `MRPQ_SKIM` is set. A model then has one preemption fewer, and may miss outcomes.
pub(crate) fn is_skimming() -> bool {
    env::var_os("MRPQ_SKIM").is_some()
}

pub(crate) fn print_sites() {
    for (line, column, file) in SITES.take() {
        println!("site {file}:{line}:{column}");
    }
}

/// Whether `MRPQ_FAULT` names this fault, which `.ci/mutate-logic` has written into the source.
pub(crate) fn is_on(fault: &str) -> bool {
    static FAULT: LazyLock<String> = LazyLock::new(|| env::var("MRPQ_FAULT").unwrap_or_default());
    *FAULT == fault
}
