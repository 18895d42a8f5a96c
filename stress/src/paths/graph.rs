//! A directed graph in compressed sparse rows.

use crate::prefetch::prefetch;

/// An arc, as its tail lists it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
// A search mostly waits for these to load, so they carry no padding.
#[repr(Rust, packed(4))]
pub struct Arc {
    /// The node that it leads to.
    pub head: u32,
    /// Its length.
    pub weight: u64,
}

/// A directed graph whose nodes are numbered from 0.
#[derive(Debug, PartialEq, Eq)]
pub struct Graph {
    /// Node `n`'s arcs are `arcs[starts[n]..starts[n + 1]]`.
    starts: Vec<u32>,
    arcs: Vec<Arc>,
    heaviest: u64,
}

impl Graph {
    /// Groups fewer than 2^32 arcs by their tails. Every tail and head must be below `nodes`.
    pub fn new(nodes: usize, listed: &[(u32, Arc)]) -> Self {
        let mut starts = vec![0u32; nodes + 1];
        for &(tail, _) in listed {
            starts[tail as usize] += 1;
        }
        for node in 0..nodes {
            starts[node + 1] += starts[node];
        }
        // Each entry is now its row's end, and comes down to the start as the row fills.
        let mut arcs = vec![Arc::default(); listed.len()];
        for &(tail, arc) in listed.iter().rev() {
            starts[tail as usize] -= 1;
            arcs[starts[tail as usize] as usize] = arc;
        }
        let heaviest = arcs.iter().map(|arc| arc.weight).max().unwrap_or(0);
        Self { starts, arcs, heaviest }
    }

    /// A square of `side` by `side` nodes, joined by two-way streets of random length.
    pub fn grid(side: u32, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut listed = Vec::new();
        for node in 0..side * side {
            let west = (node % side > 0).then(|| node - 1);
            for head in west.into_iter().chain(node.checked_sub(side)) {
                let weight = random.u64(1..=2500);
                listed.extend([(node, Arc { head, weight }), (head, Arc { head: node, weight })]);
            }
        }
        Self::new((side * side) as usize, &listed)
    }

    /// One more than the highest node id.
    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    /// Every arc.
    pub fn arcs(&self) -> &[Arc] {
        &self.arcs
    }

    /// The arcs that leave `node`.
    #[inline]
    pub fn arcs_from(&self, node: u32) -> &[Arc] {
        let node = node as usize;
        &self.arcs[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    /// Starts to load the arcs that leave `node`, so that they come while it waits in a queue.
    #[inline]
    pub fn prefetch_arcs(&self, node: u32) {
        let arcs = self.arcs_from(node).as_ptr_range();
        prefetch(arcs.start);
        prefetch(arcs.end);
    }

    /// The greatest weight, or 0 without arcs.
    pub fn heaviest(&self) -> u64 {
        self.heaviest
    }
}
