//! Which timers fire, on every queue and with any number of threads.

use std::collections::HashMap;

use crate::captures::{Record, SECOND, TCP, UDP, ipv4, ipv6, pcap};
use crate::{Counts, command, counts, counts_in, json, run};

const WAYS: [&str; 5] =
    ["--producers 1", "--producers 2", "--producers 19", "--queue mrpq", "--queue heap"];
const SHORT_TIMEOUTS: &str = "--tcp-idle 2 --udp-idle 0.5 --attempt 0.3";

#[track_caller]
fn assert_every_way(records: &[Record], options: &str, expected: Counts) {
    let capture = pcap(records);
    for way in WAYS {
        assert_eq!(counts(&capture, &format!("{way} {options}")), expected, "{way} {options}");
    }
}

#[test]
fn a_packet_at_the_idle_deadline_starts_a_new_connection() {
    for (protocol, idle, expected) in [(TCP, 300, [4, 2, 0, 2]), (UDP, 60, [4, 0, 2, 0])] {
        let idle = idle * SECOND;
        let times = [0, idle - 1, 2 * idle - 2, 3 * idle - 2];
        assert_every_way(&times.map(|time| (time, ipv4(protocol, 1, 2))), "", expected);
    }
}

#[test]
fn only_the_other_end_answers_and_only_before_the_deadline() {
    for (time, from, to, unanswered) in
        [(5 * SECOND - 1, 1, 2, 0), (5 * SECOND, 1, 2, 1), (1, 2, 1, 1)]
    {
        let records = [(0, ipv4(TCP, 2, 1)), (time, ipv4(TCP, from, to))];
        assert_every_way(&records, "", [2, 1, 0, unanswered]);
    }
}

#[test]
fn an_expired_connection_is_not_answered_by_its_successor() {
    let records = [(0, ipv4(TCP, 1, 2)), (2 * SECOND, ipv4(TCP, 2, 1))];
    assert_every_way(&records, "--tcp-idle 1", [2, 2, 0, 2]);
}

#[test]
fn any_frame_moves_the_clock_and_none_moves_it_back() {
    let records = [(0, ipv4(UDP, 1, 2)), (60 * SECOND, vec![]), (SECOND, ipv4(UDP, 1, 2))];
    assert_every_way(&records, "", [3, 0, 2, 0]);
}

#[test]
fn first_fragments_belong_to_a_connection_and_later_ones_do_not() {
    for (offset, connections) in [(0, 2), (8, 0)] {
        let mut old = ipv4(UDP, 1, 2);
        old[6..8].copy_from_slice(&[0x20, offset / 8]);
        let hop_by_hop_then_fragment = [44, 0, 1, 4, 0, 0, 0, 0, UDP, 0, 0, offset | 1, 0, 0, 0, 7];
        let new = ipv6(0, &hop_by_hop_then_fragment, 1, 2);
        assert_eq!(counts(&pcap(&[(0, old), (0, new)]), ""), [2, 0, connections, 0]);
    }
}

#[test]
fn tunnels_and_other_protocols_are_only_counted() {
    let tunnel = [&ipv4(4, 1, 2)[..20], &ipv4(TCP, 3, 4)].concat();
    assert_eq!(counts(&pcap(&[(0, tunnel), (0, ipv4(1, 1, 2))]), ""), [2, 0, 0, 0]);
}

#[test]
fn a_capture_with_no_packets_counts_nothing() {
    assert_every_way(&[], "--copies 3", [0; 4]);
}

