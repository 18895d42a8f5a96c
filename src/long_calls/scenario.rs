//! A seeded use of a queue, which can be run with a backlog of any size.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::subject::{Build, END, Kind, LEVEL_SHIFT, Look, Sharing, Subject, Table};
use crate::Handle;
use crate::steps::steps_of;

/// How the numbers of one phase's inserts follow each other.
#[derive(Clone, Copy, Debug)]
enum Pattern {
    Rising,
    Falling,
    Scattered,
    Equal,
    /// Rising, in one of three levels.
    Levels,
    /// Forty at a time are equal, and those lie all over the range.
    Clumps,
    HeavyTailed,
}

/// Which of the queued elements a phase takes.
#[derive(Clone, Copy, Debug)]
enum Choice {
    Oldest,
    Newest,
    Lowest,
    Highest,
    Any,
}

/// In what order it takes them.
#[derive(Clone, Copy, Debug)]
enum Turn {
    Inwards,
    Outwards,
    /// But for the outermost, which comes last and so lays the others bare.
    Shuffled,
}

#[derive(Clone, Copy, Debug)]
enum Action {
    Insert(Pattern),
    Cancel(Choice, Turn),
    Move(Choice, Turn, Pattern),
    Take(Look),
    /// An insert for each take.
    Hold(Look, Pattern),
    /// An insert for each cancel.
    Churn(Choice, Turn, Pattern),
}

#[derive(Clone, Copy, Debug)]
struct Phase {
    action: Action,
    /// How much of the backlog it handles.
    percent: usize,
    /// What follows it. A consumer that never looks leaves other work than one that does.
    look: Option<Look>,
}

#[derive(Debug)]
pub(super) struct Scenario {
    build: Build,
    /// The distance between rising or falling numbers.
    stride: u64,
    phases: Vec<Phase>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Call {
    Insert,
    Remove,
    Reschedule,
    Look(Look),
}

/// The most steps that one call took, by its phase and its kind.
pub(super) type Longest = BTreeMap<(usize, Call), usize>;

const LOOKS: [Look; 6] =
    [Look::Pop, Look::PopDue, Look::Peek, Look::PopLast, Look::PeekLast, Look::FirstHundred];

fn one_of<X: Copy>(choices: &[X], random: &mut Rng) -> X {
    choices[random.u32(..choices.len() as u32) as usize]
}

impl Phase {
    fn draw(is_first: bool, random: &mut Rng) -> Self {
        use Pattern::{Clumps, Equal, Falling, HeavyTailed, Levels, Rising, Scattered};
        let pattern =
            one_of(&[Rising, Falling, Scattered, Equal, Levels, Clumps, HeavyTailed], random);
        let choices =
            [Choice::Oldest, Choice::Newest, Choice::Lowest, Choice::Highest, Choice::Any];
        let choice = one_of(&choices, random);
        let turn = one_of(&[Turn::Inwards, Turn::Outwards, Turn::Shuffled], random);
        let end = one_of(&[Look::Pop, Look::Pop, Look::PopLast], random);
        let actions = [
            Action::Insert(pattern),
            Action::Cancel(choice, turn),
            Action::Cancel(choice, turn),
            Action::Move(choice, turn, pattern),
            Action::Take(end),
            Action::Hold(end, pattern),
            Action::Churn(choice, turn, pattern),
        ];
        let (action, percent) = match is_first {
            true => (actions[0], 100),
            false => (one_of(&actions, random), one_of(&[20, 45, 90, 100], random)),
        };
        Self { action, percent, look: random.bool().then(|| one_of(&LOOKS, random)) }
    }
}

impl Scenario {
    pub(super) fn draw(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let resolution = one_of(&[1, 1 << 10, 1 << 16], random);
        let tables = [
            Table::Exact,
            Table::Exact,
            Table::Fixed { resolution: one_of(&[1 << 16, 1 << 28], random) },
            Table::Sliding { slots: one_of(&[64, 4096, 1 << 22], random), resolution },
            Table::Sparse { resolution },
        ];
        let kinds = [Kind::Number, Kind::Number, Kind::LevelAndNumber, Kind::Compared];
        let (kind, table) = (one_of(&kinds, random), one_of(&tables, random));
        let shared = if seed % 2 == 0 { Sharing::Pool } else { Sharing::Channel };
        let sharing = if random.bool() { shared } else { Sharing::None };
        Self {
            build: Build { sharing, kind, table },
            stride: one_of(&[1, 1 << 6, 1 << 14], random),
            phases: (0..random.u8(2..5)).map(|index| Phase::draw(index == 0, random)).collect(),
        }
    }

