//! Starting threads, and pinning them to cores.

use std::thread::{Builder, Scope, ScopedJoinHandle};

use core_affinity::CoreId;

use crate::report::{self, Failure};

/// Small, so that thousands of threads fit.
const STACK_BYTES: usize = 256 << 10;

/// The cores to pin threads to. The default pins nothing.
#[derive(Clone, Default)]
pub struct Crew {
    cores: Vec<CoreId>,
}

impl Crew {
    /// Pins this thread to the first core, and keeps the others for the threads that it starts.
    pub fn pinned() -> Self {
        let mut cores = core_affinity::get_core_ids().unwrap_or_default();
        if !cores.first().is_some_and(|&first| core_affinity::set_for_current(first)) {
            report::warn("--pin has no effect: this system does not let threads be pinned");
            return Self::default();
        }
        if cores.len() > 1 {
            cores.remove(0);
        }
        Self { cores }
    }

    pub fn spawn<'scope, T: Send + 'scope>(
        &self,
        scope: &'scope Scope<'scope, '_>,
        index: usize,
        work: impl FnOnce() -> T + Send + 'scope,
    ) -> Result<ScopedJoinHandle<'scope, T>, Failure> {
        let core = index.checked_rem(self.cores.len()).map(|index| self.cores[index]);
        let pin_and_work = move || {
            if let Some(core) = core {
                core_affinity::set_for_current(core);
            }
            work()
        };
        Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, pin_and_work).map_err(|error| {
            let number = index + 1;
            Failure::BadInput(format!(
                "cannot start thread {number}: {error}; lower --producers or --workers"
            ))
        })
    }
}
