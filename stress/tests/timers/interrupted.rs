//! Ctrl-C ends a replay with the report of the packets so far.

use std::io::Write;

use crate::captures::{UDP, ipv4, pcap};
use crate::{command, counts_in, ctrl_c, json};

const PACKETS: u64 = 1000;

#[test]
fn ctrl_c_ends_a_long_or_a_slow_replay_with_its_timers_accounted_for() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&pcap(&vec![(0, ipv4(UDP, 1, 2)); PACKETS as usize])).unwrap();
    for (options, copies) in
        [("--producers 3", 1_000_000), ("--queue mrpq", 1_000_000), ("--producers 1 --rate 1", 1)]
    {
        let options = format!("{options} --copies {copies} --json");
        let report = json(&ctrl_c::interrupt(command(file.path().to_str().unwrap(), &options)));
        let [packets, _, connections, _] = counts_in(&report);
        assert!(report["interrupted"] == true && packets < PACKETS * copies, "{report}");
        // Each copy is one connection.
        assert_eq!(connections, packets.div_ceil(PACKETS), "{report}");
    }
}
