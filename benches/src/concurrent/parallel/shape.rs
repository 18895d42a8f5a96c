//! What the workers do: pop an element, work on it, and insert its successor.

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crossbeam_utils::{Backoff, CachePadded};
use fastrand::Rng;

use super::peers::{Member, Team};
use crate::concurrent::threads::{WarmedJob, ns_each, race_warmed};

/// A worker reports its steps once in this many.
const STRIDE: usize = 256;
const LEVELS: u64 = 8;

#[derive(Clone, Copy)]
pub enum Shape {
    /// This many are queued. A successor is the popped priority plus a uniform draw.
    Hold(usize),
    /// This many are queued. A successor is one of eight levels.
    Levels(usize),
    /// There are no successors: the first worker inserts them all, while the others already pop.
    Spawner,
}

impl Shape {
    /// A priority for the backlog. The lesser of two draws is how a long hold spreads it.
    pub fn first(self, rng: &mut Rng) -> u64 {
        match self {
            Self::Levels(_) => rng.u64(..LEVELS),
            _ => rng.u64(..self.spread()).min(rng.u64(..self.spread())),
        }
    }

    #[inline]
    pub fn successor(self, popped: u64, rng: &mut Rng) -> Option<u64> {
        match self {
            Self::Hold(_) => Some(popped + rng.u64(..self.spread())),
            Self::Levels(_) => Some(rng.u64(..LEVELS)),
            Self::Spawner => None,
        }
    }

    #[inline]
    fn spread(self) -> u64 {
        match self {
            Self::Hold(depth) => 128 * depth.max(256) as u64,
            _ => 128 << 18,
        }
    }
}

/// One run. An operation is an element.
#[derive(Clone, Copy)]
pub struct Run {
    pub shape: Shape,
    pub workers: usize,
    /// The dependent multiplications for each element, which take about a nanosecond each.
    pub work: u32,
    pub steps: usize,
    pub seed: u64,
}

impl Run {
    /// Wall time for each element.
    pub fn time<Q: Team>(self) -> f64 {
        let (team, [warmed, timed]) = (Q::open(self.workers), <[Progress; 2]>::default());
        let (team, warmed, timed) = (&team, &warmed, &timed);
        let job = |index: usize| -> WarmedJob<'_> {
            Box::new(move |start| {
                let (mut member, mut rng) =
                    (team.member(index), Rng::with_seed(self.seed + index as u64));
                if let Shape::Hold(depth) | Shape::Levels(depth) = self.shape {
                    let own = (index..depth).step_by(self.workers);
                    own.for_each(|_| member.insert(self.shape.first(&mut rng)));
                    start.wait();
                    self.work_until(warmed, self.steps / 2, &mut member, &mut rng);
                }
                start.wait();
                if let (Shape::Spawner, 0) = (self.shape, index) {
                    (0..self.steps).for_each(|_| member.insert(self.shape.first(&mut rng)));
                }
                self.work_until(timed, self.steps, &mut member, &mut rng);
            })
        };
        ns_each(race_warmed((0..self.workers).map(job).collect()), timed.load(Relaxed))
    }

    /// Steps until all workers together have made `steps`, or a few more.
    fn work_until(
        self,
        progress: &Progress,
        steps: usize,
        member: &mut impl Member,
        rng: &mut Rng,
    ) {
        let backoff = Backoff::new();
        while progress.load(Relaxed) < steps {
            match (0..STRIDE).map_while(|_| self.step(member, rng)).count() {
                0 => backoff.snooze(),
                made => (progress.fetch_add(made, Relaxed), backoff.reset()).1,
            }
        }
    }

    #[inline]
    fn step(self, member: &mut impl Member, rng: &mut Rng) -> Option<()> {
        let popped = member.pop()?;
        black_box((0..self.work).fold(popped | 1, |product, _| product.wrapping_mul(product)));
        if let Some(successor) = self.shape.successor(popped, rng) {
            member.insert(successor);
        }
        Some(())
    }
}

/// The steps made so far. Relaxed throughout: it only says when to stop.
type Progress = CachePadded<AtomicUsize>;
