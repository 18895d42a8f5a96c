//! What the program writes: a failure to write is reported, and no earlier result is lost.

#![cfg(target_os = "linux")]

#[path = "support/ctrl_c.rs"]
mod ctrl_c;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::{TempDir, tempdir};

const PROGRAM: &str = env!("CARGO_BIN_EXE_mrpq-stress");
const ONE_CELL: &str = "bench --quick -o . -w map/solo/0/exact";
const PARTIAL: &str = "results.partial.json";

fn command(directory: &Path, arguments: &str) -> Command {
    let mut command = Command::new(PROGRAM);
    command.current_dir(directory).args(arguments.split(' '));
    command
}

fn files(directory: &Path) -> BTreeMap<String, String> {
    let paths = fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    let name = |path: &Path| path.file_name().unwrap().to_str().unwrap().to_owned();
    paths.filter_map(|path| Some((name(&path), fs::read_to_string(&path).ok()?))).collect()
}

/// A directory with the results and a chart of a whole run.
fn with_earlier_run() -> (TempDir, BTreeMap<String, String>) {
    let directory = tempdir().unwrap();
    assert!(command(directory.path(), ONE_CELL).output().unwrap().status.success());
    let earlier = files(directory.path());
    assert_eq!(Vec::from_iter(earlier.keys()), ["map.svg", "results.json"]);
    (directory, earlier)
}

#[track_caller]
fn assert_kept(directory: &Path, earlier: &BTreeMap<String, String>) {
    let mut now = files(directory);
    now.remove(PARTIAL);
    assert!(now == *earlier, "{:?} are there, and some have changed", now.keys());
}

#[track_caller]
fn assert_fails(output: &Output, cause: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && message.contains(cause), "{output:?}");
}

fn full_disk() -> File {
    File::options().write(true).open("/dev/full").unwrap()
}

#[test]
fn output_that_cannot_be_written_is_a_failure() {
    let (directory, _) = with_earlier_run();
    fs::write(directory.path().join("graph"), "a 1 2 3\n").unwrap();
    let capture = [&[0xd4, 0xc3, 0xb2, 0xa1, 2, 0, 4, 0][..], &[0; 12], &[1, 0, 0, 0]].concat();
    fs::write(directory.path().join("capture"), capture).unwrap();
    for arguments in [
        "--help",
        "-h",
        "--version",
        "help paths",
        "bench compare --help",
        "run --seconds 0.01 --no-compare",
        "timers capture",
        "paths graph --source 1 --json",
        "bench --list",
        "bench table .",
        "bench chart .",
        "bench compare . .",
    ] {
        let output = command(directory.path(), arguments).stdout(full_disk()).output().unwrap();
        assert_fails(&output, "cannot write");
    }
}

#[test]
fn a_reader_that_has_gone_is_no_failure() {
    let (_, writer) = std::io::pipe().unwrap();
    assert!(Command::new(PROGRAM).arg("--help").stdout(writer).status().unwrap().success());
}

#[test]
fn an_interrupted_run_keeps_the_earlier_one() {
    let (directory, earlier) = with_earlier_run();
    let output = ctrl_c::interrupt(command(directory.path(), "bench --quick -o . -w map -r 1000"));
    assert_kept(directory.path(), &earlier);
    assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains("is kept"));
}

/// Kills a long run once it has reported a case, and returns what it left in `file`.
fn killed_after_a_case(directory: &Path, file: &str) -> Value {
    let mut command = command(directory, "bench --quick -o . -r 20");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    serde_json::from_str(&files(directory)[file]).unwrap()
}

#[test]
fn a_killed_run_keeps_its_cases_and_the_earlier_run() {
    let ((used, earlier), unused) = (with_earlier_run(), tempdir().unwrap());
    for (directory, file) in [(used.path(), PARTIAL), (unused.path(), "results.json")] {
        let results = killed_after_a_case(directory, file);
        assert!(results["interrupted"] == true && results["cases"][0].is_object(), "{results}");
    }
    let now = files(used.path());
    assert!(earlier.iter().all(|(name, text)| now[name] == *text));
}

#[test]
fn a_run_that_fails_half_way_keeps_the_earlier_one() {
    let (directory, earlier) = with_earlier_run();
    let path = directory.path();
    assert_fails(&command(path, ONE_CELL).stdout(full_disk()).output().unwrap(), "cannot write");
    assert_kept(path, &earlier);

    // No file may pass 512 bytes, as when a disk fills.
    let limited = format!("trap '' XFSZ; ulimit -f 1; exec \"$0\" {ONE_CELL}");
    let output = Command::new("sh").current_dir(path).args(["-c", &limited, PROGRAM]).output();
    assert_fails(&output.unwrap(), "cannot write");
    assert_kept(path, &earlier);

    // The last chart cannot be written, after the results and the first could.
    fs::create_dir(path.join("peers.svg")).unwrap();
    let output = command(path, &format!("{ONE_CELL},stream/1p")).output().unwrap();
    assert_fails(&output, "peers.svg");
    assert_kept(path, &earlier);
}

#[test]
fn a_whole_run_replaces_the_earlier_one_and_leaves_nothing_else() {
    let (directory, earlier) = with_earlier_run();
    let output =
        command(directory.path(), &format!("{ONE_CELL} --seed 9 --json")).output().unwrap();
    let now = files(directory.path());
    assert!(now.keys().eq(earlier.keys()), "{:?}", now.keys());
    assert_eq!(now["results.json"].as_bytes(), output.stdout);
}

#[test]
fn saved_results_are_read_whole_or_called_cut() {
    let text = r#"{"cores":2,"seed":1,"shrink":1,"optimized":true,"interrupted":false,"cases":[
        {"name":"é","threads":1,"oversubscribed":false,"contenders":[
        {"name":"a","ns":1.5e1,"rounds_ns":[15.0],"figures":{}}]}]}"#;
    let text = text.replace(char::is_whitespace, "");
    let directory = tempdir().unwrap();
    let compare = |bytes: &[u8]| {
        fs::write(directory.path().join("results.json"), bytes).unwrap();
        command(directory.path(), "bench compare . .").output().unwrap()
    };
    let (clean, marked) = (compare(text.as_bytes()), format!("\u{feff}{text}"));
    assert!(clean.status.success(), "{clean:?}");
    assert_eq!(compare(marked.as_bytes()), clean);
    assert_eq!(compare(&Vec::from_iter(marked.encode_utf16().flat_map(u16::to_le_bytes))), clean);
    for length in 0..text.len() {
        assert_fails(&compare(&text.as_bytes()[..length]), "cut short");
    }
}
