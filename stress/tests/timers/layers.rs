//! Link layers lead to their connections, and what does not is counted by its cause.

use serde_json::json;

use crate::captures::{ETHERNET, Order, RAW_IP, Record, TCP, UDP, ipv4, ipv6};
use crate::links::{ethernet, frames, snap, subframe, typed, wifi, wrappers};
use crate::{command, counts, counts_in, json, run, stderr};

/// A pcapng capture with an interface for each frame.
fn mixed(frames: &[(u16, Vec<u8>)]) -> Vec<u8> {
    let order = Order::Little;
    let blocks = (0..).zip(frames).flat_map(|(interface, (link, frame))| {
        [order.interface(*link, 6, 0), order.packet(interface, 0, frame)].concat()
    });
    order.section().into_iter().chain(blocks).collect()
}

#[test]
fn no_link_layer_is_part_of_the_key() {
    for ip in [ipv4(UDP, 1, 2), ipv6(UDP, &[], 1, 2)] {
        let frames = frames(&ip);
        let (capture, all) = (mixed(&frames), frames.len() as u64);
        assert_eq!(counts(&capture, ""), [all, 0, 1, 0]);
        // With no idle time, each packet that is understood is a connection of its own.
        assert_eq!(counts(&capture, "--udp-idle 0"), [all, 0, all, 0]);
    }
}

#[test]
fn every_link_type_is_read_from_a_pcap_and_a_cut_frame_starts_no_connection() {
    for (link, frame) in frames(&ipv4(UDP, 1, 2)) {
        let cuts: Vec<Record> = (0..=frame.len()).map(|n| (0, frame[..n].to_vec())).collect();
        let result = json(&run(&Order::Big.pcap(1, link, &cuts), "--udp-idle 0 --queue heap"));
        assert_eq!(counts_in(&result), [cuts.len() as u64, 0, 1, 0], "link {link}, {frame:x?}");
        let skipped = result["skipped"].as_object().unwrap().values();
        assert_eq!(skipped.map(|it| it.as_u64().unwrap()).sum::<u64>(), frame.len() as u64);
    }
}

#[test]
fn tags_and_labels_stack_in_any_order() {
    let (mut random, wrappers) = (fastrand::Rng::with_seed(1), wrappers());
    let stacked = |port| {
        let stack = (0..random.u8(2..8)).flat_map(|_| random.choice(&wrappers).unwrap().clone());
        let stack: Vec<u8> = stack.chain(typed(&ipv4(TCP, 0, port))).collect();
        if port % 2 == 0 {
            (ETHERNET, ethernet(&stack))
        } else {
            (105, wifi([8, 1], &[&snap(&stack)]))
        }
    };
    let frames: Vec<_> = (0..2_000).map(stacked).collect();
    assert_eq!(counts(&mixed(&frames), ""), [2_000, 2_000, 0, 2_000]);
}

#[test]
fn ip_under_mpls_is_not_taken_for_a_pseudowire_by_its_address() {
    // This source has the place and the value of a VLAN's EtherType.
    let mut ip = ipv4(UDP, 1, 2);
    (ip[3], ip[12]) = (ip.len() as u8, 0x81);
    assert_eq!(counts(&mixed(&[(219, [&[0, 1, 1, 64], &ip[..]].concat())]), ""), [1, 0, 1, 0]);
}

#[test]
fn each_subframe_of_an_aggregate_has_its_own_connection() {
    let [first, last] = [2, 3].map(|to| subframe(&snap(&typed(&ipv4(UDP, 1, to)))));
    let check_sequence = [9; 4];
    let frame = wifi([0x88, 2], &[&[0x80, 0], &first, &[0; 2], &last, &check_sequence]);
    let capture = mixed(&[(105, frame)]);
    assert_eq!(counts(&capture, ""), [1, 0, 2, 0]);
    assert_eq!(counts(&capture, "--copies 3"), [3, 0, 6, 0]);
}

#[test]
fn a_packet_in_no_connection_is_counted_by_cause_and_a_hidden_one_is_warned_of() {
    let udp = ipv4(UDP, 1, 2);
    let llc = snap(&typed(&udp));
    let changed =
        |bytes: &[u8], at: usize, to: u8| [&bytes[..at], &[to], &bytes[at + 1..]].concat();
    let unknown = "unknown_layer";
    for (link, frame, cause, warning) in [
        (ETHERNET, ethernet(&[0x08, 0x06, 0, 1]), "not_ip", ""),
        (ETHERNET, ethernet(&[0, 38, 0x42, 0x42, 3]), "not_ip", ""),
        (9, vec![0xff, 3, 0xc0, 0x21, 1], "not_ip", ""),
        (105, wifi([0x80, 0], &[&llc]), "not_ip", ""),
        (105, wifi([0xc8, 1], &[&[0; 2]]), "not_ip", ""),
        (RAW_IP, ipv4(1, 1, 2), "other_protocol", ""),
        (RAW_IP, changed(&udp, 7, 1), "later_fragment", ""),
        (105, changed(&wifi([8, 1], &[&llc]), 22, 0x11), "later_fragment", ""),
        (RAW_IP, udp[..23].to_vec(), "cut_short", ""),
        (RAW_IP, ipv6(0, &[], 1, 2), "cut_short", ""),
        (105, wifi([0x08, 0x41], &[&llc]), "encrypted", "encrypted"),
        (ETHERNET, ethernet(&[0x88, 0xe5, 0x2c, 0]), "encrypted", "encrypted"),
        (RAW_IP, changed(&udp, 0, 0x44), "malformed", "malformed"),
        (239, vec![2, 0, 0, 0, 0, 0, 1, 0], "malformed", "malformed"),
        (192, vec![0, 0, 0, 0, 192, 0, 0, 0], "malformed", "malformed"),
        (ETHERNET, ethernet(&[0x12, 0x34]), unknown, "EtherType 0x1234"),
        (9, vec![0, 0xfd, 1], unknown, "PPP protocol 0x00fd"),
        (0, vec![99, 0, 0, 0], unknown, "address family 99"),
        (189, udp.clone(), unknown, "link type 189"),
    ] {
        let output = run(&mixed(&[(link, frame), (RAW_IP, udp.clone())]), "--copies 3");
        let (result, message) = (json(&output), stderr(&output));
        let mut expected = json!({"not_ip": 0, "other_protocol": 0, "later_fragment": 0,
            "cut_short": 0, "encrypted": 0, "malformed": 0, "unknown_layer": 0});
        expected[cause] = 3.into();
        assert_eq!((counts_in(&result), &result["skipped"]), ([6, 0, 3, 0], &expected), "{link}");
        assert!(message.contains(warning) && message.is_empty() == warning.is_empty(), "{message}");
    }
}

#[test]
fn the_text_report_has_the_causes_and_the_warning_names_only_the_first_layers() {
    let frames: Vec<_> = (0..100).map(|low| (ETHERNET, ethernet(&[0x12, low]))).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, mixed(&frames)).unwrap();
    let output = command(file.path().to_str().unwrap(), "").output().unwrap();
    assert!(stderr(&output).contains("0x1207, and others) in 100 "), "{}", stderr(&output));
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(text.contains("in no connection  100\n  unknown layer   100\n"), "{text}");
}
