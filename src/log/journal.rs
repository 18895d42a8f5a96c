//! A lane's journal: the list of its rounds, which its writer appends to and the reader consumes.
//!
//! The records lie side by side, so the reader can survey a long backlog without touching its blocks.

use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::block::Block;
use crate::storage::Tag;
use crate::sync::{AtomicBool, AtomicPtr, AtomicU32, JOURNAL_RECORDS, UnsafeCell};

/// The element of a round that would leave first.
#[derive(Clone, Copy)]
pub(super) struct Least {
    pub(super) key: u64,
    pub(super) tag: Tag,
    pub(super) index: u32,
}

/// The start of a round, and so the end of the one before.
pub(super) struct Record<E> {
    pub(super) block: Block<E>,
    pub(super) cells: u64,
    /// False for a new block.
    pub(super) is_refill: bool,
    pub(super) least_before: Option<Least>,
}

struct Chunk<E> {
    written: AtomicU32,
    next: AtomicPtr<Chunk<E>>,
    records: [UnsafeCell<Option<Record<E>>>; JOURNAL_RECORDS],
}

/// A chunk, and how many of its records one end has passed.
type Position<E> = UnsafeCell<(*mut Chunk<E>, u32)>;

pub(super) struct Journal<E> {
    /// Whether the reader is to visit this lane. The writer sets it, and the reader clears it.
    pub(super) listed: AtomicBool,
    head: Position<E>,
    tail: Position<E>,
}

fn new_chunk<E>() -> *mut Chunk<E> {
    let (written, next) = (AtomicU32::new(0), AtomicPtr::new(ptr::null_mut()));
    let records = std::array::from_fn(|_| UnsafeCell::new(None));
    Box::into_raw(Box::new(Chunk { written, next, records }))
}

impl<E> Journal<E> {
    /// What a journal takes once it has been read.
    pub(super) const BYTES: usize = size_of::<Self>() + size_of::<Chunk<E>>();

    pub(super) fn new() -> Self {
        let start = (new_chunk(), 0);
        let listed = AtomicBool::new(false);
        Self { listed, head: UnsafeCell::new(start), tail: UnsafeCell::new(start) }
    }

    /// # Safety
    ///
    /// The caller is the journal's one writer.
    pub(super) unsafe fn push(&self, record: Record<E>) {
        // SAFETY: the tail is the writer's, and so is a record until `written` covers it. The reader
        // frees a chunk only after our last use of it, which sets its `next`.
        self.tail.with_mut(|tail| unsafe {
            let (chunk, count) = &mut *tail;
            if *count as usize == JOURNAL_RECORDS {
                let full = std::mem::replace(chunk, new_chunk());
                // Release: pairs with `pop`, and shows the new chunk.
                (*full).next.store(*chunk, Release);
                *count = 0;
            }
            (**chunk).records[*count as usize].with_mut(|place| *place = Some(record));
            *count += 1;
            // Release: pairs with `pop`, and shows the record and a new block.
            (**chunk).written.store(*count, Release);
        });
    }

    /// # Safety
    ///
    /// The caller is the journal's one reader.
    pub(super) unsafe fn pop(&self) -> Option<Record<E>> {
        // SAFETY: the head is the reader's, and so is a record that `written` covers, and a chunk
        // that has a `next`.
        self.head.with_mut(|head| unsafe {
            let (chunk, count) = &mut *head;
            // Acquire, both: pair with `push`.
            if *count as usize == JOURNAL_RECORDS {
                let next = Some((**chunk).next.load(Acquire)).filter(|next| !next.is_null())?;
                drop(Box::from_raw(std::mem::replace(chunk, next)));
                *count = 0;
            }
            if (**chunk).written.load(Acquire) == *count {
                return None;
            }
            *count += 1;
            (**chunk).records[*count as usize - 1].with_mut(|record| (*record).take())
        })
    }
}

impl<E> Drop for Journal<E> {
    fn drop(&mut self) {
        // SAFETY: `&mut self` is exclusive, which also makes Relaxed enough. The chunks from the
        // head on came from boxes, and have not been freed.
        unsafe {
            let mut chunk = self.head.with(|head| (*head).0);
            while !chunk.is_null() {
                chunk = Box::from_raw(chunk).next.load(Relaxed);
            }
        }
    }
}
