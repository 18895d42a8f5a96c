//! Ctrl-C: the first asks for the report so far, and the second ends the program at once.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::report;

/// Relaxed throughout: the flag publishes nothing else.
static REQUESTED: AtomicBool = AtomicBool::new(false);

pub fn listen() {
    let installed = ctrlc::set_handler(|| {
        if REQUESTED.swap(true, Relaxed) {
            std::process::exit(130);
        }
    });
    if let Err(error) = installed {
        report::warn(&format!("Ctrl-C will end the run without its report: {error}"));
    }
}

pub fn requested() -> bool {
    REQUESTED.load(Relaxed)
}