    pub(super) fn run(&self, backlog: usize) -> Longest {
        let mut run = Run {
            subject: self.build.subject(),
            random: Rng::with_seed(1),
            stride: self.stride,
            drawn: 0,
            elements: Vec::new(),
            phase: 0,
            longest: Longest::new(),
        };
        for phase in &self.phases {
            run.act(phase.action, backlog * phase.percent / 100);
            phase.look.into_iter().for_each(|look| run.look(look));
            run.phase += 1;
        }
        LOOKS.into_iter().for_each(|look| run.look(look));
        run.longest
    }
}

struct Run {
    subject: Box<dyn Subject>,
    random: Rng,
    stride: u64,
    drawn: u64,
    /// The number and the handle of each that is still queued, oldest first.
    elements: Vec<Option<(u64, Handle)>>,
    phase: usize,
    longest: Longest,
}

impl Run {
    fn act(&mut self, action: Action, count: usize) {
        match action {
            Action::Insert(pattern) => (0..count).for_each(|_| self.insert(pattern)),
            Action::Take(look) => (0..count).for_each(|_| self.look(look)),
            Action::Hold(look, pattern) => (0..count).for_each(|_| {
                self.insert(pattern);
                self.look(look);
            }),
            Action::Cancel(choice, turn) => {
                self.choose(choice, turn, count).into_iter().for_each(|index| self.cancel(index));
            }
            Action::Churn(choice, turn, pattern) => {
                for index in self.choose(choice, turn, count) {
                    self.cancel(index);
                    self.insert(pattern);
                }
            }
            Action::Move(choice, turn, pattern) => {
                for index in self.choose(choice, turn, count) {
                    let ((_, mut handle), number) =
                        (self.elements[index].unwrap(), self.draw(pattern));
                    self.call(Call::Reschedule, |subject| subject.reschedule(&mut handle, number));
                    self.elements[index] = Some((number, handle));
                }
            }
        }
    }

    fn call<R>(&mut self, call: Call, work: impl FnOnce(&mut dyn Subject) -> R) -> R {
        let (result, steps) = steps_of(|| work(&mut *self.subject));
        let longest = self.longest.entry((self.phase, call)).or_default();
        *longest = steps.max(*longest);
        result
    }

    fn draw(&mut self, pattern: Pattern) -> u64 {
        self.drawn += 1;
        let risen = self.drawn * self.stride;
        match pattern {
            Pattern::Rising => risen,
            Pattern::Falling => (1 << LEVEL_SHIFT) - risen,
            Pattern::Scattered => self.random.u64(..END),
            Pattern::Equal => 1 << 20,
            Pattern::Levels => self.random.u64(..3) << LEVEL_SHIFT | risen,
            Pattern::Clumps => self.drawn / 40 * 0x1_3779_b97f % END,
            Pattern::HeavyTailed => self.random.u64(..END) >> self.random.u32(..LEVEL_SHIFT),
        }
    }

    fn insert(&mut self, pattern: Pattern) {
        let (number, index) = (self.draw(pattern), self.elements.len());
        let handle = self.call(Call::Insert, |subject| subject.insert(number, index));
        self.elements.push(Some((number, handle)));
    }

    fn cancel(&mut self, index: usize) {
        let (_, handle) = self.elements[index].take().unwrap();
        self.call(Call::Remove, |subject| subject.remove(handle));
    }

    fn look(&mut self, look: Look) {
        if let Some(index) = self.call(Call::Look(look), |subject| subject.look(look)) {
            self.elements[index].take().expect("an element leaves once");
        }
    }

    fn choose(&mut self, choice: Choice, turn: Turn, count: usize) -> Vec<usize> {
        let queued =
            self.elements.iter().zip(0..).filter_map(|(it, index)| Some(((*it)?.0, index)));
        let mut chosen: Vec<(u64, usize)> = queued.collect();
        match choice {
            Choice::Oldest | Choice::Newest => {}
            Choice::Lowest | Choice::Highest => chosen.sort_unstable(),
            Choice::Any => self.random.shuffle(&mut chosen),
        }
        if let Choice::Newest | Choice::Highest = choice {
            chosen.reverse();
        }
        chosen.truncate(count);
        if let (Turn::Shuffled, [_, inner @ ..]) = (turn, &mut chosen[..]) {
            self.random.shuffle(inner);
        }
        if let Turn::Outwards | Turn::Shuffled = turn {
            chosen.reverse();
        }
        chosen.into_iter().map(|(_, index)| index).collect()
    }
}
