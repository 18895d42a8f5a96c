//! How every command reports: results on standard output, the rest on standard error.

use std::fmt;
use std::io::{self, Write};
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

/// Why a command did not succeed.
#[derive(Debug)]
pub enum Failure {
    /// A check found a broken promise.
    Violation(String),
    /// The options or the input cannot be used, or the output cannot be written.
    BadInput(String),
}

impl Failure {
    pub fn exit_code(&self) -> ExitCode {
        match self {
            Self::Violation(_) => ExitCode::from(1),
            Self::BadInput(_) => ExitCode::from(2),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Violation(message) | Self::BadInput(message)) = self;
        f.write_str(&one_line(message))
    }
}

impl From<clap::Error> for Failure {
    /// Keeps the cause and any tip, and leaves the usage text to `--help`.
    fn from(error: clap::Error) -> Self {
        let text = error.to_string();
        let cause: Vec<&str> = text
            .trim_start_matches("error: ")
            .lines()
            .map(str::trim)
            .take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"))
            .filter(|line| !line.is_empty())
            .collect();
        Self::BadInput(format!("{} (see --help)", cause.join(" ")))
    }
}

/// Escapes control characters, so that a file's name or content cannot break a line or drive the
/// terminal.
pub fn one_line(text: &str) -> String {
    let mut line = String::new();
    for character in text.chars() {
        if character.is_control() {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}

/// Prints a result, as JSON or as text.
pub fn print<R: Serialize + fmt::Display>(result: &R, json: bool) -> Result<(), Failure> {
    let text = if json {
        serde_json::to_string_pretty(result).map_err(io::Error::from)
    } else {
        Ok(result.to_string())
    };
    finish_output(text.and_then(|text| writeln!(io::stdout(), "{}", text.trim_end())))
}

/// Flushes and judges a write to standard output. A reader that has gone away is no error.
pub fn finish_output(written: io::Result<()>) -> Result<(), Failure> {
    match written.and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::BadInput(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints a warning. It does not change the exit code.
pub fn warn(message: &str) {
    // A warning that cannot be shown must not cost the result.
    let _ = writeln!(io::stderr(), "mrpq-stress: warning: {}", one_line(message));
}

/// A progress bar of `length` steps, or a spinner. It shows on a terminal only, and clears itself.
pub fn progress(label: &str, length: Option<u64>) -> ProgressBar {
    let (bar, template) = match length {
        Some(length) => (ProgressBar::new(length), "{prefix} {wide_bar} {percent:>3}% {msg}"),
        None => (ProgressBar::new_spinner(), "{prefix} {spinner} {human_pos} {msg}"),
    };
    let style = ProgressStyle::with_template(template).expect("the templates above are valid");
    bar.with_style(style).with_prefix(one_line(label)).with_finish(ProgressFinish::AndClear)
}
