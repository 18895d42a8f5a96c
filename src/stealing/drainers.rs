//! The threads that are dropping a pool's elements.

use parking_lot::Mutex;

/// Each is known by the address of a thread-local.
#[derive(Default)]
pub(super) struct Drainers(Mutex<Vec<usize>>);

pub(super) struct Draining<'a>(&'a Drainers, usize);

impl Drainers {
    /// Adds the calling thread until the result is dropped, unless it is one already.
    pub(super) fn enter(&self) -> Option<Draining<'_>> {
        // It has no destructor, so it can be used while the thread ends.
        thread_local!(static MARK: u8 = const { 0 });
        let (own, mut threads) = (MARK.with(|mark| std::ptr::from_ref(mark).addr()), self.0.lock());
        (!threads.contains(&own)).then(|| (threads.push(own), Draining(self, own)).1)
    }
}

impl Drop for Draining<'_> {
    fn drop(&mut self) {
        self.0.0.lock().retain(|&thread| thread != self.1);
    }
}
