//! `mrpq-stress run`, as a user runs it.

#[cfg(target_os = "linux")]
#[path = "support/ctrl_c.rs"]
mod ctrl_c;

use std::process::{Command, Output, Stdio};

use serde_json::Value;

fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mrpq-stress"));
    command.args(arguments.split_whitespace()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// The JSON of a run that must have passed, with every element accounted for.
fn passing(output: &Output) -> Value {
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let count = |name: &str| report[name].as_u64().unwrap();
    assert_eq!(count("inserted"), count("popped") + count("removed"), "{report}");
    assert_eq!(["lost", "duplicated", "misordered"].map(count), [0; 3], "{report}");
    assert!(count("inserted") > 0 && report["passed"] == true, "{report}");
    report
}

fn run(arguments: &str) -> Value {
    passing(&command(&format!("run --json {arguments}")).output().unwrap())
}

#[test]
fn with_no_command_it_runs_and_compares_with_the_heap() {
    let output = command("--seconds 0.05 --backlog 1000 --seed 5").output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    for expected in ["seed 5", "Mutex<BinaryHeap>", "times as fast", "PASS"] {
        assert!(text.contains(expected), "{text}");
    }
}

#[test]
fn the_race_is_run_at_a_short_backlog_and_at_the_one_asked_for() {
    let report = run("--seconds 0.01 --backlog 1000");
    for (key, backlog) in [("short_comparison", 100), ("comparison", 1000)] {
        let race = &report[key];
        let [least, most] = [0, 1].map(|end| race["speedup_range"][end].as_f64().unwrap());
        assert!((least..=most).contains(&race["speedup"].as_f64().unwrap()), "{report}");
        assert!(race["backlog"] == backlog && race["rounds"] == 5, "{report}");
    }
}

#[test]
fn busy_slots_take_both_routes_unless_the_config_is_stable() {
    for (config, uses_table) in [("", true), ("--stable", false), ("--table exact", false)] {
        let report = run(&format!("--seconds 0.01 --no-compare --distribution hot {config}"));
        let count = |name: &str| report[name].as_u64().unwrap();
        let (table, log) = (count("routed_to_table"), count("routed_to_log"));
        assert_eq!(table + log, count("inserted") + count("rescheduled"), "{report}");
        assert_eq!((table > 0, log > 0), (uses_table, true), "{report}");
    }
}

#[test]
fn every_element_is_accounted_for_under_each_kind_of_load() {
    for load in [
        "--producers 19 --backlog 50000",
        "--producers 300 --backlog 0 --distribution hot",
        "--producers 2 --backlog 5000 --distribution outliers --slots 1 --pin",
        "--producers 3 --backlog 0 --distribution exponential --resolution 1 --spread 4",
        "--backlog 10 --resolution 18446744073709551615 --slots 1",
        "--backlog 10 --spread 1125899906842624 --cancel 0 --reschedule 1",
        "--producers 4 --backlog 0 --distribution rising",
        "--cancel 1",
        "--producers 4 --backlog 5000 --table exact",
        "--producers 4 --backlog 0 --table exact --resolution 1 --spread 4",
        "--producers 4 --backlog 5000 --stable --distribution hot",
        "--backlog 5000 --table sparse",
    ] {
        assert!(run(&format!("--seconds 0.15 --no-compare {load}"))["comparison"].is_null());
    }
}

#[test]
fn the_shares_decide_what_is_removed_and_rescheduled() {
    // The backlog is never reached, so no pop spends a handle.
    let report =
        run("--seconds 0.000001 --no-compare --backlog 100000000 --cancel 0.5 --reschedule 0");
    assert!(report["removed"].as_u64() > Some(0) && report["rescheduled"] == 0, "{report}");
    assert_eq!(run("--seconds 0.01 --no-compare --cancel 0")["removed"], 0);
}

#[test]
fn histories_hold_still_what_the_options_name() {
    let report =
        run("--history --seconds 0.2 --table sparse --capacity 2 --producers 5 --consumers 3");
    assert_eq!(report["threads"], serde_json::json!([8]));
}

#[test]
fn a_bad_option_gets_one_line_that_names_it_and_exit_2() {
    for (arguments, cause) in [
        ("--producers 0", "--producers"),
        ("--producers 5000", "4096"),
        ("--seconds NaN", "--seconds"),
        ("--seconds -1", "above 0"),
        ("--resolution 0", "--resolution"),
        ("--slots 16777217", "--slots"),
        ("--resolution 18446744073709551615", "64 bits"),
        ("--backlog 100000001", "--backlog"),
        ("--cancel 20", "from 0 to 1"),
        ("--cancel 0.6 --reschedule 0.6", "more than 1"),
        ("--distribution normal", "uniform"),
        ("--capacity 5", "--history"),
        ("--table fixed", "--history"),
        ("--table ranked", "--history"),
        ("--history --backlog 5", "--backlog"),
        ("--busy", "--waiting"),
        ("--workers 0", "--workers"),
        ("--workers 5000", "4096"),
        ("--workers 2 --history --consumers 2", "--consumers"),
        ("--workers 2 --stable", "no strict order"),
        ("--workers 2 --table fixed", "--history"),
    ] {
        let output = command(&format!("run {arguments}")).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{arguments}: {message}");
        assert!(message.contains(cause) && message.lines().count() == 1, "{arguments}: {message}");
        assert!(output.stdout.is_empty());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_ends_either_mode_with_its_report() {
    for mode in ["", "--history"] {
        let report =
            passing(&ctrl_c::interrupt(command(&format!("run --json --seconds 60 {mode}"))));
        assert!(
            report["interrupted"] == true && report["seconds"].as_f64() < Some(60.0),
            "{report}"
        );
    }
}

#[test]
fn no_waiter_stalls_among_futures_that_are_dropped_or_left_idle() {
    let output = command("run --waiting --json --seconds 1 --seed 1").output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let count = |name: &str| report[name].as_u64().unwrap();
    assert_eq!(count("inserted"), count("popped") + count("removed"), "{report}");
    assert!(report["passed"] == true && count("popped") > 0, "{report}");
}

#[test]
fn no_waiter_stalls_while_a_thread_computes_on_each_core() {
    let output = command("run --waiting --busy --json --seconds 0.2 --seed 1").output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(report["busy_threads"], std::thread::available_parallelism().unwrap().get());
    assert!(report["passed"] == true && report["popped"].as_u64() > Some(0), "{report}");
}

#[test]
fn a_pool_accounts_for_every_element_under_each_kind_of_load() {
    for (workers, load) in [
        (1, "--stable --backlog 5000"),
        (2, "--backlog 0 --table exact --resolution 1 --spread 4"),
        (20, "--backlog 50000 --producers 3 --distribution outliers"),
    ] {
        let report = run(&format!("--seconds 0.1 --workers {workers} {load}"));
        assert!(report["workers"] == workers && report["comparison"].is_null(), "{report}");
        assert!(report["routed_to_table"] == 0 && report["removed"].as_u64() > Some(0), "{report}");
    }
}

#[test]
fn a_pools_histories_have_as_many_workers_as_were_asked_for() {
    let report = run("--history --seconds 0.1 --workers 3 --producers 2");
    assert!(report["threads"] == serde_json::json!([5]) && report["workers"] == 3, "{report}");
}

#[test]
fn no_worker_of_a_pool_stalls_and_it_ends_in_time() {
    for options in ["--workers 1", "--workers 20", "--workers 3 --busy"] {
        let arguments = format!("run --waiting --json --seconds 0.1 --seed 1 {options}");
        let output = command(&arguments).output().unwrap();
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(output.status.success() && report["popped"].as_u64() > Some(0), "{report}");
        assert!(report["workers"].is_u64() && report["passed"] == true, "{report}");
    }
}
