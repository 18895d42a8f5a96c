//! The same traffic gives the same counts however it was saved.

use std::io::Write;

use crate::captures::{
    ETHERNET, Order, RAW_IP, Record, SECOND, TCP, UDP, gzip, ipv4, ipv6, pcap, zstd,
};
use crate::{Counts, command, counts, counts_in, json, run, stderr};

const ORDERS: [Order; 2] = [Order::Little, Order::Big];
const COUNTS: Counts = [4, 2, 0, 1];

/// One answer comes just in time and one just too late, so a misread time changes the counts.
fn traffic() -> Vec<Record> {
    let start = 1_700_000_000 * SECOND + SECOND / 2;
    vec![
        (start, ipv4(TCP, 1, 2)),
        (start, ipv4(TCP, 3, 4)),
        (start + 5 * SECOND - SECOND / 8, ipv4(TCP, 2, 1)),
        (start + 5 * SECOND, ipv4(TCP, 4, 3)),
    ]
}

#[test]
fn pcap_is_read_in_either_byte_order_and_unit() {
    for order in ORDERS {
        for nanos_a_tick in [1, 1_000] {
            assert_eq!(counts(&order.pcap(nanos_a_tick, RAW_IP, &traffic()), ""), COUNTS);
        }
    }
}

#[test]
fn modified_pcap_is_read_in_either_byte_order() {
    for order in ORDERS {
        assert_eq!(counts(&order.modified_pcap(&traffic()), ""), COUNTS, "{order:?}");
    }
}

#[test]
fn pcap_may_describe_a_frame_check_sequence_and_fill_its_unused_words() {
    let mut capture = pcap(&traffic());
    capture[8..16].fill(0xff);
    capture[23] = 0xf4;
    assert_eq!(counts(&capture, ""), COUNTS);
}

#[test]
fn pcap_before_2_4_may_give_the_original_length_first() {
    for (minor, original_at) in [(2, 8), (3, 8), (3, 12), (4, 12)] {
        let mut capture = pcap(&traffic());
        capture[6] = minor;
        capture[24..].chunks_mut(40).for_each(|record| record[original_at] = 60);
        assert_eq!(counts(&capture, ""), COUNTS, "version 2.{minor}");
    }
}

/// The answers come on a second interface, whose options take `offset` nanoseconds off its clock.
fn with_second_interface(order: Order, options: &[(u64, u64, &[u8])], offset: i64) -> Vec<u8> {
    let mut file = [order.pcapng(&traffic()[..2]), order.interface_with(options)].concat();
    for (time, frame) in &traffic()[2..] {
        file.extend(order.packet(1, time.strict_sub_signed(offset) / 1_000, frame));
    }
    file
}

#[test]
fn an_offset_in_nanoseconds_is_signed_and_adds_to_the_one_in_seconds() {
    for order in ORDERS {
        for (seconds, nanos) in
            [(0, 250_000_000), (0, -250_000_000), (100, -999_999_000), (-7, 1_000)]
        {
            let values =
                [(seconds, 8), (nanos, 4)].map(|(n, bytes)| order.fields(&[(n as u64, bytes)]));
            let options = [(19, 4, &values[1][..]), (14, 8, &values[0])];
            let file = with_second_interface(order, &options, seconds * SECOND as i64 + nanos);
            assert_eq!(counts(&file, ""), COUNTS, "{order:?}, {seconds} s and {nanos} ns");
        }
    }
}

#[test]
fn options_after_the_end_of_options_are_ignored() {
    for order in ORDERS {
        let options = [(2, 3, &b"eth\0"[..]), (0, 0, &[]), (9, 1, &[9, 0, 0, 0]), (14, 999, &[])];
        assert_eq!(counts(&with_second_interface(order, &options, 0), ""), COUNTS);
    }
}

#[test]
fn a_section_of_another_version_is_passed_over_with_a_warning() {
    let mut unknown = Order::Big.pcapng(&[(0, ipv4(UDP, 1, 2))]);
    unknown[15] = 1;
    let [first, last] = [0..2, 2..4].map(|half| Order::Little.pcapng(&traffic()[half]));
    let output = run(&[first, unknown, last].concat(), "");
    assert_eq!(counts_in(&json(&output)), COUNTS);
    assert!(stderr(&output).contains("pcapng version 1.1"), "{}", stderr(&output));
}