/// Seeded traffic with ties, steps back and a gap of years, and its counts under
/// `SHORT_TIMEOUTS`, worked out with no queue.
fn random_traffic(packets: u64) -> (Vec<Record>, Counts) {
    const TICK: u64 = SECOND / 100;
    let mut random = fastrand::Rng::with_seed(packets);
    let (mut records, mut counts, mut clock) = (Vec::new(), [packets, 0, 0, 0], 10);
    let mut connections = HashMap::new();
    for index in 0..packets {
        let gap = if index == packets / 2 { 20_000_000_000 } else { 0 };
        let time = clock + gap + random.u64(..5) - 3;
        clock = if index == 0 { time } else { time.max(clock) };
        let (is_tcp, from, to) = (random.bool(), random.u16(..20), random.u16(..20));
        records.push((time * TICK, ipv4(if is_tcp { TCP } else { UDP }, from, to)));
        let (idle, attempt, opener) =
            connections.entry((is_tcp, from.min(to), from.max(to))).or_insert((0, 0, 0));
        if clock >= *idle {
            counts[if is_tcp { 1 } else { 2 }] += 1;
            counts[3] += u64::from(is_tcp);
            (*attempt, *opener) = (if is_tcp { clock + 30 } else { 0 }, from);
        } else if from != *opener && clock < *attempt {
            counts[3] -= 1;
            *attempt = 0;
        }
        *idle = clock + if is_tcp { 200 } else { 50 };
    }
    (records, counts)
}

#[test]
fn counts_match_a_model_at_any_resolution() {
    let (records, expected) = random_traffic(10_000);
    for resolution in ["1e-9", "0.007", "1", "1e9"] {
        let options = format!("{SHORT_TIMEOUTS} --resolution {resolution}");
        assert_every_way(&records, &options, expected);
    }
}

#[test]
fn copies_multiply_every_count() {
    let (records, expected) = random_traffic(1_000);
    for copies in [2, 37] {
        let options = format!("{SHORT_TIMEOUTS} --copies {copies}");
        assert_every_way(&records, &options, expected.map(|count| count * copies));
    }
}

#[test]
fn copies_are_live_together() {
    for way in WAYS {
        let result = json(&run(&pcap(&[(0, ipv4(UDP, 1, 2))]), &format!("{way} --copies 5000")));
        assert_eq!(result["peak_live_timers"], 5000, "{way}");
    }
}

#[test]
fn timers_fire_while_the_capture_is_read_even_if_most_producers_are_idle() {
    let records: Vec<Record> = (0..2_000).map(|n| (n * 100 * SECOND, ipv4(UDP, 1, 2))).collect();
    for way in WAYS {
        let result = json(&run(&pcap(&records), way));
        assert_eq!(result["udp_connections"], 2_000);
        assert!(result["peak_live_timers"].as_u64().unwrap() < 500, "{way}: {result}");
    }
}

#[test]
fn every_paced_packet_is_either_seen_or_dropped() {
    let capture = pcap(&[(0, ipv4(UDP, 1, 2))]);
    for way in WAYS {
        let result = json(&run(&capture, &format!("{way} --copies 20000 --rate 1e12 --ring 32")));
        let dropped = result["dropped"].as_u64().unwrap();
        assert_eq!(counts_in(&result), [20_000, 0, 20_000 - dropped, 0], "{way}");
    }
}

#[test]
fn pacing_never_exceeds_the_rate_and_a_roomy_ring_drops_nothing() {
    let (records, expected) = random_traffic(1_000);
    let result = json(&run(&pcap(&records), &format!("{SHORT_TIMEOUTS} --queue mrpq --rate 2e4")));
    assert_eq!(counts_in(&result), expected);
    assert_eq!(result["dropped"], 0);
    assert!(result["offered_rate"].as_f64().unwrap() <= 2e4, "{result}");
}

#[test]
fn a_comparison_has_the_counts_and_the_ratio_of_each_round() {
    let (records, expected) = random_traffic(1_000);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, pcap(&records)).unwrap();
    let options = format!("{SHORT_TIMEOUTS} --compare 3 --json");
    let result = json(&command(file.path().to_str().unwrap(), &options).output().unwrap());
    assert_eq!((counts_in(&result), &result["comparison"]["rounds"]), (expected, &3.into()));
    let time = |of: &str, which: &str| {
        result["comparison"]["timer_ns_per_packet"][of][which].as_f64().unwrap()
    };
    assert!(time("heap", "min") / time("mrpq", "max") <= time("ratio", "min"), "{result}");
    assert!(time("ratio", "max") <= time("heap", "max") / time("mrpq", "min"), "{result}");
}
