//! The public API of the first release, commit dd1b9be: every item, trait and auto trait.
//!
//! The compiler makes the checks, so nothing here is called. A change that needs an edit to this
//! file breaks somebody's program.

#![allow(dead_code, clippy::type_complexity)]

use std::cell::Cell;
use std::error::Error;
use std::fmt::Debug;
use std::hash::Hash;
use std::io;
use std::iter::FusedIterator;
use std::marker::PhantomPinned;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::{Duration, Instant, SystemTime};

use mrpq::{
    Config, ConfigError, Consumer, Drain, ExtractIf, Handle, InsertError, IntoIter, Iter, Priority,
    Producer, Queue, RecvError, RecvTimeoutError, RescheduleError, SharedConsumer, Sleep, Stats,
    TimeoutError, Timer, TimerError, TimerId,
};

/// Compiles only if each type meets the bounds.
macro_rules! meets {
    ($($subject:ty),+: $($bounds:tt)+) => {{
        fn check<S: $($bounds)+>() {}
        $(check::<$subject>();)+
    }};
}

/// Every auto trait.
trait Plain: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}
impl<S: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> Plain for S {}

type Inserted<T> = Result<Handle, InsertError<T>>;
type Received<P, T> = Result<(P, T), RecvError>;
type TimedOut<P, T> = Result<(P, T), RecvTimeoutError>;
type Rescheduled = Result<(), RescheduleError>;

