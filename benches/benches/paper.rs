//! Prints the paper's Table 1 as measured, in Markdown. An argument picks sizes: `n=1e7`, `r=2^20`.
//!
//! This is not under criterion, which would fill a queue of ten million anew for each sample of
//! each operation. Here one fill serves all four.

use mrpq_bench::paper::{Costs, OPERATIONS, QUEUES, Size};

/// The powers of ten of n, and of two of r: first n grows, then r at a small and at a large n.
const SIZES: [(u32, u32); 6] = [(3, 12), (5, 12), (7, 12), (3, 4), (3, 24), (6, 20)];
const ROUNDS: usize = 5;
/// The places in `QUEUES` of the two whose ratio is given.
const HEAP: usize = 0;
const SLIDING: usize = 3;

/// For each round, what each queue took.
type Rounds = [[Costs; QUEUES.len()]; ROUNDS];

fn main() {
    let (flags, filters): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with('-'));
    // `cargo test --all-targets` runs this too, without the flag: one small size is enough there.
    let sizes = if flags.iter().any(|flag| flag == "--bench") { &SIZES[..] } else { &SIZES[..1] };
    let (labels, columns): (Vec<String>, Vec<Rounds>) = sizes
        .iter()
        .map(|&(n, r)| {
            (format!("n=1e{n} r=2^{r}"), Size { elements: 10usize.pow(n), slots: 1 << r })
        })
        .filter(|(label, _)| filters.is_empty() || filters.iter().any(|it| label.contains(it)))
        // The queues take turns, so that a slow spell of the machine falls on all of them.
        .map(|(label, size)| (label, [(); ROUNDS].map(|()| QUEUES.map(|(_, run)| run(size)))))
        .unzip();
    if columns.is_empty() {
        return eprintln!("no size of Table 1 matches {filters:?}");
    }
    println!("| ns a call | | {} |\n|---|---|{}", labels.join(" | "), "--:|".repeat(labels.len()));
    for (operation, name) in OPERATIONS.iter().enumerate() {
        for (queue, (label, _)) in QUEUES.iter().enumerate() {
            print_row(if queue == 0 { name } else { "" }, label, &columns, |rounds| {
                format!("{:.0}", sorted(rounds.map(|round| round[queue][operation]))[ROUNDS / 2])
            });
        }
        print_row("", "heap/sliding", &columns, |rounds| {
            let ratios = sorted(rounds.map(|it| it[HEAP][operation] / it[SLIDING][operation]));
            let [min, median, max] = [0, ROUNDS / 2, ROUNDS - 1].map(|rank| ratios[rank]);
            let digits = if median < 1.0 { 2 } else { usize::from(median < 10.0) };
            format!("{median:.digits$} ({min:.digits$}–{max:.digits$})")
        });
    }
}

fn print_row(operation: &str, label: &str, columns: &[Rounds], cell: impl Fn(&Rounds) -> String) {
    println!(
        "| {operation} | {label} | {} |",
        Vec::from_iter(columns.iter().map(cell)).join(" | ")
    );
}

fn sorted(mut values: [f64; ROUNDS]) -> [f64; ROUNDS] {
    values.sort_by(f64::total_cmp);
    values
}
