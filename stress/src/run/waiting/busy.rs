//! Other work for the machine, so that a waiter which gives up its core does not get it straight back.

use std::hint::black_box;
use std::sync::Arc;
// The flag publishes nothing.
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{Builder, JoinHandle};

use mrpq_bench::concurrent::threads::cores;

use crate::report::Failure;

/// A thread on each core, which computes until this is dropped.
#[derive(Default)]
pub struct BusyCores {
    stop: Arc<AtomicBool>,
    threads: Vec<JoinHandle<()>>,
}

impl BusyCores {
    /// Where threads cannot be pinned, the scheduler spreads them.
    pub fn start() -> Result<Self, Failure> {
        let (mut busy, pins) = (Self::default(), core_affinity::get_core_ids().unwrap_or_default());
        for index in 0..cores() {
            let (stop, pin) = (Arc::clone(&busy.stop), pins.get(index).copied());
            let compute = move || {
                if let Some(core) = pin {
                    core_affinity::set_for_current(core);
                }
                let mut rng = fastrand::Rng::with_seed(0);
                while !stop.load(Relaxed) {
                    black_box(rng.u64(..));
                }
            };
            let thread = Builder::new().spawn(compute).map_err(|error| {
                Failure::BadInput(format!("cannot start a thread for --busy: {error}"))
            })?;
            busy.threads.push(thread);
        }
        Ok(busy)
    }

    pub fn threads(&self) -> usize {
        self.threads.len()
    }
}

impl Drop for BusyCores {
    fn drop(&mut self) {
        self.stop.store(true, Relaxed);
        for thread in self.threads.drain(..) {
            thread.join().expect("computing does not panic");
        }
    }
}
