//! Elements travel by reference, in an `Option`, and are copied only into a cell and out of it.
//! Passed by value, a large one would take room in every frame on the way.

use std::mem::MaybeUninit;
use std::ptr;

/// Empties `element` into `cell`.
///
/// # Safety
///
/// `cell` may be written.
#[inline(always)]
pub(crate) unsafe fn move_in<E>(element: &mut Option<E>, cell: *mut MaybeUninit<E>) {
    let source: &E = element.as_ref().expect("an insert brings its element");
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
#[inline(always)]
pub(crate) unsafe fn move_out<E>(cell: *const MaybeUninit<E>, out: &mut Option<E>) {
    debug_assert!(out.is_none());
    // SAFETY: the caller's promise.
    unsafe { ptr::write(out, Some(cell.cast::<E>().read())) };
}
