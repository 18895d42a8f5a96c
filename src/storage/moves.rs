//! Elements travel by reference, in an `Option`, and are copied only into a cell and out of it.
//! Passed by value, a large one would take room in every frame on the way.
//!
//! A load that spans two recent stores has to wait for both to reach the cache, which costs a tenth
//! of an insert. So these read an element in the same pieces as it was just written in.

use std::mem::MaybeUninit;
use std::ptr;

type Word = MaybeUninit<usize>;

/// An element of up to this many words is likely to have been written from registers.
const FEW_WORDS: usize = 4;

/// Empties `element` into `cell`.
///
/// # Safety
///
/// `cell` may be written.
#[inline]
pub(crate) unsafe fn move_in<E>(element: &mut Option<E>, cell: *mut MaybeUninit<E>) {
    let source: *const E = element.as_ref().expect("an insert brings its element");
    let words = size_of::<E>() / size_of::<Word>();
    // SAFETY: the caller's promise. An element that is aligned to words is made of whole ones. The
    // source is forgotten once it is copied.
    unsafe {
        if align_of::<E>() >= size_of::<Word>() && words <= FEW_WORDS {
            for word in 0..words {
                // Volatile, or the compiler would merge the loads.
                let bytes = source.cast::<Word>().add(word).read_volatile();
                cell.cast::<Word>().add(word).write(bytes);
            }
        } else {
            ptr::copy_nonoverlapping(source, cell.cast(), 1);
        }
        ptr::write(element, None);
    }
}

/// As `move_in`, for an element that the compiler may keep in registers.
///
/// # Safety
///
/// As for `move_in`.
#[inline]
pub(crate) unsafe fn move_in_whole<E>(element: &mut Option<E>, cell: *mut MaybeUninit<E>) {
    let source: *const E = element.as_ref().expect("an insert brings its element");
    // SAFETY: the caller's promise. The source is forgotten once it is copied.
    unsafe {
        ptr::copy_nonoverlapping(source, cell.cast(), 1);
        ptr::write(element, None);
    }
}

/// Moves the element of `cell` into `out`, which is empty.
///
/// # Safety
///
/// The cell holds an element that is the caller's, and it is taken once.
#[inline]
pub(crate) unsafe fn move_out<E>(cell: *const MaybeUninit<E>, out: &mut Option<E>) {
    debug_assert!(out.is_none());
    // SAFETY: the caller's promise.
    unsafe { ptr::write(out, Some(cell.cast::<E>().read())) };
}

/// `element.take()`, which loads the variant apart from the contents.
#[inline]
pub(crate) fn hand_over<E>(element: &mut Option<E>) -> Option<E> {
    let source: *const E = element.as_ref()?;
    // SAFETY: it is full, and is emptied without a drop once it has been read.
    unsafe {
        let taken = Some(source.read());
        ptr::write(element, None);
        taken
    }
}
