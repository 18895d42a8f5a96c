//! Bad input gets one line that names the cause, and exit code 2.

use std::process::Output;

use crate::captures::{Order, RAW_IP, TCP, gzip, ipv4, pcap, zstd};
use crate::{command, run, stderr};

#[track_caller]
fn assert_refused(output: &Output, causes: &[&str]) {
    let message = stderr(output);
    assert_eq!(output.status.code(), Some(2), "{causes:?}: {message}");
    assert_eq!(message.lines().count(), 1, "{message}");
    assert!(causes.iter().all(|cause| message.contains(cause)), "{causes:?}: {message}");
    assert!(output.stdout.is_empty());
}

#[test]
fn a_bad_file_is_named_with_the_cause() {
    let (order, frame) = (Order::Little, ipv4(TCP, 1, 2));
    let after_header = |blocks: &[Vec<u8>]| [order.pcapng(&[]), blocks.concat()].concat();
    let changed = |mut bytes: Vec<u8>, at: usize, to: u8| {
        bytes[at] = to;
        bytes
    };
    let interface = |options: &[(u64, u64, &[u8])]| after_header(&[order.interface_with(options)]);
    let overrun = order.fields(&[(1, 2), (5, 2), (0, 4)]);
    let packet_fields = [(0, 8), (0, 4), (24, 4), (24, 4)];
    let section_fields = [(0x1a2b_3c4d, 4), (1, 4), (u64::MAX, 8)];
    let long = pcap(&[(0, Vec::from_iter((0..=255).cycle().take(1_000)))]);
    let files = [
        (gzip(&long)[..100].to_vec(), "cut short"),
        (zstd(&long)[..100].to_vec(), "cut short"),
        (gzip(&[]), "empty"),
        (changed(pcap(&[]), 22, 1), "reserved bits set beside the link type: 0x00010000"),
        (changed(Order::Big.pcap(1, RAW_IP, &[]), 20, 8), "reserved bits"),
        (pcap(&[(0, frame.clone())]).repeat(2), "byte 64 starts a second pcap file"),
        (interface(&[(2, 13, b"eth0"), (9, 1, &[9; 4])]), "option 2 of 13 bytes, longer than"),
        (
            after_header(&[order.block(6, &packet_fields, &[&frame[..], &overrun].concat())]),
            "option 1",
        ),
        (order.block(0x0a0d_0d0a, &section_fields, &overrun), "option 1 of 5 bytes"),
        (interface(&[(9, 2, &[9; 4])]), "`if_tsresol` option whose length is 2, not 1"),
        (interface(&[(9, 0, &[])]), "`if_tsresol` option whose length is 0"),
        (interface(&[(14, 4, &[1; 4])]), "`if_tsoffset` option whose length is 4, not 8"),
        (interface(&[(19, 8, &[1; 8])]), "`if_tsoffset_ns` option whose length is 8, not 4"),
        (interface(&[(9, 1, &[9; 4]), (9, 1, &[6; 4])]), "two `if_tsresol` options"),
        (after_header(&[order.block(1, &[(1, 4)], &[])]), "malformed"),
        (after_header(&[order.block(3, &[], &[])]), "malformed"),
        (order.block(0x0a0d_0d0a, &section_fields[..2], &[]), "malformed"),
        (vec![], "empty"),
        (pcap(&[])[..20].to_vec(), "too short"),
        (b"this is a letter, and no capture at all".to_vec(), "not a pcap"),
        (b"\n\r\r\nthis only starts like one".to_vec(), "not a pcapng"),
        (b"\x1f\x8bthis only starts like gzip".to_vec(), "gzip"),
        (b"\x28\xb5\x2f\xfd\0\0\xff\xff\xff".to_vec(), "damaged zstd"),
        (b"\x28\xb5\x2f\xfd\0\xa8\x01\0\0".to_vec(), "2048 MiB is above the limit of 128"),
        (changed(zstd(&pcap(&[])), zstd(&pcap(&[])).len() - 1, 0), "checksum"),
        ([zstd(&pcap(&[])), b"and more".to_vec()].concat(), "damaged zstd"),
        (b"\xfd7zXZ\0\0".to_vec(), "`xz -dc FILE`"),
        (b"BZh91AY&SY".to_vec(), "`bzip2 -dc FILE`"),
        (b"\x04\x22\x4d\x18".to_vec(), "`lz4 -dc FILE`"),
        (b"PK\x03\x04".to_vec(), "`unzip -p FILE`"),
        (changed(pcap(&[]), 4, 3), "pcap version 3.4"),
        (changed(order.section(), 12, 2), "pcapng version 2.0"),
        (after_header(&[changed(Order::Big.section(), 13, 2)]), "pcapng version 2.0"),
        (after_header(&[order.interface(RAW_IP, 6, 0).repeat(1 << 16)]), "65536 interfaces"),
        (order.pcap(1, 189, &[]), "unknown link type 189"),
        ([pcap(&[]), vec![0xff; 16]].concat(), "byte 24 has an absurd length of 4294967295"),
        (after_header(&[order.fields(&[(6, 4), (1 << 31, 4), (0, 4)])]), "absurd length"),
        (after_header(&[vec![0; 12]]), "absurd length of 0"),
        (after_header(&[order.fields(&[(6, 4), (12, 4), (16, 4)])]), "different lengths"),
        (
            after_header(&[order.block(6, &[(0, 8), (0, 4), (999, 4), (999, 4)], &frame)]),
            "malformed",
        ),
        (after_header(&[order.packet(1, 0, &frame)]), "interface 1"),
        (after_header(&[order.interface(189, 6, 0), order.packet(1, 0, &frame)]), "link type 189"),
        (after_header(&[order.packet(0, u64::MAX, &frame)]), "timestamp"),
        (after_header(&[order.interface(RAW_IP, 6, -1), order.packet(1, 0, &frame)]), "timestamp"),
    ];
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("bad.pcap");
    let refusal = || command(path.to_str().unwrap(), "--producers 3").output().unwrap();
    assert_refused(&refusal(), &["bad.pcap"]);
    for (bytes, cause) in files {
        std::fs::write(&path, bytes).unwrap();
        assert_refused(&refusal(), &["bad.pcap", cause]);
    }
}

#[test]
fn a_bad_option_is_named() {
    for options in [
        "--producers 0",
        "--producers 1025",
        "--producers 2 --queue heap",
        "--queue list",
        "--compare 0",
        "--compare 3 --queue heap",
        "--compare 3",
        "--copies 0",
        "--copies 1000001",
        "--resolution 0",
        "--resolution 1e-12",
        "--tcp-idle -1",
        "--udp-idle NaN",
        "--attempt inf",
        "--rate 0",
        "--ring 64",
        "--ring 1 --rate 1000",
    ] {
        let option = options.split(' ').next().unwrap();
        let named = if options == "--ring 64" { "--rate" } else { option };
        assert_refused(&run(&pcap(&[]), options), &[named]);
    }
}

#[test]
fn no_damaged_byte_causes_a_panic_or_a_violation() {
    let records = [(1, ipv4(TCP, 1, 2))];
    for capture in [pcap(&records), Order::Big.pcapng(&records)] {
        for position in 0..capture.len() {
            let mut damaged = capture.clone();
            damaged[position] ^= 0xff;
            let output = run(&damaged, "--queue mrpq --copies 2");
            assert!(matches!(output.status.code(), Some(0 | 2)), "{position}: {}", stderr(&output));
        }
    }
}
