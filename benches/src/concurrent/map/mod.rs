//! The map: a queue held at one depth and one density, in each of three threadings.

mod input;
mod modes;
mod queues;

use std::cell::LazyCell;
use std::rc::Rc;

use mrpq::Priority;

use super::threads;
use crate::{Case, Settings};
use input::{Draws, Input};
pub use modes::Mode;
use queues::{FedHeap, Fifo, LockedHeap, Ours, Subject};

/// How many elements are queued.
pub const DEPTHS: [usize; 5] = [0, 32, 1024, 32_768, 1 << 20];
/// Priorities rise by 64 an insert, so these put 1/64, 1, 16 and 1,024 elements in a slot.
pub const RESOLUTIONS: [u64; 4] = [1, 64, 1024, 65_536];

/// Every cell, named `map/MODE/DEPTH/COLUMN`.
pub fn cases(settings: Settings) -> Vec<Case> {
    let mut cases = Vec::new();
    for mode in Mode::ALL {
        for depth in DEPTHS {
            let row = Row { group: "map", mode, depth, settings };
            cases.extend(RESOLUTIONS.map(|resolution| row.slotted(resolution)));
        }
    }
    cases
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
        let input = move |draws: Draws| draws.input(draws.window(resolution), draws.rising());
        self.case::<u64, ()>(&format!("res-{resolution}"), input)
    }

    /// The heaps settle ties by an `S`.
    fn case<P: Priority + Ord, S: queues::Sequence>(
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
