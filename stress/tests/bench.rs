//! The `bench` command, run as a user runs it.

#[cfg(target_os = "linux")]
#[path = "support/ctrl_c.rs"]
mod ctrl_c;

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::tempdir;

fn command(out: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mrpq-stress"));
    command.args(["bench", "--quick", "--out"]).arg(out).args(arguments.split(' '));
    command
}

fn bench(out: &Path, arguments: &str) -> Output {
    command(out, arguments).output().unwrap()
}

fn json(out: &Path, arguments: &str) -> Value {
    saved_json(out, &bench(out, arguments))
}

/// The JSON of a run that must have saved what it printed.
fn saved_json(out: &Path, output: &Output) -> Value {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(fs::read(out.join("results.json")).unwrap(), output.stdout);
    serde_json::from_slice(&output.stdout).unwrap()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

fn names(list: &Value) -> Vec<&str> {
    items(list).iter().map(|item| item["name"].as_str().unwrap()).collect()
}

#[test]
fn a_quick_run_measures_every_listed_case_and_draws_every_chart() {
    let out = tempdir().unwrap();
    let results = json(out.path(), "--json");
    assert_eq!(results["interrupted"], false);
    let list = String::from_utf8(bench(out.path(), "--list").stdout).unwrap();
    assert_eq!(list.lines().count(), items(&results["cases"]).len());
    for (line, case) in list.lines().zip(items(&results["cases"])) {
        let listed: Vec<&str> = line.split_whitespace().collect();
        assert_eq!(case["name"], listed[0]);
        assert_eq!(names(&case["contenders"]), listed[1..]);
        assert_eq!(case["oversubscribed"], case["threads"].as_u64() > results["cores"].as_u64());
        for contender in items(&case["contenders"]) {
            assert!(contender["ns"].as_f64() > Some(0.0), "{line}: {contender}");
        }
    }
    for chart in ["peers.svg", "patterns.svg", "scaling.svg", "rank-error.svg"] {
        let svg = fs::read_to_string(out.path().join(chart)).unwrap();
        assert!(svg.contains("locked-heap") && svg.trim_end().ends_with("</svg>"), "{chart}");
    }
}

#[test]
fn filters_and_rounds_choose_what_runs() {
    let out = tempdir().unwrap();
    let results = json(out.path(), "--json -w stream/1p,churn,burst/2p -c segqueue,skiplist -r 3");
    assert_eq!(names(&results["cases"]), ["stream/1p", "burst/2p"]);
    let contenders = &results["cases"][0]["contenders"];
    assert_eq!(names(contenders), ["skiplist", "segqueue"]);
    assert_eq!(items(&contenders[0]["rounds_ns"]).len(), 3);
    assert!(!out.path().join("rank-error.svg").exists());
}

#[test]
fn bad_options_get_one_line_that_names_the_cause() {
    let directory = tempdir().unwrap();
    let file = directory.path().join("taken");
    fs::write(&file, "").unwrap();
    for (out, arguments, cause) in [
        (directory.path(), "-w strea", "`strea`"),
        (directory.path(), "-w churn -c segqueue", "`segqueue`"),
        (directory.path(), "-r 0", "--rounds"),
        (&file, "-w churn", "taken"),
    ] {
        let output = bench(out, arguments);
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{arguments}");
        assert!(message.contains(cause) && message.lines().count() == 1, "{message}");
        assert!(output.stdout.is_empty());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_reports_the_cases_that_were_finished() {
    let out = tempdir().unwrap();
    let results = saved_json(out.path(), &ctrl_c::interrupt(command(out.path(), "--json -r 1000")));
    assert_eq!(results["interrupted"], true);
    for contender in items(&results["cases"]).iter().flat_map(|case| items(&case["contenders"])) {
        assert_eq!(items(&contender["rounds_ns"]).len(), 1000);
    }
}
