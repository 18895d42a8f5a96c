//! The rank error of a relaxed queue: how many smaller priorities were queued at a pop.
//!
//! One thread drives the workers in turn, so that any number of them can be tried on a few cores.

use std::time::{Duration, Instant};

use fastrand::Rng;

use super::peers::{Member, Team};
use super::shape::Shape;
use crate::Sample;
use crate::concurrent::rank::Census;
use crate::concurrent::threads::{ns_each, spin_until};

#[derive(Clone, Copy)]
pub struct Drive {
    pub workers: usize,
    pub depth: usize,
    /// The first worker inserts the whole backlog. Otherwise each inserts a share.
    pub is_lopsided: bool,
    pub task: Duration,
    pub steps: usize,
    pub seed: u64,
}

impl Drive {
    pub fn judge<Q: Team>(self) -> Sample {
        let (team, shape, mut rng) =
            (Q::open(self.workers), Shape::Hold(self.depth), Rng::with_seed(self.seed));
        let mut members = Vec::from_iter((0..self.workers).map(|index| team.member(index)));
        let backlog = Vec::from_iter((0..self.depth).map(|_| shape.first(&mut rng)));
        for (index, &priority) in backlog.iter().enumerate() {
            members[if self.is_lopsided { 0 } else { index % self.workers }].insert(priority);
        }
        let (mut steps, start) = (Vec::with_capacity(self.steps), Instant::now());
        for worker in (0..self.workers).cycle() {
            if steps.len() == self.steps {
                break;
            }
            let Some(popped) = members[worker].pop() else { continue };
            if !self.task.is_zero() {
                spin_until(Instant::now() + self.task);
            }
            let successor = shape.successor(popped, &mut rng).expect("a hold has successors");
            members[worker].insert(successor);
            steps.push((popped, successor));
        }
        let ns = ns_each(start.elapsed(), self.steps);
        let mut errors = rank_errors(&backlog, &steps).split_off(self.steps / 2);
        errors.sort_unstable();
        let mean = errors.iter().map(|&error| f64::from(error)).sum::<f64>() / errors.len() as f64;
        let p99 = f64::from(errors[errors.len() * 99 / 100]);
        Sample { ns, figures: vec![("rank_error_mean", mean), ("rank_error_p99", p99)] }
    }
}

/// The error of each step, which is a popped priority and its successor.
fn rank_errors(backlog: &[u64], steps: &[(u64, u64)]) -> Vec<u32> {
    let mut sorted = Vec::from_iter(backlog.iter().copied().chain(steps.iter().map(|step| step.1)));
    sorted.sort_unstable();
    let place = |priority: u64| sorted.partition_point(|&other| other < priority) as u64;
    let mut queued = Census::up_to(sorted.len() as u64);
    backlog.iter().for_each(|&priority| queued.add(place(priority), 1));
    let judge = |&(popped, successor): &(u64, u64)| {
        let error = queued.below(place(popped));
        queued.add(place(popped), -1);
        queued.add(place(successor), 1);
        error
    };
    steps.iter().map(judge).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_counts_the_smaller_priorities_and_not_the_equal_ones() {
        assert_eq!(rank_errors(&[1, 2, 2, 5], &[(5, 0), (2, 9), (0, 9), (2, 9)]), [3, 2, 0, 1]);
    }
}
