//! Dijkstra's shortest paths, exact although the queue's resolution is coarser than some arcs.

use std::error::Error;

use mrpq::{Config, Queue};

/// Each node's arcs, as (head, weight).
const GRAPH: [&[(usize, u32)]; 5] =
    [&[(1, 9), (2, 1)], &[(3, 20)], &[(1, 2), (3, 45)], &[(4, 7)], &[(0, 3)]];

fn main() -> Result<(), Box<dyn Error>> {
    // A window longer than the heaviest arc keeps every insert at constant time.
    let mut frontier = Queue::new(Config::sliding(0..100, 10)?);
    let mut distances = [u32::MAX; GRAPH.len()];
    distances[0] = 0;
    frontier.insert(0, 0)?;

    while let Some((distance, node)) = frontier.pop() {
        if distance > distances[node] {
            continue;
        }
        for &(head, weight) in GRAPH[node] {
            // Keep no "visited" set: node 1 pops at 9 before node 2, in the same slot, brings it
            // down to 3, and it must then be relaxed again.
            if distance + weight < distances[head] {
                distances[head] = distance + weight;
                frontier.insert(distance + weight, head)?;
            }
        }
    }

    println!("distances from node 0: {distances:?}");
    assert_eq!(distances, [0, 3, 1, 23, 30]);
    Ok(())
}
