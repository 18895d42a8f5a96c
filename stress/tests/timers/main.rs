//! `mrpq-stress timers`, run as a user runs it, on captures that the tests build.

mod captures;
#[cfg(target_os = "linux")]
#[path = "../support/ctrl_c.rs"]
mod ctrl_c;
mod formats;
#[cfg(target_os = "linux")]
mod interrupted;
mod layers;
mod links;
mod refusals;
mod rules;

use std::io::Write;
use std::process::{Command, Output, Stdio};

use serde_json::Value;

/// Packets, TCP connections, UDP connections and unanswered attempts.
type Counts = [u64; 4];

fn command(capture: &str, options: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mrpq-stress"));
    command.args(["timers", capture]).args(options.split_whitespace());
    command
}

/// Pipes `capture` in, and asks for JSON.
fn run(capture: &[u8], options: &str) -> Output {
    let mut command = command("-", options);
    command.arg("--json").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // A refusal closes the pipe early.
    let _ = child.stdin.take().unwrap().write_all(capture);
    child.wait_with_output().unwrap()
}

fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
fn json(output: &Output) -> Value {
    assert!(output.status.success(), "{}", stderr(output));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn counts_in(json: &Value) -> Counts {
    ["packets", "tcp_connections", "udp_connections", "unanswered"]
        .map(|field| json[field].as_u64().unwrap())
}

/// The counts of a run that must have nothing to warn of.
#[track_caller]
fn counts(capture: &[u8], options: &str) -> Counts {
    let output = run(capture, options);
    assert_eq!(stderr(&output), "");
    counts_in(&json(&output))
}
