//! Ctrl-C: the first asks for the report so far, and the second ends the program at once.

use std::io::{IsTerminal, stderr};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::report;

/// Relaxed throughout: the flag publishes nothing else.
static REQUESTED: AtomicBool = AtomicBool::new(false);

/// A command calls this once it has something to report. Until then Ctrl-C just ends it.
pub fn listen() {
    let installed = ctrlc::set_handler(|| {
        if REQUESTED.swap(true, Relaxed) {
            std::process::exit(130);
        }
        // The report may have to wait for a slow peer's round, or for a silent pipe.
        if stderr().is_terminal() {
            report::warn("stopping for the report; Ctrl-C again exits at once");
        }
    });
    if let Err(error) = installed {
        report::warn(&format!("Ctrl-C will end the run without its report: {error}"));
    }
}

pub fn requested() -> bool {
    REQUESTED.load(Relaxed)
}

/// What a text report adds when it was cut short.
pub fn note(interrupted: bool) -> &'static str {
    if interrupted { " (ended by Ctrl-C)" } else { "" }
}
