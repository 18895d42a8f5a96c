//! Reuses the stacks of loom's threads. It maps, guards and unmaps each one in every execution,
//! which with the page faults takes longer than most races do. `build.rs` has the linker send those
//! calls here, and all others are passed on.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ptr;

use libc::{MAP_FAILED, MAP_STACK, PROT_NONE, off_t};

#[derive(Clone, Copy)]
struct Stack {
    /// Null until it is mapped. It is never unmapped.
    start: *mut c_void,
    bytes: usize,
    is_used: bool,
    /// The bytes at its start that cannot be touched.
    guard: usize,
}

const UNMAPPED: Stack = Stack { start: ptr::null_mut(), bytes: 0, is_used: false, guard: 0 };

// It has no destructor, so it is there for the calls that a thread makes as it ends.
thread_local! {
    static STACKS: [Cell<Stack>; loom::MAX_THREADS] =
        const { [const { Cell::new(UNMAPPED) }; loom::MAX_THREADS] };
}

/// Changes the first stack that `matches`, and returns it as it was.
fn update(matches: impl Fn(&Stack) -> bool, change: impl FnOnce(Stack) -> Stack) -> Option<Stack> {
    STACKS.with(|stacks| {
        let stack = stacks.iter().find(|stack| matches(&stack.get()))?;
        Some(stack.replace(change(stack.get())))
    })
}

unsafe extern "C" {
    fn __real_mmap(_: *mut c_void, _: usize, _: c_int, _: c_int, _: c_int, _: off_t)
    -> *mut c_void;
    fn __real_mprotect(_: *mut c_void, _: usize, _: c_int) -> c_int;
    fn __real_munmap(_: *mut c_void, _: usize) -> c_int;
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_mmap(
    hint: *mut c_void,
    bytes: usize,
    access: c_int,
    flags: c_int,
    file: c_int,
    offset: off_t,
) -> *mut c_void {
    let is_stack = flags & MAP_STACK != 0;
    let fits = |stack: &Stack| is_stack && !stack.is_used && stack.bytes == bytes;
    if let Some(stack) = update(fits, |stack| Stack { is_used: true, ..stack }) {
        return stack.start;
    }
    // SAFETY: the caller's own call.
    let start = unsafe { __real_mmap(hint, bytes, access, flags, file, offset) };
    if is_stack && start != MAP_FAILED {
        update(|stack| stack.start.is_null(), |_| Stack { start, bytes, is_used: true, guard: 0 });
    }
    start
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_mprotect(start: *mut c_void, bytes: usize, access: c_int) -> c_int {
    let is_guard = |stack: &Stack| stack.is_used && stack.start == start && access == PROT_NONE;
    match update(is_guard, |stack| Stack { guard: bytes, ..stack }) {
        Some(stack) if stack.guard == bytes => 0,
        // SAFETY: the caller's own call.
        _ => unsafe { __real_mprotect(start, bytes, access) },
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_munmap(start: *mut c_void, bytes: usize) -> c_int {
    let is_ours = |stack: &Stack| stack.is_used && (stack.start, stack.bytes) == (start, bytes);
    match update(is_ours, |stack| Stack { is_used: false, ..stack }) {
        Some(_) => 0,
        // SAFETY: the caller's own call.
        None => unsafe { __real_munmap(start, bytes) },
    }
}
