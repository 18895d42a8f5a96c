//! Which of a pool's threads wakes at the front's time.
//!
//! If all did, each element would wake the whole pool. So one, the lookout, is on time, and hands
//! that on when it leaves. The others still set alarms, a little later, in case it does not run.

use std::time::{Duration, Instant};

use super::room::{Room, RoomWait};
use super::wakers::Caller;

/// How late the others are, and so how often each of them wakes at most on a busy queue.
const GRACE: Duration = Duration::from_millis(10);

/// A thread's place in the line for the one post.
pub(super) struct Lookout<'a> {
    post: &'a Room,
    wait: RoomWait<'a>,
    on_duty: bool,
}

impl<'a> Lookout<'a> {
    pub(super) fn new(post: &'a Room) -> Self {
        Self { post, wait: RoomWait::new(post), on_duty: false }
    }

    /// When to wake for a front that is due at `due`. Being given the post also wakes the thread.
    pub(super) fn alarm_for(&mut self, due: Instant) -> Instant {
        self.on_duty = self.on_duty || self.wait.poll(Caller::Thread).is_ready();
        due.checked_add(GRACE).filter(|_| !self.on_duty).unwrap_or(due)
    }
}

impl Drop for Lookout<'_> {
    fn drop(&mut self) {
        if self.on_duty {
            self.post.give_back(1);
        }
    }
}
