//! The `bench` command, run as a user runs it.

#[cfg(target_os = "linux")]
#[path = "support/ctrl_c.rs"]
mod ctrl_c;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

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
    let map = fs::read_to_string(out.path().join("map.svg")).unwrap();
    assert!(map.trim_end() == printed(out.path(), "chart results.json").trim_end());
    // The page has a place for every table, and names no other. A run might lose nothing, and
    // only Linux measures waking.
    let page = include_str!("../../docs/performance.md");
    let placed =
        page.lines().filter_map(|line| line.strip_prefix("<!-- table: ")?.strip_suffix(" -->"));
    let tables = printed(out.path(), "table .");
    let built = tables.lines().filter_map(|line| line.strip_prefix("## "));
    let excused = ["losses"].into_iter().chain((!cfg!(target_os = "linux")).then_some("waking"));
    assert_eq!(BTreeSet::from_iter(placed), built.chain(excused).collect());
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

#[test]
fn a_star_stands_for_any_one_part_of_a_name() {
    let out = tempdir().unwrap();
    let results = json(out.path(), "--json -w map/*/32/exact");
    let cells = ["solo", "pair", "pool"].map(|mode| format!("map/{mode}/32/exact"));
    assert_eq!(names(&results["cases"]), cells);
}

/// Runs one of the commands that read saved results.
fn read_saved(directory: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mrpq-stress"));
    command.current_dir(directory).arg("bench").args(arguments.split(' ')).output().unwrap()
}

