//! Which of the threads that wait for a due element wakes at the front's time.
//!
//! If all did, each element would wake the whole pool. So one, the *lookout*, is on time, and hands
//! that post on when it leaves. The others set their alarms ever later, in case it does not run.

use std::time::Duration;

/// How late the holder of each post wakes. Any number of threads share the last.
const GRACE: [Duration; 5] = [
    Duration::ZERO,
    Duration::from_millis(10),
    Duration::from_millis(100),
    Duration::from_secs(1),
    Duration::from_secs(10),
];

#[derive(Clone, Copy)]
struct Holder {
    /// The key of the front that it times.
    key: u64,
    ticket: u64,
}

#[derive(Default)]
pub(super) struct Posts([Option<Holder>; GRACE.len() - 1]);

impl Posts {
    /// Gives a thread the first post that nobody holds for so early a front. Returns how long after
    /// that front it is to wake.
    pub(super) fn assign(&mut self, key: u64, ticket: u64) -> Duration {
        let is_open = |post: &Option<Holder>| post.is_none_or(|holder| holder.key > key);
        let rank = self.0.iter().position(is_open).unwrap_or(self.0.len());
        if let Some(post) = self.0.get_mut(rank) {
            *post = Some(Holder { key, ticket });
        }
        GRACE[rank]
    }

    pub(super) fn vacate(&mut self, ticket: u64) {
        self.0.iter_mut().for_each(|post| _ = post.take_if(|holder| holder.ticket == ticket));
    }

    pub(super) fn has_lookout(&self) -> bool {
        self.0[0].is_some()
    }
}
