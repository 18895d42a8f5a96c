//! A faulty queue with a pool's ends, which count themselves so that it can end by itself.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use mrpq::{InsertError, RecvTimeoutError, RescheduleError, TryRecvError};
use parking_lot::Mutex;

use super::faulty::{Fault, FaultyQueue};
use super::subject::{Element, PoppingEnd, ProducerEnd, WorkerEnd};

const NAP: Duration = Duration::from_micros(50);

#[derive(Default)]
struct Census {
    injectors: usize,
    /// Those that are not idle.
    workers: usize,
    refuses_injectors: bool,
    is_closed: bool,
}

impl Census {
    fn count(&mut self, is_worker: bool) -> &mut usize {
        if is_worker { &mut self.workers } else { &mut self.injectors }
    }
}

pub struct FaultyEnd {
    queue: FaultyQueue,
    fault: Option<Fault>,
    census: Arc<Mutex<Census>>,
    is_worker: bool,
}

/// An injector and the workers, over a `queue` that has the same `fault`.
pub fn faulty_pool(
    queue: FaultyQueue,
    fault: Option<Fault>,
    workers: usize,
) -> (FaultyEnd, Vec<FaultyEnd>) {
    let census = Arc::new(Mutex::new(Census { injectors: 1, ..Census::default() }));
    let injector = FaultyEnd { queue, fault, census, is_worker: false };
    let workers = (0..workers).map(|_| injector.another(true)).collect();
    (injector, workers)
}

impl FaultyEnd {
    fn another(&self, is_worker: bool) -> Self {
        *self.census.lock().count(is_worker) += 1;
        let (queue, census) = (self.queue.clone(), Arc::clone(&self.census));
        Self { queue, fault: self.fault, census, is_worker }
    }

    fn attempt(&mut self, is_idle: bool) -> Result<Element, TryRecvError> {
        let mut census = self.census.lock();
        if census.is_closed && self.fault == Some(Fault::EndsWithElements) {
            return Err(TryRecvError::Closed);
        } else if let Some(element) = self.queue.pop() {
            census.workers += usize::from(is_idle);
            return Ok(element);
        }
        let are_idle = census.workers == 0 || self.fault == Some(Fault::EndsUnderWorkers);
        if is_idle && are_idle && census.injectors == 0 {
            self.queue.close();
            census.is_closed = true;
        }
        Err(if census.is_closed { TryRecvError::Closed } else { TryRecvError::Empty })
    }
}

impl Clone for FaultyEnd {
    fn clone(&self) -> Self {
        self.another(self.is_worker)
    }
}

impl Drop for FaultyEnd {
    fn drop(&mut self) {
        *self.census.lock().count(self.is_worker) -= 1;
    }
}

impl ProducerEnd for FaultyEnd {
    type Handle = <FaultyQueue as ProducerEnd>::Handle;

    fn insert(&self, priority: u64, value: u64) -> Result<Self::Handle, InsertError<u64>> {
        if !self.is_worker && self.census.lock().refuses_injectors {
            return Err(InsertError::Closed(value));
        }
        self.queue.insert(priority, value)
    }

    fn remove(&self, handle: Self::Handle) -> Option<Element> {
        self.queue.remove(handle)
    }

    fn reschedule(&self, handle: &mut Self::Handle, priority: u64) -> Result<(), RescheduleError> {
        self.queue.reschedule(handle, priority)
    }

    fn close(&self) {
        if self.fault == Some(Fault::ClosesInSteps) {
            self.census.lock().refuses_injectors = true;
            thread::sleep(20 * NAP);
        }
        self.queue.close();
        self.census.lock().is_closed = true;
    }

    fn len(&self) -> usize {
        self.queue.len()
    }

    fn bytes_held(&self) -> usize {
        self.queue.bytes_held()
    }
}

impl PoppingEnd for FaultyEnd {
    fn pop(&mut self) -> Option<Element> {
        self.queue.pop()
    }

    fn peek_priority(&mut self) -> Option<u64> {
        self.queue.peek_priority()
    }
}

impl WorkerEnd for FaultyEnd {
    fn try_recv(&mut self) -> Result<Element, TryRecvError> {
        self.attempt(false)
    }

    fn recv_timeout(&mut self, timeout: Duration) -> Result<Element, RecvTimeoutError> {
        let deadline = Instant::now() + timeout;
        self.census.lock().workers -= 1;
        let error = loop {
            match self.attempt(true) {
                Ok(element) => return Ok(element),
                Err(TryRecvError::Closed) => break RecvTimeoutError::Closed,
                Err(_) if Instant::now() >= deadline => break RecvTimeoutError::Timeout,
                Err(_) => thread::sleep(NAP),
            }
        };
        self.census.lock().workers += 1;
        Err(error)
    }
}