fn priorities<P: Priority>() {
    fn steps_by<P: Priority<Step = S>, S>()
    where
        Config<P>: Plain,
    {
    }
    let _ = [steps_by::<u8, u8>, steps_by::<u16, u16>, steps_by::<u32, u32>, steps_by::<u64, u64>];
    let _ = [steps_by::<i8, i8>, steps_by::<i16, i16>, steps_by::<i32, i32>, steps_by::<i64, i64>];
    let _ = [steps_by::<usize, usize>, steps_by::<isize, isize>];
    let _ = [steps_by::<f32, f32>, steps_by::<f64, f64>, steps_by::<Duration, Duration>];
    let _ = [steps_by::<Instant, Duration>, steps_by::<SystemTime, Duration>];
    meets!(P: Copy + PartialOrd + Debug + Send + Sync + 'static);
    meets!(P::Step, Config<P>: Copy + Debug + Send + Sync + 'static);
}

fn config<P: Priority>() {
    let _: fn(Range<P>, P::Step) -> Result<Config<P>, ConfigError> = Config::fixed;
    let _: fn(Range<P>, P::Step) -> Result<Config<P>, ConfigError> = Config::sliding;
    let _: fn(P, P::Step) -> Result<Config<P>, ConfigError> = Config::sparse;
    let _: fn(Config<P>, usize) -> Config<P> = Config::bounded;
    let _: fn(&Config<P>) -> Option<usize> = Config::capacity;
    let _: fn(&Config<P>) -> P::Step = Config::resolution;
}

fn errors<T>(value: fn() -> T) {
    use ConfigError::{EmptyRange, InvalidOrigin, InvalidResolution, TooManySlots};
    let _ = [InvalidResolution, InvalidOrigin, EmptyRange, TooManySlots];
    let _ = [InsertError::Full(value()), InsertError::Closed(value())];
    let _ = [InsertError::OutOfRange(value()), InsertError::NotANumber(value())];
    let _ = [RescheduleError::Spent, RescheduleError::OutOfRange, RescheduleError::NotANumber];
    let _ = [RecvTimeoutError::Timeout, RecvTimeoutError::Closed, RecvError.into()];
    let _ = [TimerError::ZeroResolution, TimerError::ZeroPeriod, TimerError::ShutDown];
    let _: fn(io::ErrorKind) -> TimerError = TimerError::Spawn;
    let _ = [TimeoutError::Elapsed, TimeoutError::ShutDown];
    let _: fn(InsertError<T>) -> T = InsertError::into_inner;
    let _: [fn(&InsertError<T>) -> bool; 2] = [InsertError::is_full, InsertError::is_closed];
    meets!(InsertError<T>: Error);
    meets!(
        ConfigError, InsertError<u8>, RescheduleError, RecvError, RecvTimeoutError, TimerError,
        TimeoutError: Error + Copy + Eq + Plain
    );
}

fn plain_data(stats: Stats) {
    let Stats { len, inserted, popped, removed, rescheduled, refused, bytes_held, .. } = stats;
    let _: [usize; 2] = [len, bytes_held];
    let _: [u64; 5] = [inserted, popped, removed, rescheduled, refused];
    let _: [u64; 2] = [stats.behind_window, stats.beyond_window];
    meets!(Stats: Copy + Debug + Default + Eq + Plain);
    meets!(Handle, TimerId: Copy + Debug + Eq + Hash + Plain);
}

/// The calls that all three ends of a channel have.
macro_rules! any_end {
    ($end:ident) => {
        let _: fn(&$end<P, T>, Handle) -> Option<(P, T)> = $end::remove;
        let _: fn(&$end<P, T>, &mut Handle, P) -> Rescheduled = $end::reschedule;
        let _: fn(&$end<P, T>) -> usize = $end::len;
        let _: [fn(&$end<P, T>) -> bool; 2] = [$end::is_empty, $end::is_closed];
        let _: fn(&$end<P, T>) = $end::close;
        let _: fn(&$end<P, T>) -> Stats = $end::stats;
        meets!($end<P, T>: Debug + Unpin);
    };
}

/// The calls of a consumer, whose `self` is the given kind of reference.
macro_rules! any_consumer {
    ($end:ident, $($borrow:tt)+) => {
        any_end!($end);
        let _: fn(&$end<P, T>) -> Producer<P, T> = $end::producer;
        let _: fn($($borrow)+ $end<P, T>) -> Option<(P, T)> = $end::pop;
        let _: fn($($borrow)+ $end<P, T>, P) -> Option<(P, T)> = $end::pop_due;
        let _: fn($($borrow)+ $end<P, T>, &mut Vec<(P, T)>, usize) -> usize = $end::pop_batch;
        let _: fn($($borrow)+ $end<P, T>) -> Option<P> = $end::peek_priority;
        let _: fn($($borrow)+ $end<P, T>) -> Received<P, T> = $end::recv;
        let _: fn($($borrow)+ $end<P, T>, &mut Vec<(P, T)>, usize) -> Result<usize, RecvError> =
            $end::recv_batch;
        let _: fn($($borrow)+ $end<P, T>, Duration) -> TimedOut<P, T> = $end::recv_timeout;
        let _: fn($($borrow)+ $end<Instant, T>) -> Received<Instant, T> = $end::recv_due;
        let _: fn($($borrow)+ $end<Instant, T>, Duration) -> TimedOut<Instant, T> =
            $end::recv_due_timeout;
    };
}

fn channel_ends<P: Priority, T: 'static>() {
    any_end!(Producer);
    any_consumer!(Consumer, &mut);
    any_consumer!(SharedConsumer, &);
    let _: fn(&Producer<P, T>, P, T) -> Inserted<T> = Producer::insert;
    let _: fn(&Producer<P, T>, P, T) -> Inserted<T> = Producer::insert_blocking;
    let _: fn(Consumer<P, T>) -> SharedConsumer<P, T> = Consumer::into_shared;
    meets!(Producer<P, T>, SharedConsumer<P, T>: Clone);
    #[cfg(feature = "stream")]
    let _: fn(Consumer<P, T>) -> Box<dyn futures_lite::Stream<Item = (P, T)>> = |end| Box::new(end);
}

fn sendable<O>(_: impl Future<Output = O> + Send) {}

fn channel_between_threads<P: Priority, T: Send + 'static>(
    (config, priority, value): (Config<P>, P, T),
    deadlines: Config<Instant>,
) {
    meets!(Producer<P, T>, Consumer<P, T>, SharedConsumer<P, T>: Send + Sync);
    let (producer, mut consumer): (Producer<P, T>, Consumer<P, T>) = mrpq::channel::<P, T>(config);
    sendable::<Inserted<T>>(producer.insert_async(priority, value));
    sendable::<Received<P, T>>(consumer.recv_async());
    sendable::<Received<P, T>>(SharedConsumer::recv_async(&consumer.into_shared()));
    let (_, mut consumer) = mrpq::channel(deadlines);
    sendable::<Received<Instant, T>>(consumer.recv_due_async());
    sendable::<Received<Instant, T>>(SharedConsumer::recv_due_async(&consumer.into_shared()));
}

