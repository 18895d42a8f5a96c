//! Prints the paper's Table 1 as measured, in Markdown. An argument picks rows: `n=1e6`, `r=2^20`.
//!
//! This is not under criterion, which would fill a queue of ten million anew for each sample of
//! each operation. Here one fill serves all four.

use mrpq_bench::paper::{Costs, OPERATIONS, QUEUES, Size};

/// The powers of ten of n, and of two of r: first n grows, then r at a small and at a large n.
const SIZES: [(u32, u32); 10] =
    [(3, 12), (4, 12), (5, 12), (6, 12), (7, 12), (3, 4), (3, 20), (3, 24), (6, 4), (6, 20)];

fn main() {
    let (flags, filters): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with('-'));
    // `cargo test --all-targets` runs this too, without the flag: one small row is enough there.
    let sizes = if flags.iter().any(|flag| flag == "--bench") { &SIZES[..] } else { &SIZES[..1] };
    let is_picked = |&&(n, r): &&(u32, u32)| {
        filters.is_empty() || filters.iter().any(|f| format!("n=1e{n},r=2^{r}").contains(f))
    };
    let rows: Vec<(String, [Costs; QUEUES.len()])> = sizes
        .iter()
        .filter(is_picked)
        .map(|&(n, r)| {
            (format!("1e{n} | 2^{r}"), medians(Size { elements: 10usize.pow(n), slots: 1 << r }))
        })
        .collect();
    if rows.is_empty() {
        return eprintln!("no row of Table 1 matches {filters:?}");
    }
    for (operation, name) in OPERATIONS.iter().enumerate() {
        println!("\n### {name}\n\n| n | r | {} |", QUEUES.map(|(name, _)| name).join(" | "));
        println!("|---|---|{}", "--:|".repeat(QUEUES.len()));
        for (label, costs) in &rows {
            let cells = costs.map(|costs| format!("{:.1}", costs[operation]));
            println!("| {label} | {} |", cells.join(" | "));
        }
    }
}

/// The queues take turns, so that a slow spell of the machine falls on all of them.
fn medians(size: Size) -> [Costs; QUEUES.len()] {
    let count = if size.elements > 1_000_000 { 3 } else { 5 };
    let runs = Vec::from_iter((0..count).map(|_| QUEUES.map(|(_, measure)| measure(size))));
    std::array::from_fn(|queue| {
        std::array::from_fn(|operation| {
            let mut times = Vec::from_iter(runs.iter().map(|run| run[queue][operation]));
            times.sort_by(f64::total_cmp);
            times[count / 2]
        })
    })
}