fn printed(directory: &Path, arguments: &str) -> String {
    let output = read_saved(directory, arguments);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// A case's name, and its contenders' names and rounds.
type Rounds<'a> = (&'a str, &'a [(&'a str, &'a [f64])]);

/// A run with only the keys that the first release wrote.
fn released_format(cases: &[Rounds<'_>]) -> String {
    let contender = |&(name, rounds): &(&str, &[f64])| {
        let median = rounds.get(rounds.len() / 2).unwrap_or(&1.0);
        json!({ "name": name, "ns": median, "ratio": 1.0, "rounds_ns": rounds, "figures": {} })
    };
    let cases = Vec::from_iter(cases.iter().map(|(name, contenders)| {
        let contenders = Vec::from_iter(contenders.iter().map(contender));
        json!({ "name": name, "threads": 2, "oversubscribed": false, "contenders": contenders })
    }));
    let run = json!({
        "cores": 2, "seed": 1, "shrink": 1, "optimized": true, "interrupted": false, "cases": cases
    });
    run.to_string()
}

fn saved(files: &[(&str, &str)]) -> TempDir {
    let directory = tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(directory.path().join(name), text).unwrap());
    directory
}

#[test]
fn a_change_counts_only_when_the_rounds_do_not_overlap() {
    let (low, middle, high) =
        (&[9.0, 10.0, 16.0][..], &[15.0, 20.0, 25.0][..], &[30.0, 40.0, 50.0][..]);
    let before = released_format(&[
        ("a", &[("mrpq", high), ("slow-peer", &[100.0]), ("peer", low), ("steady-peer", low)]),
        ("gone", &[("mrpq", low)]),
    ]);
    let after = released_format(&[(
        "a",
        &[("mrpq", low), ("slow-peer", high), ("peer", high), ("steady-peer", middle)],
    )]);
    let directory =
        saved(&[("before", &before), ("after", &after.replace(r#""seed":1"#, r#""seed":7"#))]);
    let output = read_saved(directory.path(), "compare before after --json");
    assert!(String::from_utf8(output.stderr).unwrap().contains("`seed`: 1 and 7"));
    let comparison: Value = serde_json::from_slice(&output.stdout).unwrap();
    let verdicts = Vec::from_iter(items(&comparison["changes"]).iter().map(|row| &row["verdict"]));
    assert_eq!(verdicts, ["faster", "too few rounds", "slower", "tie"]);
    assert_eq!((&comparison["ours"], &comparison["only_before"]), (&json!(0.25), &json!(1)));
    assert!(printed(directory.path(), "compare before after").contains("0.25x  faster"));
}

#[test]
fn the_map_is_summed_up_and_its_losses_are_shown() {
    let run = released_format(&[
        ("map/solo/0/res-1", &[("mrpq", &[20.0, 40.0, 50.0]), ("locked-heap", &[10.0; 3])]),
        ("map/solo/32/res-1", &[("mrpq", &[10.0; 3]), ("locked-heap", &[160.0; 3])]),
        ("map/solo/32/exact", &[("mrpq", &[10.0; 3]), ("locked-heap", &[9.0, 12.0, 12.0])]),
    ]);
    let directory = saved(&[("run", &run)]);
    let map = printed(directory.path(), "table run map");
    assert!(map.contains("| solo, with a resolution | 0.25 | 2.0 | 1 of 2 |"), "{map}");
    assert!(map.contains("| solo, no settings | 1.2 | 1.2 | 0 of 1 |"), "{map}");
    let losses = printed(directory.path(), "table run losses");
    assert!(losses.ends_with("| map/solo/0/res-1 | 40 | locked-heap | **0.25 (0.20–0.50)** |\n"));
    let chart = printed(directory.path(), "chart run");
    assert!(["0.25", "16", "~1.2"].iter().all(|cell| chart.lines().any(|line| line == *cell)));
}

#[test]
fn the_model_is_limited_by_the_ticket_and_by_the_consumer() {
    let run = released_format(&[
        ("burst/2p", &[("mrpq", &[9.5]), ("mrpq-exact", &[30.0])]),
        ("drain/19p", &[("mrpq", &[10.0]), ("mrpq-exact", &[40.0]), ("mrpq-shared", &[25.0])]),
        ("counter/2p", &[("atomic", &[20.0])]),
        ("line-transfer", &[("atomic", &[50.0])]),
    ]);
    let model = printed(saved(&[("run", &run)]).path(), "table run model");
    let rows = [
        "| table | 1,000 | 100 | 1.9 |",
        "| log, stable | 20 | 20 | 1.5 |",
        "| table, pool | 1,000 | 8.0 | 0.2 |",
    ];
    assert_eq!(Vec::from_iter(model.lines().skip(2)), rows);
}

#[test]
fn odd_names_stay_text_and_odd_times_do_no_harm() {
    let run = released_format(&[
        ("sleep/<b>|\n\u{1b}", &[("mrpq", &[1.0]), ("[x](y)", &[2.0])]),
        ("map/pair/0/exact", &[("mrpq", &[0.0]), ("locked-heap", &[0.0])]),
        ("map/pair/0/levels", &[("mrpq", &[1e-300]), ("locked-heap", &[1e300])]),
    ]);
    let directory = saved(&[("run", &run)]);
    let table = printed(directory.path(), "table run");
    assert!(table.contains(r"| sleep/\<b\>\|\\n\\u\{1b\} | 1.0 | \[x\]\(y\) |"), "{table}");
    assert!(!printed(directory.path(), "compare run run").contains('\u{1b}'));
    assert!(printed(directory.path(), "chart run").contains("</svg>"));
}

#[test]
fn a_bad_saved_file_gets_one_line_that_names_the_cause() {
    let good = released_format(&[("a", &[("mrpq", &[1.0])])]);
    let directory = saved(&[
        ("good", &good),
        ("cut", &good[..good.len() / 2]),
        ("other", r#"{"inserted": 1}"#),
        ("unrelated", &released_format(&[("b", &[("mrpq", &[1.0])])])),
        ("roundless", &released_format(&[("a", &[("mrpq", &[])])])),
        ("negative", &released_format(&[("a", &[("mrpq", &[-1.0])])])),
    ]);
    fs::File::create(directory.path().join("huge")).unwrap().set_len(65 << 20).unwrap();
    for (arguments, cause) in [
        ("compare good missing", "missing: "),
        ("compare cut good", "cut: not the results of `bench`: EOF"),
        ("table other", "missing field `cores`"),
        ("compare good unrelated", "no results for anything in good"),
        ("chart roundless", "`mrpq` has no rounds in `a`"),
        ("table negative", "negative time"),
        ("table huge", "64 MiB"),
        ("table good map", "no results for table `map`"),
        ("table good maps", "'maps'"),
        ("chart good", "no results for the map"),
    ] {
        let output = read_saved(directory.path(), arguments);
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{arguments}");
        assert!(message.contains(cause) && message.lines().count() == 1, "{message}");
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
