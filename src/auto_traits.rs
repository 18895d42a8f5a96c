//! Pins what is `Send`, `Sync` and `Clone`, as doctests.
//!
//! Stable rustdoc passes a `compile_fail` test on any error, a typo too. So each one has a twin
//! that is the same text but for one type, and must compile.

/// Tests that `$has` meets `$bound`, and that `$lacks` does not.
macro_rules! pin_bound {
    ($($name:ident: $has:ty, not $lacks:ty: $bound:path;)*) => {$(
        #[doc = pin_bound!(@test "", $has, $bound)]
        #[doc = pin_bound!(@test "compile_fail,E0277", $lacks, $bound)]
        mod $name {}
    )*};
    (@test $mode:literal, $subject:ty, $bound:path) => {
        concat!(
            "```", $mode, "\n",
            "use {mrpq::*, std::cell::Cell, std::rc::Rc};\n",
            "fn check<T: ", stringify!($bound), ">() {}\n",
            "check::<", stringify!($subject), ">();\n",
            "```",
        )
    };
}

// `Cell` is `Send` alone, which is all that a channel asks of its values. `Rc` is neither.
pin_bound! {
    producer_send: Producer<u64, Cell<u8>>, not Producer<u64, Rc<u8>>: Send;
    producer_sync: Producer<u64, Cell<u8>>, not Producer<u64, Rc<u8>>: Sync;
    consumer_send: Consumer<u64, Cell<u8>>, not Consumer<u64, Rc<u8>>: Send;
    consumer_sync: Consumer<u64, Cell<u8>>, not Consumer<u64, Rc<u8>>: Sync;
    shared_send: SharedConsumer<u64, Cell<u8>>, not SharedConsumer<u64, Rc<u8>>: Send;
    shared_sync: SharedConsumer<u64, Cell<u8>>, not SharedConsumer<u64, Rc<u8>>: Sync;
    weak_send: WeakProducer<u64, Cell<u8>>, not WeakProducer<u64, Rc<u8>>: Send;
    weak_sync: WeakProducer<u64, Cell<u8>>, not WeakProducer<u64, Rc<u8>>: Sync;
    one_consumer: SharedConsumer<u64, u8>, not Consumer<u64, u8>: Clone;
    injector_send: Injector<u64, Cell<u8>>, not Injector<u64, Rc<u8>>: Send;
    injector_sync: Injector<u64, Cell<u8>>, not Injector<u64, Rc<u8>>: Sync;
    weak_injector_send: WeakInjector<u64, Cell<u8>>, not WeakInjector<u64, Rc<u8>>: Send;
    weak_injector_sync: WeakInjector<u64, Cell<u8>>, not WeakInjector<u64, Rc<u8>>: Sync;
    worker_send: Worker<u64, Cell<u8>>, not Worker<u64, Rc<u8>>: Send;
    one_of_each_worker: Injector<u64, Box<dyn Send>>, not Worker<u64, u8>: Clone;
    queue_send: Queue<u64, Cell<u8>>, not Queue<u64, Rc<u8>>: Send;
    queue_sync: Queue<u64, u8>, not Queue<u64, Cell<u8>>: Sync;
}

/// ```
/// let _ = mrpq::channel::<u64, std::cell::Cell<u8>>;
/// ```
/// ```compile_fail,E0277
/// let _ = mrpq::channel::<u64, std::rc::Rc<u8>>;
/// ```
mod channel_takes_only_values_that_are_send {}

/// ```
/// let _ = mrpq::stealing::<u64, std::cell::Cell<u8>>;
/// ```
/// ```compile_fail,E0277
/// let _ = mrpq::stealing::<u64, std::rc::Rc<u8>>;
/// ```
mod a_pool_takes_only_values_that_are_send {}

/// ```
/// fn pop(consumer: &mut mrpq::Consumer<u64, u8>) { consumer.pop(); }
/// ```
/// ```compile_fail,E0596
/// fn pop(consumer: &mrpq::Consumer<u64, u8>) { consumer.pop(); }
/// ```
mod pop_needs_the_consumer_to_itself {}

/// A producer must not be able to slip a short borrow to a consumer of long ones.
///
/// ```
/// use mrpq::Producer;
/// fn cast(from: Producer<u64, for<'a> fn(&'a u8)>) -> Producer<u64, for<'a> fn(&'a u8)> { from }
/// ```
/// ```compile_fail,E0308
/// use mrpq::Producer;
/// fn cast(from: Producer<u64, for<'a> fn(&'a u8)>) -> Producer<u64, fn(&'static u8)> { from }
/// ```
mod producer_is_invariant {}

/// What a value borrows must outlive the consumer, whose drop drops the value.
///
/// ```
/// let text = String::new();
/// let (producer, _consumer) = mrpq::unbounded();
/// producer.insert(0, &text).unwrap();
/// ```
/// ```compile_fail,E0597
/// let (producer, _consumer) = mrpq::unbounded();
/// let text = String::new();
/// producer.insert(0, &text).unwrap();
/// ```
mod a_borrow_outlives_the_channel {}

/// ```
/// let text = String::new();
/// let (_, workers) = mrpq::stealing(mrpq::Config::exact(), 2);
/// workers[0].insert(0, &text).unwrap();
/// ```
/// ```compile_fail,E0597
/// let (_, workers) = mrpq::stealing(mrpq::Config::exact(), 2);
/// let text = String::new();
/// workers[0].insert(0, &text).unwrap();
/// ```
mod a_borrow_outlives_the_pool {}
