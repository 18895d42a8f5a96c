//! One face for both queues.

use mrpq::{Config, Consumer, Handle, InsertError, Priority, Producer, Queue, RescheduleError};

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Queue,
    Channel,
}

impl Kind {
    pub fn build<P: Priority, T: Send + 'static>(self, config: Config<P>) -> Subject<P, T> {
        match self {
            Self::Queue => Subject::Queue(Box::new(Queue::new(config))),
            Self::Channel => {
                let (producer, consumer) = mrpq::channel(config);
                Subject::Channel(producer, Box::new(consumer))
            }
        }
    }

    /// A fixed, a sliding and a sparse queue, each with slots of 10 from 0 and any range 0..640.
    pub fn each_table<T: Send + 'static>(self) -> impl Iterator<Item = Subject<i64, T>> {
        tables().map(move |config| self.build(config))
    }

    /// Those of `each_table` that accept every priority.
    pub fn open_tables<T: Send + 'static>(self) -> impl Iterator<Item = Subject<i64, T>> {
        self.each_table().skip(1)
    }
}

pub fn tables() -> impl Iterator<Item = Config<i64>> {
    [Config::fixed(0..640, 10), Config::sliding(0..640, 10), Config::sparse(0, 10)]
        .into_iter()
        .map(Result::unwrap)
}

pub enum Subject<P: Priority, T: 'static> {
    Queue(Box<Queue<P, T>>),
    Channel(Producer<P, T>, Box<Consumer<P, T>>),
}

impl<P: Priority, T: Send + 'static> Subject<P, T> {
    pub fn insert(&mut self, priority: P, value: T) -> Result<Handle, InsertError<T>> {
        match self {
            Self::Queue(queue) => queue.insert(priority, value),
            Self::Channel(producer, _) => producer.insert(priority, value),
        }
    }

    /// An insert that must be accepted.
    #[track_caller]
    pub fn put(&mut self, priority: P, value: T) -> Handle {
        self.insert(priority, value).unwrap()
    }

    pub fn remove(&mut self, handle: Handle) -> Option<(P, T)> {
        match self {
            Self::Queue(queue) => queue.remove(handle),
            // Either end may be used, so both take turns.
            Self::Channel(producer, _) if producer.len() % 2 == 0 => producer.remove(handle),
            Self::Channel(_, consumer) => consumer.remove(handle),
        }
    }

    pub fn reschedule(&mut self, handle: &mut Handle, to: P) -> Result<(), RescheduleError> {
        match self {
            Self::Queue(queue) => queue.reschedule(handle, to),
            Self::Channel(producer, _) if producer.len() % 2 == 0 => {
                producer.reschedule(handle, to)
            }
            Self::Channel(_, consumer) => consumer.reschedule(handle, to),
        }
    }

    pub fn pop(&mut self) -> Option<(P, T)> {
        match self {
            Self::Queue(queue) => queue.pop(),
            Self::Channel(_, consumer) => consumer.pop(),
        }
    }

    pub fn pop_due(&mut self, now: P) -> Option<(P, T)> {
        match self {
            Self::Queue(queue) => queue.pop_due(now),
            Self::Channel(_, consumer) => consumer.pop_due(now),
        }
    }

    pub fn pop_batch(&mut self, limit: usize) -> Vec<(P, T)> {
        let mut batch = Vec::new();
        match self {
            Self::Queue(queue) => batch.extend(std::iter::from_fn(|| queue.pop()).take(limit)),
            Self::Channel(_, consumer) => {
                assert_eq!(consumer.pop_batch(&mut batch, limit), batch.len());
            }
        }
        batch
    }

    pub fn pop_all(&mut self) -> Vec<(P, T)> {
        std::iter::from_fn(|| self.pop()).collect()
    }

    pub fn pop_priorities(&mut self) -> Vec<P> {
        self.pop_all().into_iter().map(|(priority, _)| priority).collect()
    }

    pub fn peek_priority(&mut self) -> Option<P> {
        match self {
            Self::Queue(queue) => queue.peek().map(|(priority, _)| priority),
            Self::Channel(_, consumer) => consumer.peek_priority(),
        }
    }

    pub fn len(&self) -> usize {
        let (len, is_empty) = match self {
            Self::Queue(queue) => (queue.len(), queue.is_empty()),
            Self::Channel(producer, consumer) => (producer.len(), consumer.is_empty()),
        };
        assert_eq!(is_empty, len == 0);
        len
    }
}

impl<P: Priority> Subject<P, ()> {
    pub fn put_all(&mut self, priorities: impl IntoIterator<Item = P>) -> Vec<Handle> {
        priorities.into_iter().map(|priority| self.put(priority, ())).collect()
    }
}
