//! A knapsack, solved by branch and bound on a stealing pool that ends when the search has.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

use mrpq::{Config, Worker};

struct Item {
    weight: u64,
    value: u64,
}

/// A choice of the first items. It borrows the rest, which come densest first.
#[derive(Clone, Copy)]
struct Node<'a> {
    rest: &'a [Item],
    room: u64,
    value: u64,
}

impl Node<'_> {
    /// The most that it could be worth, if the last item to go in could be cut.
    fn bound(mut self) -> u64 {
        for item in self.rest {
            if item.weight > self.room {
                return self.value + item.value * self.room / item.weight;
            }
            self.room -= item.weight;
            self.value += item.value;
        }
        self.value
    }

    fn children(self) -> impl Iterator<Item = Self> {
        self.rest.split_first().into_iter().flat_map(move |(item, rest)| {
            let take = |room| Self { rest, room, value: self.value + item.value };
            self.room.checked_sub(item.weight).map(take).into_iter().chain([Self { rest, ..self }])
        })
    }
}

/// The highest bound leaves first. Among equals the deepest does, which finds a good answer sooner.
type Promise = (Reverse<u64>, usize);

fn search(mut worker: Worker<Promise, Node<'_>>, best: &AtomicU64) {
    // This fails once the pool is empty and no worker is left that could insert.
    while let Ok((_, node)) = worker.recv() {
        for child in node.children() {
            let (bound, to_beat) = (child.bound(), best.fetch_max(child.value, Relaxed));
            if bound > to_beat {
                let promise = (Reverse(bound), child.rest.len());
                worker.insert(promise, child).expect("the pool is open while a worker works");
            }
        }
    }
}

fn by_dynamic_programming(items: &[Item], capacity: u64) -> u64 {
    let mut best = vec![0; capacity as usize + 1];
    for &Item { weight, value } in items {
        for room in (weight..=capacity).rev() {
            best[room as usize] = best[room as usize].max(best[(room - weight) as usize] + value);
        }
    }
    best[capacity as usize]
}

fn main() {
    // Values that follow the weights make it hard to rule a choice out.
    let mut rng = fastrand::Rng::with_seed(1);
    let item = |weight| Item { weight, value: weight + 100 };
    let mut items = Vec::from_iter((0..36).map(|_| item(rng.u64(1..1000))));
    items.sort_by(|a, b| (b.value * a.weight).cmp(&(a.value * b.weight)));
    let capacity = items.iter().map(|item| item.weight).sum::<u64>() / 2;

    let (injector, workers) = mrpq::stealing(Config::exact(), 4);
    let root = Node { rest: &items, room: capacity, value: 0 };
    injector.insert((Reverse(root.bound()), items.len()), root).expect("the pool is open");
    // An injector could bring more work, so the pool would stay open for it.
    drop(injector);

    let best = AtomicU64::new(0);
    thread::scope(|scope| {
        for worker in workers {
            scope.spawn(|| search(worker, &best));
        }
    });

    let best = best.into_inner();
    println!("the best load of at most {capacity} is worth {best}");
    assert_eq!(best, by_dynamic_programming(&items, capacity));
}
