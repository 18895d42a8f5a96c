//! How many threads to start when the user does not say.

/// The default number of producers: one core is left for the consumer.
pub fn spare_cores() -> usize {
    (mrpq_bench::concurrent::threads::cores() - 1).max(1)
}
