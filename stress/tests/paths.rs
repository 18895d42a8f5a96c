//! `mrpq-stress paths`, run as a user runs it.

#[cfg(target_os = "linux")]
#[path = "support/ctrl_c.rs"]
mod ctrl_c;

use std::io::Write;
use std::process::{Command, Output};

use flate2::{Compression, write::GzEncoder};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use serde_json::Value;

/// From 1 the distances are 0, 3, 1 and 3. Node 5 is in no arc.
const CLEAN: &str = "c a sample\np sp 5 6\na 1 2 9\na 1 3 1\na 3 2 2\na 3 2 7\na 2 2 1\na 2 4 0\n";

fn run(graph: impl AsRef<[u8]>, options: &str) -> Output {
    run_by(|mut command| command.output().unwrap(), graph, options)
}

fn run_by(finish: fn(Command) -> Output, graph: impl AsRef<[u8]>, options: &str) -> Output {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(graph.as_ref()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_mrpq-stress"));
    command.arg("paths").arg(file.path()).args(options.split(' '));
    finish(command)
}

fn answer(output: &Output) -> [u64; 4] {
    assert!(output.status.success(), "{output:?}");
    let json: Value = serde_json::from_slice(&output.stdout).unwrap();
    ["reached", "distance_sum", "distance_max", "relaxed_again"]
        .map(|key| json[key].as_u64().unwrap())
}

fn assert_refused(graph: impl AsRef<[u8]>, options: &str, cause: &str) {
    let output = run(graph, options);
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(message.contains(cause), "{message:?} should say {cause:?}");
    assert_eq!((output.status.code(), message.lines().count()), (Some(2), 1), "{message}");
    assert!(output.stdout.is_empty());
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_coarse_resolution_relaxes_nodes_again_and_changes_no_distance() {
    assert_eq!(answer(&run(CLEAN, "--source 1 --json --resolution 1")), [4, 7, 3, 0]);
    assert_eq!(answer(&run(CLEAN, "--source 1 --json --resolution 100")), [4, 7, 3, 2]);
}

#[test]
fn the_text_report_has_the_answer_and_every_time() {
    let text = String::from_utf8(run(CLEAN, "--source 1").stdout).unwrap();
    for part in [
        "5 nodes, 6 arcs",
        "distance sum   7",
        "relaxed again",
        "sliding Queue",
        "exact Queue",
        "BinaryHeap",
    ] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn workers_give_the_same_answer_and_add_their_own_figures() {
    let json = |output: &Output| serde_json::from_slice::<Value>(&output.stdout).unwrap();
    assert_eq!(json(&run(CLEAN, "--source 1 --json")).get("parallel"), None);
    for workers in [1, 2, 20] {
        let output = run(CLEAN, &format!("--source 1 --json --resolution 1 --workers {workers}"));
        assert_eq!(answer(&output), [4, 7, 3, 0]);
        let (all, number) = (json(&output), |value: &Value| value.as_f64().unwrap());
        let parallel = &all["parallel"];
        let alone = ["queue_ms", "exact_ms", "heap_ms"].map(|key| number(&all[key]));
        let best = alone.into_iter().fold(f64::MAX, f64::min);
        assert!(parallel["workers"] == workers && parallel["one_thread_ms"] == best, "{all}");
        let queues = ["pool", "locked_heap", "multiqueue"].map(|key| &parallel[key]);
        assert!(queues.iter().all(|queue| queue["relaxed_again"].is_u64()), "{all}");
        assert_eq!(parallel["one_thread_wins"], queues.iter().all(|it| best < number(&it["ms"])));
    }
    let text = String::from_utf8(run(CLEAN, "--source 5 --workers 2").stdout).unwrap();
    for part in ["stealing pool", "locked heap", "MultiQueue", "0 relaxed again", " wins\n"] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn a_bad_number_of_workers_is_refused() {
    for workers in ["0", "-1", "1025", "99999999999999999999", "1.5", "many"] {
        assert_refused(CLEAN, &format!("--source 1 --workers {workers}"), "--workers");
    }
}

#[test]
fn threads_that_cannot_start_are_reported() {
    let with_no_room = |mut command: Command| {
        command.env("RUST_MIN_STACK", (usize::MAX / 4).to_string()).output().unwrap()
    };
    let output = run_by(with_no_room, CLEAN, "--source 1 --workers 3");
    assert_eq!(output.status.code(), Some(2), "{output:?}");
    assert!(String::from_utf8(output.stderr).unwrap().contains("cannot start 3 threads"));
}

#[test]
fn a_file_as_people_save_it_gives_the_clean_answer() {
    let marked = format!("\u{feff}{CLEAN}");
    let variants: Vec<Vec<u8>> = vec![
        gzip(CLEAN),
        gzip(&marked),
        compress_to_vec(CLEAN.as_bytes(), CompressionLevel::Fastest),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [marked.as_bytes(), b"c Stra\xdfe \xff\x00\n"].concat(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace(' ', "\t ").into(),
        CLEAN.replace('\n', " \n\n  c between\n ").into(),
        CLEAN.replace('\n', " # after\n").into(),
        CLEAN.replace("p sp 5 6\n", "").into(),
        CLEAN.replace(" 9", " +9.0").to_uppercase().into(),
        format!("{CLEAN}c the end").into(),
        format!("{}\x1a", CLEAN.trim_end()).into(),
        format!("{CLEAN}\x1a").into(),
        format!("c {}\n{CLEAN}", "long ".repeat(100_000)).into(),
    ];
    for (index, variant) in variants.iter().enumerate() {
        let output = run(variant, "--source 1 --json --resolution 1");
        assert!(output.stderr.is_empty(), "variant {index}: {output:?}");
        assert_eq!(answer(&output), [4, 7, 3, 0], "variant {index}");
    }
}

#[test]
fn a_source_is_any_node_that_the_file_names_or_counts() {
    assert_eq!(answer(&run(CLEAN, "--source 5 --json")), [1, 0, 0, 0]);
    assert_eq!(answer(&run("p sp 1 0", "--source 1 --json")), [1, 0, 0, 0]);
    assert_eq!(answer(&run("p sp 2 1\na 0 1 4", "--source 0 --json")), [2, 4, 4, 0]);
    assert_refused("p sp 2 1\na 0 1 4", "--source 2", "unknown source 2");
    assert_refused("a 1 3 4", "--source 2", "unknown source 2");
    assert_refused(CLEAN, "--source 0", "the lowest id is 1, the highest 5");
    assert_refused(CLEAN, "--source 4294967297", "unknown source 4294967297");
}

#[test]
fn more_than_the_header_promised_is_used_with_a_warning() {
    let output = run("p sp 2 1\na 1 2 4\na 2 3 1\n", "--source 1 --json");
    assert_eq!(answer(&output), [3, 9, 5, 0]);
    let warnings = String::from_utf8(output.stderr).unwrap();
    assert!(warnings.contains("line 1: the `p` line promises 1 arcs"), "{warnings}");
    assert!(warnings.contains("line 3: node 3 is past"), "{warnings}");
}

#[test]
fn a_last_line_with_no_newline_is_used_with_a_warning() {
    let output = run("p sp 2 1\na 1 2 3", "--source 1 --json");
    assert_eq!(answer(&output), [2, 3, 3, 0]);
    let warning = String::from_utf8(output.stderr).unwrap();
    assert!(warning.contains("line 2: the last line, `a 1 2 3`, has no newline and may be cut"));
}

#[test]
fn light_arcs_that_refill_a_slot_relax_no_node_more_than_four_times() {
    const NODES: u64 = 2_000;
    let chain = (1..NODES).map(|node| format!("a {node} {} 1\n", node + 1));
    let shortcuts = (3..=NODES).rev().map(|node| format!("a 1 {node} {}\n", 2 * node));
    // These raise the default resolution above every distance.
    let heavy = (0..10 * NODES).map(|_| "a 1 1 1000000\n".to_owned());
    let graph: String = chain.chain(shortcuts).chain(heavy).collect();
    let [reached, sum, _, again] = answer(&run(graph, "--source 1 --rounds 1 --json"));
    assert_eq!((reached, sum), (NODES, NODES * (NODES - 1) / 2));
    assert!((1..=3 * NODES).contains(&again), "{again} were relaxed again");
}

#[test]
fn the_sum_of_distances_may_pass_64_bits() {
    let output = run(format!("a 1 2 {}\na 2 3 0", u64::MAX - 1), "--source 1 --json");
    let sum = (2 * u128::from(u64::MAX - 1)).to_string();
    assert!(String::from_utf8(output.stdout).unwrap().contains(&sum));
}

#[test]
fn bad_input_is_refused_with_its_line_and_cause() {
    for (graph, cause) in [
        ("c\r\n\r\na 1 2 -5\r\n", "line 3: weight `-5` is negative"),
        ("a 1 2 1.5", "line 1: weight `1.5` is not a whole number"),
        ("a 1 2 1.000", "line 1: weight `1.000` is not a whole number"),
        ("a 1 x 1", "line 1: node id `x` is not a whole number"),
        ("a 1 2 3\na 1 2", "line 2: expected `a FROM TO WEIGHT`, found `a 1 2`"),
        ("a 1 2 3 4", "line 1: expected `a FROM TO WEIGHT`"),
        ("p max 2 1", "line 1: expected `p sp NODES ARCS`"),
        ("v 1 2 3\x1b", "line 1: expected an arc"),
        ("a\0 \x001\0", "UTF-16 needs its byte-order mark"),
        ("p sp 2 0\np sp 2 0", "line 2: a second `p` line"),
        ("c\np sp 2 2\na 1 2 3", "line 2: the `p` line promises 2 arcs, but the file has 1"),
        ("", "without a node or an arc"),
        ("p sp 99999999999 1", "line 1: node count `99999999999` is above the limit"),
        ("p sp 2 99999999999", "line 1: arc count `99999999999` is above the limit"),
        ("p sp 200000000 1\na 1 2 3", "line 1: node ids up to 200000000 need too much memory"),
        ("a 1 2 3\na 1 200000000 3", "line 2: node ids up to 200000000 need too much memory"),
        ("a 1 4000000000 3", "line 1: node id `4000000000` is above the limit"),
        ("a 1 2 18446744073709551616", "line 1: weight `18446744073709551616` is above the limit"),
        ("a 1 2 18446744073709551614\na 2 3 5", "the distance to node 3 is above the limit"),
        (&"7".repeat(100_000), "line 1: longer than 4096 bytes"),
    ] {
        assert_refused(graph, "--source 1", cause);
    }
    let compressed = gzip(CLEAN);
    assert_refused(&compressed[..compressed.len() - 12], "--source 1", "cut short");
    assert_refused(CLEAN, "--source 1 --resolution 0", "--resolution");
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_ends_the_rounds_and_keeps_the_answer() {
    const LAST: u64 = 300_000;
    let arcs: String = (0..LAST).map(|node| format!("a {} {} 1\n", node + 1, node + 2)).collect();
    let chain = format!("p sp {} {LAST}\n{arcs}", LAST + 1);
    let output = run_by(ctrl_c::interrupt, chain, "--source 1 --rounds 1000 --resolution 1 --json");
    assert_eq!(answer(&output), [LAST + 1, LAST * (LAST + 1) / 2, LAST, 0]);
    assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["interrupted"], true);
}