fn queue<'a, P: Priority, T: 'a>(keep: impl FnMut(P, &mut T) -> bool, queue: &mut Queue<P, T>) {
    let _: fn(Config<P>) -> Queue<P, T> = Queue::new;
    let _: fn(&mut Queue<P, T>, P, T) -> Inserted<T> = Queue::insert;
    let _: fn(&mut Queue<P, T>) -> Option<(P, T)> = Queue::pop;
    let _: fn(&mut Queue<P, T>, P) -> Option<(P, T)> = Queue::pop_due;
    let _: fn(&Queue<P, T>) -> Option<(P, &T)> = Queue::peek;
    let _: fn(&mut Queue<P, T>, Handle) -> Option<(P, T)> = Queue::remove;
    let _: fn(&mut Queue<P, T>, &mut Handle, P) -> Rescheduled = Queue::reschedule;
    let _: fn(&Queue<P, T>, Handle) -> Option<(P, &T)> = Queue::get;
    let _: fn(&mut Queue<P, T>, Handle) -> Option<(P, &mut T)> = Queue::get_mut;
    let _: fn(&Queue<P, T>, Handle) -> bool = Queue::contains;
    let _: fn(&Queue<P, T>) -> usize = Queue::len;
    let _: fn(&Queue<P, T>) -> bool = Queue::is_empty;
    let _: [fn(&mut Queue<P, T>); 2] = [Queue::clear, Queue::shrink_to_fit];
    let _: [fn(&'a Queue<P, T>) -> Iter<'a, P, T>; 2] = [Queue::iter, IntoIterator::into_iter];
    let _: fn(&mut Queue<P, T>) -> Drain<'_, P, T> = Queue::drain;
    let _: fn(Queue<P, T>) -> IntoIter<P, T> = IntoIterator::into_iter;
    let _: fn(&mut Iter<'a, P, T>) -> Option<(P, &'a T)> = Iterator::next;
    let _: fn(&mut IntoIter<P, T>) -> Option<(P, T)> = Iterator::next;
    let _: fn(&mut Drain<'a, P, T>) -> Option<(P, T)> = Iterator::next;
    let () = queue.retain(keep);
    meets!(Iter<'a, P, T>, IntoIter<P, T>, Drain<'a, P, T>: ExactSizeIterator + FusedIterator);
    meets!(Iter<'a, P, T>: Clone + Unpin);
}

fn queue_reaches_both_ends<'a, P: Priority + Ord, T: 'a, F: FnMut(P, &mut T) -> bool + 'a>(
    wanted: impl FnOnce(P, &mut T) -> bool,
    queue: &mut Queue<P, T>,
) {
    let _: fn(&mut Queue<P, T>) -> Option<(P, &mut T)> = Queue::peek_mut;
    let _: Option<(P, T)> = queue.pop_if(wanted);
    let _: fn(&mut Queue<P, T>) -> Option<(P, &T)> = Queue::peek_last;
    let _: fn(&mut Queue<P, T>) -> Option<(P, T)> = Queue::pop_last;
    let _: fn(&mut Queue<P, T>, F) -> ExtractIf<'_, P, T, F> = Queue::extract_if;
    let _: fn(&mut ExtractIf<'a, P, T, F>) -> Option<(P, T)> = Iterator::next;
    meets!(ExtractIf<'a, P, T, F>: FusedIterator + Debug);
    let () = queue.extend(None::<(P, T)>);
}

fn queue_follows_its_values<P: Priority, C: Clone, D: Debug, M: Send, S: Sync>() {
    meets!(Queue<P, C>, IntoIter<P, C>: Clone);
    meets!(Queue<P, D>, IntoIter<P, D>, Iter<'_, P, D>, Drain<'_, P, D>: Debug);
    meets!(Queue<P, M>, IntoIter<P, M>, Iter<'_, P, S>, Drain<'_, P, M>, InsertError<M>: Send);
    meets!(Queue<P, S>, IntoIter<P, S>, Iter<'_, P, S>, Drain<'_, P, S>, InsertError<S>: Sync);
    meets!(Queue<u64, u8>, IntoIter<u64, u8>, Iter<'_, u64, u8>: Plain);
    meets!(Drain<'_, u64, PhantomPinned>: Unpin + RefUnwindSafe);
}

fn queue_is_covariant<'a, P: Priority>(queue: Queue<P, &'static u8>) -> Queue<P, &'a u8> {
    queue
}

fn timer(
    timer: &Timer,
    deadline: Instant,
    delay: Duration,
    future: impl Future<Output = u8> + Send,
) {
    let _: fn(Duration) -> Result<Timer, TimerError> = Timer::new;
    // The jobs are `Send` and not `Sync`, and those that run once consume what they hold.
    let (once, mut count) = (Box::new(Cell::new(0)), Cell::new(0));
    let job = move || drop(once);
    let _: [Result<TimerId, TimerError>; 3] = [
        timer.at(deadline, job.clone()),
        timer.after(delay, job),
        timer.every(delay, move || *count.get_mut() += 1),
    ];
    let _: fn(&Timer, TimerId) -> bool = Timer::cancel;
    let _: fn(&Timer, TimerId, Instant) -> bool = Timer::reschedule;
    let _: fn(&Timer, Duration) -> Sleep = Timer::sleep;
    let _: fn(&Timer, Instant) -> Sleep = Timer::sleep_until;
    let _: fn(&Timer) = Timer::shutdown;
    let _: fn(&mut Sleep, Instant) = Sleep::reset;
    // The future outlives the borrow of its timer.
    let limited = timer.clone().timeout::<_>(delay, future);
    sendable::<Result<u8, TimeoutError>>(limited);
    meets!(Timer, Sleep: Debug + Send + Sync + Unpin + 'static);
    meets!(Sleep: Future<Output = Result<(), TimerError>>);
}