#[test]
fn pcapng_interfaces_have_their_own_unit_and_offset() {
    const OFFSET: u64 = 1_699_999_000;
    let units = [(3, 1_000), (12, 1_000_000_000_000), (0x83, 8), (0x80 + 40, 1 << 40)];
    for order in ORDERS {
        for (unit, ticks_a_second) in units {
            let mut file = order.pcapng(&traffic()[..2]);
            file.extend(order.interface(RAW_IP, unit, OFFSET as i64));
            for (time, frame) in &traffic()[2..] {
                let ticks =
                    u128::from(time - OFFSET * SECOND) * ticks_a_second / u128::from(SECOND);
                file.extend(order.packet(1, ticks as u64, frame));
            }
            assert_eq!(counts(&file, ""), COUNTS, "{order:?}, unit {unit}");
        }
    }
}

#[test]
fn pcapng_sections_have_their_own_byte_order_and_interfaces() {
    let silent = [Order::Big.section(), Order::Big.interface(189, 6, 0)].concat();
    let halves = [Order::Little.pcapng(&traffic()[..2]), Order::Big.pcapng(&traffic()[2..])];
    assert_eq!(counts(&[silent, halves.concat()].concat(), ""), COUNTS);
}

#[test]
fn simple_and_obsolete_packets_are_read_and_unknown_blocks_skipped() {
    for order in ORDERS {
        let obsolete = [(1, 2), (77, 2), (0, 4), (61, 4), (24, 4), (24, 4)];
        let blocks = [
            order.pcapng(&[]),
            order.interface(RAW_IP, 0, 0),
            order.block(0x7777, &[], b"anything"),
            order.block(3, &[(24, 4)], &ipv4(UDP, 1, 2)),
            order.block(2, &obsolete, &ipv4(UDP, 1, 2)),
        ];
        assert_eq!(counts(&blocks.concat(), ""), [2, 0, 2, 0], "{order:?}");
    }
}

#[test]
fn a_simple_packet_may_be_cut_by_the_snapshot_length() {
    let block = Order::Little.block(3, &[(1_500, 4)], &ipv4(UDP, 1, 2));
    assert_eq!(counts(&[Order::Little.pcapng(&[]), block].concat(), ""), [1, 0, 1, 0]);
}

#[test]
fn padding_is_not_taken_for_ports() {
    let records = [(0, ipv4(UDP, 1, 2)[..23].to_vec())];
    assert_eq!(counts(&Order::Little.pcapng(&records), ""), [1, 0, 0, 0]);
}

#[test]
fn a_simple_packet_ends_at_the_snapshot_length_and_not_at_its_padding() {
    let frame = [&[2; 12][..], &[8, 0], &ipv4(UDP, 1, 2)].concat();
    for order in ORDERS {
        for (snapshot, connections) in [(37, 0), (38, 1)] {
            let interface = order.block(1, &[(ETHERNET.into(), 2), (0, 2), (snapshot, 4)], &[]);
            let packet = order.block(3, &[(74, 4)], &frame[..snapshot as usize]);
            let capture = [order.section(), interface, packet].concat();
            assert_eq!(counts(&capture, ""), [1, 0, connections, 0]);
        }
    }
}

#[test]
fn pcapng_1_2_is_the_same_format_as_1_0() {
    let mut capture = Order::Little.pcapng(&traffic());
    capture[14] = 2;
    assert_eq!(counts(&capture, ""), COUNTS);
}

