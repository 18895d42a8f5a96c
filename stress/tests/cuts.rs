//! Captures and graphs, plain and compressed, cut at every length. No cut passes in silence where
//! the format can show it, and what is read is the start of what the whole file gives.
//!
//! The readers' source is compiled in, since a process for each cut would be far slower.

#![allow(dead_code, unused_imports, reason = "the program and its other tests use the rest")]

#[path = "../src/timers/capture/mod.rs"]
mod capture;
#[path = "timers/captures.rs"]
mod captures;
#[path = "../src/input/compression/mod.rs"]
mod compression;
#[path = "../src/paths/dimacs.rs"]
mod dimacs;
#[path = "../src/timers/dissect/mod.rs"]
mod dissect;
#[path = "../src/paths/graph.rs"]
mod graph;
#[path = "../src/prefetch.rs"]
mod prefetch;

use std::io::{BufRead, Cursor, Write};
use std::ops::ControlFlow;

use fastrand::Rng;
use flate2::{Compression, write::GzEncoder};

use captures::{Order, RAW_IP, Record, SECOND, TCP, gzip, ipv4, zstd};

/// A file, as the pieces between which a cut leaves a whole file of its format.
type Pieces = Vec<Vec<u8>>;

fn deflated(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The file as it is, and in each compression: as one member, and as two.
fn forms(plain: &Pieces) -> Vec<Pieces> {
    let (head, tail) = plain.split_at(plain.len() / 2);
    let compressed = [gzip, deflated, zstd].into_iter().flat_map(|pack| {
        [vec![pack(&plain.concat())], vec![pack(&head.concat()), pack(&tail.concat())]]
    });
    compressed.chain([plain.clone()]).collect()
}

/// Gives `check` the file at every length from 1, and whether that falls between two pieces.
fn cut_everywhere(pieces: &Pieces, mut check: impl FnMut(Box<dyn BufRead + Send>, bool, usize)) {
    let mut file = Vec::new();
    for piece in pieces {
        for (index, &byte) in piece.iter().enumerate() {
            file.push(byte);
            let reader = compression::uncompressed(Cursor::new(file.clone())).unwrap();
            check(reader, index + 1 == piece.len(), file.len());
        }
    }
}

fn random_records(random: &mut Rng) -> Vec<Record> {
    let record = |second: u64| {
        let mut frame = ipv4(TCP, random.u16(..), random.u16(..));
        frame.resize_with(frame.len() + random.usize(..20), || random.u8(..4));
        (second * SECOND + u64::from(random.u16(..)) * 1_000, frame)
    };
    (0..6).map(record).collect()
}

fn capture_formats(order: Order, records: &[Record]) -> [Pieces; 3] {
    let pcap = |encode: &dyn Fn(&[Record]) -> Vec<u8>| {
        let records = records.chunks(1).map(|record| encode(record)[24..].to_vec());
        [encode(&[])].into_iter().chain(records).collect()
    };
    let section = |records: &[Record]| {
        let start =
            [order.section(), order.interface(RAW_IP, 9, 0), order.block(5, &[(0, 8)], &[])];
        let packets = records.iter().map(|(time, frame)| order.packet(0, *time, frame));
        Vec::from_iter(start.into_iter().chain(packets))
    };
    [
        pcap(&|records| order.pcap(1, RAW_IP, records)),
        pcap(&|records| order.modified_pcap(records)),
        records.chunks(3).flat_map(section).collect(),
    ]
}

#[test]
fn a_capture_gives_its_whole_packets_and_says_that_it_is_cut() {
    let mut random = Rng::with_seed(1);
    for order in [Order::Little, Order::Big] {
        let records = random_records(&mut random);
        for (form, pieces) in capture_formats(order, &records).iter().flat_map(forms).enumerate() {
            let mut most_read = 0;
            cut_everywhere(&pieces, |mut reader, is_whole, length| {
                let mut read = Vec::new();
                let outcome = capture::read(&mut reader, |frame| {
                    read.push((frame.timestamp, frame.bytes.to_vec()));
                    ControlFlow::Continue(())
                });
                let case = format!("{order:?}, form {form}, {length} bytes: {outcome:?}");
                assert!(records.starts_with(&read) && read.len() >= most_read, "{case}");
                most_read = read.len();
                let covers = format!("the result covers {most_read} whole packets");
                match outcome.as_deref() {
                    Ok([]) => assert!(is_whole, "{case}"),
                    Ok(warnings) => assert!(!is_whole && warnings[0].contains(&covers), "{case}"),
                    Err(cause) => {
                        assert!(
                            !is_whole && read.is_empty() && cause.contains("cut short"),
                            "{case}"
                        );
                    }
                }
            });
            assert_eq!(most_read, records.len());
        }
    }
}

/// Each piece is a line.
fn graph_formats(random: &mut Rng) -> Vec<(bool, Pieces)> {
    const ARCS: usize = 10;
    let arc = |_| format!("a {} {} {}", random.u8(1..=20), random.u8(1..=20), random.u32(100..));
    let mut lines = vec![format!("p sp 20 {ARCS}")];
    lines.extend((0..ARCS).map(arc));
    lines.insert(4, "c a comment".into());
    let mut formats = Vec::new();
    for (has_header, lines) in [(true, &lines[..]), (false, &lines[1..])] {
        let utf8 = lines.iter().map(|line| format!("{line}\n").into_bytes());
        let mut utf16 = Vec::from_iter(
            utf8.clone().map(|line| Vec::from_iter(line.iter().flat_map(|&byte| [byte, 0]))),
        );
        utf16[0].splice(..0, [0xff, 0xfe]);
        formats.extend([(has_header, utf8.collect()), (has_header, utf16)]);
    }
    formats
}

#[test]
fn a_graph_that_is_cut_is_refused_or_warned_of() {
    for (has_header, lines) in graph_formats(&mut Rng::with_seed(2)) {
        let whole = dimacs::read(&lines.concat()[..]).unwrap().graph;
        for (form, pieces) in forms(&lines).iter().enumerate() {
            let whole_length = pieces.concat().len();
            cut_everywhere(pieces, |reader, is_between_pieces, length| {
                let outcome = dimacs::read(reader);
                let case = format!("form {form}, {length} bytes: {outcome:?}");
                let said = match &outcome {
                    Ok(file) => file.warnings.iter().map(ToString::to_string).collect(),
                    Err(problem) => problem.to_string(),
                };
                if length == whole_length {
                    assert!(said.is_empty() && outcome.unwrap().graph == whole, "{case}");
                } else if has_header || !is_between_pieces {
                    assert!(said.contains("cut"), "{case}");
                }
            });
        }
    }
}
