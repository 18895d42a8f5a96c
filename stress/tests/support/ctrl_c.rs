//! Pressing Ctrl-C on a command, once Linux shows that it listens.

use std::process::{Command, Output, Stdio};
use std::{fs, thread};

const SIGINT_BIT: u64 = 0b10;

pub fn interrupt(mut command: Command) -> Output {
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while caught_signals(child.id()) & SIGINT_BIT == 0 {
        assert!(child.try_wait().unwrap().is_none(), "it ended without listening");
        thread::yield_now();
    }
    let kill = Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status();
    assert!(kill.unwrap().success());
    child.wait_with_output().unwrap()
}

fn caught_signals(process: u32) -> u64 {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
    u64::from_str_radix(mask.trim(), 16).unwrap()
}
