//! The map: a queue held at one depth and one density, in each of three threadings.

pub(crate) mod heap;
mod input;
mod modes;
mod queues;

use std::cell::LazyCell;
use std::rc::Rc;

use mrpq::{Config, Priority, Rank};

use super::threads;
use crate::{Case, Settings};
use heap::Sequence;
use input::{Draws, Input};
pub use modes::Mode;
use queues::{FedHeap, Fifo, LockedHeap, Ours, Subject};

/// How many elements are queued.
pub const DEPTHS: [usize; 5] = [0, 32, 1024, 32_768, 1 << 20];
/// Priorities rise by 64 an insert, so these put 1/64, 1, 16 and 1,024 elements in a slot.
const RESOLUTIONS: [u64; 4] = [1, 64, 1024, 65_536];

/// The cells of the map and of its two variants, each named `GROUP/MODE/DEPTH/COLUMN`.
pub fn cases(settings: Settings) -> Vec<Case> {
    let rows = |group: &'static str, modes: &[Mode], depths: &[usize]| {
        let rows =
            |&mode: &Mode| depths.iter().map(move |&depth| Row { group, mode, depth, settings });
        Vec::from_iter(modes.iter().flat_map(rows))
    };
    let mut cases = Vec::new();
    for row in rows("map", &Mode::ALL, &DEPTHS) {
        cases.extend(RESOLUTIONS.map(|resolution| row.slotted(resolution)));
        cases.extend([row.exact(), row.levels()]);
    }
    // A queue tuned to the map's own points would show it here.
    for row in rows("between", &Mode::ALL, &[6, 180, 6000, 180_000]) {
        cases.extend([8, 256, 8192].map(|resolution| heap_only(row.slotted(resolution))));
        cases.push(heap_only(row.case::<u64, ()>("changing", |draws| draws.changing(65_536))));
    }
    // Priorities that a 64-bit key hardly sorts, so that comparison has to.
    for row in rows("compared", &[Mode::Pair], &[32, 1 << 20]) {
        cases.extend([row.tuple(), row.constant_rank()].map(heap_only));
    }
    cases
}

fn heap_only(mut case: Case) -> Case {
    case.contenders.truncate(2);
    case
}

/// A priority whose rank says nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Unranked(u64);

impl Rank for Unranked {
    fn rank(&self) -> u64 {
        0
    }
}

/// The cases of one threading and one depth.
#[derive(Clone, Copy)]
struct Row {
    group: &'static str,
    mode: Mode,
    depth: usize,
    settings: Settings,
}

impl Row {
    fn slotted(self, resolution: u64) -> Case {
        self.case::<u64, ()>(&format!("res-{resolution}"), move |draws| draws.slotted(resolution))
    }

    fn exact(self) -> Case {
        self.case::<u64, u64>("exact", |draws| draws.input(Config::exact(), draws.rising()))
    }

    fn levels(self) -> Case {
        self.case::<u64, u64>("levels", |draws| {
            draws.input(Config::exact(), draws.levels(8).map(u64::from))
        })
    }

    fn tuple(self) -> Case {
        self.case::<(u8, u64), ()>("tuple", |draws| {
            draws.input(Config::exact(), draws.levels(3).zip(draws.rising()))
        })
    }

    fn constant_rank(self) -> Case {
        self.case::<Unranked, ()>("constant-rank", |draws| {
            draws.input(Config::exact(), draws.rising().map(Unranked))
        })
    }

    /// The input is drawn once for all rounds. The heaps settle ties by an `S`.
    fn case<P: Priority + Ord, S: Sequence>(
        self,
        column: &str,
        input: impl FnOnce(Draws) -> Input<P> + 'static,
    ) -> Case {
        let Self { group, mode, depth, settings } = self;
        let draws = Draws::new(depth, settings);
        let input = Rc::new(LazyCell::new(move || input(draws)));
        let contenders: [(&str, Run<P>); _] = [
            contender::<P, Ours>(),
            contender::<P, LockedHeap<S>>(),
            contender::<P, FedHeap<S>>(),
            contender::<P, Fifo>(),
        ];
        let case = Case::new(format!("{group}/{}/{depth}/{column}", mode.name()), mode.threads());
        contenders.into_iter().fold(case, |case, (name, run)| {
            let input = Rc::clone(&input);
            case.with(name, move || run(mode, &input))
        })
    }
}

type Run<P> = fn(Mode, &Input<P>) -> f64;

fn contender<P: Priority, Q: Subject<P>>() -> (&'static str, Run<P>) {
    (Q::NAME, Mode::run::<P, Q>)
}
