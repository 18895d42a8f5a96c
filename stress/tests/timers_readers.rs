//! On any bytes, the readers of files and of packets end without a panic, and allocate in proportion.
//!
//! Their source is compiled in, since a process for each input would be a thousand times slower.

#![allow(dead_code, unused_imports, reason = "the program and its other tests use the rest")]

#[path = "../src/timers/capture/mod.rs"]
mod capture;
#[path = "timers/captures.rs"]
mod captures;
#[path = "../src/input/compression/mod.rs"]
mod compression;
#[path = "../../tests/support/counting.rs"]
mod counting;
#[path = "../src/timers/dissect/mod.rs"]
mod dissect;
#[path = "timers/links.rs"]
mod links;

use std::io::Cursor;
use std::ops::ControlFlow;

use fastrand::Rng;

use captures::{Order, Record, TCP, UDP, gzip, ipv4, ipv6, zstd};
use counting::Meter;
use dissect::dissect;

/// The buffers, and a few of the largest blocks that zstd can make of a few bytes.
const FIXED_BYTES: usize = 2 << 20;

fn frames() -> Vec<(u16, Vec<u8>)> {
    let fragment = [44, 0, 1, 4, 0, 0, 0, 0, TCP, 0, 0, 1, 0, 0, 0, 7];
    [ipv4(UDP, 1, 2), ipv6(0, &fragment, 1, 2)].iter().flat_map(|ip| links::frames(ip)).collect()
}

/// A few changes of the kinds that upset lengths and offsets.
fn damaged(whole: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = whole.to_vec();
    for _ in 0..random.u8(1..5) {
        let start = random.usize(..=bytes.len());
        let span = start..bytes.len().min(start + random.usize(1..5));
        match random.u8(..8) {
            0 => bytes.truncate(start),
            1 => drop(bytes.drain(span)),
            2 => drop(bytes.splice(span, whole[random.usize(..whole.len())..].iter().copied())),
            3 => bytes[span].fill(0),
            4 => bytes[span].fill(0xff),
            5 => bytes[span].iter_mut().take(1).for_each(|byte| *byte ^= 1 << random.u8(..8)),
            _ => random.fill(&mut bytes[span]),
        }
    }
    bytes
}

/// One test, because the allocator's count covers the whole process.
#[test]
fn any_bytes_are_read_without_a_panic_a_hang_or_a_large_allocation() {
    any_frame_is_accounted_for_without_allocating();
    a_deep_stack_needs_no_deep_recursion();
    any_file_is_read_or_refused_in_little_memory();
}

fn any_frame_is_accounted_for_without_allocating() {
    let (mut random, frames) = (Rng::with_seed(1), frames());
    let mut allocating = 0;
    for _ in 0..200_000 {
        let (link, frame) = random.choice(&frames).unwrap();
        let link = if random.u8(..4) == 0 { random.u16(..300) } else { *link };
        let mut frame = damaged(frame, &mut random);
        if random.u8(..8) == 0 {
            random.fill(&mut frame);
        }
        let (meter, mut packets) = (Meter::start(), 0);
        dissect(link, &frame, |_| packets += 1);
        allocating += usize::from(meter.allocations() > 0);
        assert!((1..=1 + frame.len() / 14).contains(&packets), "link {link}, {frame:x?}");
    }
    // The test harness's own thread allocates a few times as it starts to wait.
    assert!(allocating < 50, "{allocating} frames allocated");
}

fn a_deep_stack_needs_no_deep_recursion() {
    let stack = [links::wrappers().concat().repeat(10_000), links::typed(&ipv4(UDP, 1, 2))];
    let mut found = Vec::new();
    dissect(1, &links::ethernet(&stack.concat()), |ends| found.push(ends.is_ok()));
    assert_eq!(found, [true]);
}

fn any_file_is_read_or_refused_in_little_memory() {
    let (mut random, frames) = (Rng::with_seed(2), frames());
    let records: Vec<Record> = (0..).zip(&frames[..4]).map(|(n, it)| (n, it.1.clone())).collect();
    let mut files = Vec::new();
    for order in [Order::Little, Order::Big] {
        let others =
            [order.block(3, &[(24, 4)], &ipv4(UDP, 1, 2)), order.block(2, &[(0, 4); 5], &[])];
        files.push(order.pcap(1, 1, &records));
        files.push([order.pcapng(&records), others.concat(), order.pcapng(&records[..1])].concat());
    }
    files.extend([gzip(&files[0]), zstd(&files[0]), zstd(&files[1]).repeat(2)]);
    let (mut read, mut refused) = (0, 0);
    for case in 0..50_000 {
        let file = damaged(random.choice(&files).unwrap(), &mut random);
        let (meter, length) = (Meter::start(), file.len());
        let outcome = compression::uncompressed(Cursor::new(file)).map(|mut reader| {
            capture::read(&mut reader, |frame| {
                dissect(frame.link_type, frame.bytes, drop);
                ControlFlow::Continue(())
            })
        });
        assert!(meter.peak() < FIXED_BYTES + 32 * length, "case {case}: {} bytes", meter.peak());
        *if matches!(outcome, Ok(Ok(_))) { &mut read } else { &mut refused } += 1;
    }
    assert!(read > 5_000 && refused > 5_000, "{read} read and {refused} refused");
}
