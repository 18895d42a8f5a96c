//! Runs cases under criterion.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use mrpq_bench::Case;

/// Criterion is told the time of this many operations, so its milliseconds read as nanoseconds an
/// operation.
const OPERATIONS: u64 = 1_000_000;

/// Runs those of `cases` that the command line selects.
pub fn run(cases: Vec<Case>) {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .configure_from_args();
    for case in cases {
        let mut group = criterion.benchmark_group(&case.name);
        group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(OPERATIONS));
        for contender in &case.contenders {
            let time = || Duration::from_secs_f64((contender.run)().ns * OPERATIONS as f64 / 1e9);
            group.bench_function(&contender.name, |bencher| {
                bencher.iter_custom(|runs| (0..runs).map(|_| time()).sum());
            });
        }
        group.finish();
    }
    criterion.final_summary();
}