#[test]
fn every_link_layer_leads_to_ip_and_a_frame_cut_before_its_ports_is_only_counted() {
    let versions =
        [(ipv4(UDP, 1, 2), [8, 0], 2, 0x21), (ipv6(UDP, &[], 1, 2), [0x86, 0xdd], 30, 0x57)];
    for (ip, ether_type, family, ppp) in versions {
        let ethernet = |wrappers: &[u8]| [&[2; 12], wrappers, &ether_type].concat();
        let headers = [
            (ETHERNET, ethernet(&[])),
            (
                ETHERNET,
                ethernet(
                    &[[0x88, 0xa8, 0, 1], [0x91, 0, 0, 2], [0x81, 0, 0, 3]].concat().repeat(2),
                ),
            ),
            (ETHERNET, ethernet(&[0, 60, 0xaa, 0xaa, 3, 0, 0, 0])),
            (ETHERNET, [&[2; 12][..], &[0x88, 0x64, 0x11, 0, 0, 1, 0, 62, 0, ppp]].concat()),
            (ETHERNET, [&[2; 12][..], &[0x88, 0x47, 0, 1, 0, 64, 0, 2, 1, 64]].concat()),
            (113, [&[0; 14][..], &ether_type].concat()),
            (276, [&ether_type[..], &[0; 18]].concat()),
            (0, vec![family, 0, 0, 0]),
            (108, vec![0, 0, 0, family]),
            (RAW_IP, vec![]),
        ];
        for (link, header) in headers {
            let frame = [&header[..], &ip].concat();
            let cuts: Vec<Record> = (0..=frame.len()).map(|n| (0, frame[..n].to_vec())).collect();
            // With no idle time, each packet that is understood is a connection of its own.
            let actual = counts(&Order::Little.pcap(1, link, &cuts), "--udp-idle 0");
            assert_eq!(actual, [cuts.len() as u64, 0, 1, 0], "link {link}, {header:x?}");
        }
    }
}

#[test]
fn gzip_is_known_by_content_and_may_have_many_members() {
    for capture in [pcap(&traffic()), Order::Big.pcapng(&traffic())] {
        assert_eq!(counts(&gzip(&capture), ""), COUNTS);
        // Members of three bytes also make every read a short one.
        assert_eq!(counts(&capture.chunks(3).flat_map(gzip).collect::<Vec<u8>>(), ""), COUNTS);
    }
}

#[test]
fn zstd_is_known_by_content_and_may_have_many_frames_and_skippable_ones() {
    let skippable = [0x53, 0x2a, 0x4d, 0x18, 3, 0, 0, 0, 7, 7, 7];
    for capture in [pcap(&traffic()), Order::Big.pcapng(&traffic())] {
        assert_eq!(counts(&zstd(&capture), ""), COUNTS);
        let parts = capture.chunks(30).flat_map(|part| [&skippable[..], &zstd(part)].concat());
        let whole: Vec<u8> = parts.chain(zstd(&[])).chain(skippable).collect();
        assert_eq!(counts(&whole, ""), COUNTS);
    }
}

#[test]
fn cut_zstd_gives_its_whole_blocks_and_a_warning() {
    // A frame with a window of 1 MiB, and a raw block for the header and for each record.
    let capture = pcap(&traffic());
    let mut frame = vec![0x28, 0xb5, 0x2f, 0xfd, 0, 0x50];
    for block in [&capture[..24]].into_iter().chain(capture[24..].chunks(40)) {
        frame.extend([&Order::Little.fields(&[((block.len() as u64) << 3, 3)]), block].concat());
    }
    for (lost, expected) in [(0, COUNTS), (1, [3, 2, 0, 1]), (42, [3, 2, 0, 1])] {
        let output = run(&frame[..frame.len() - lost], "");
        assert_eq!(counts_in(&json(&output)), expected);
        assert!(stderr(&output).contains("warning: standard input: cut off"));
    }
}

#[test]
fn a_file_gives_text_by_default() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&gzip(&pcap(&traffic()))).unwrap();
    let output = command(file.path().to_str().unwrap(), "").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        text.contains("TCP connections   2\n") && text.contains("unanswered        1\n"),
        "{text}"
    );
}

#[test]
fn a_cut_capture_gives_the_result_so_far_and_a_warning() {
    for capture in [pcap(&traffic()), Order::Little.pcapng(&traffic()), gzip(&pcap(&traffic()))] {
        for lost in [9, 24, 35] {
            let output = run(&capture[..capture.len() - lost], "");
            assert_eq!(counts_in(&json(&output)), [3, 2, 0, 1]);
            assert!(stderr(&output).contains("warning: standard input: cut off"));
        }
    }
}
