//! The only place that names std's or loom's primitives. It changes no ordering.

pub(crate) mod attempts;
pub(crate) mod hint;

#[cfg(nestmap_loom)]
use loom as provider;
#[cfg(not(nestmap_loom))]
use std as provider;

pub(crate) use provider::sync::{Arc, MutexGuard, atomic};
pub(crate) use provider::thread;

/// Thread-locals that have a constant first value and no destructor, and so cost no check.
macro_rules! plain_thread_local {
    ($($(#[$doc:meta])* static $name:ident: $type:ty = $value:expr;)*) => {$(
        #[cfg(not(nestmap_loom))]
        std::thread_local!($(#[$doc])* static $name: $type = const { $value });
        #[cfg(nestmap_loom)]
        loom::thread_local!($(#[$doc])* static $name: $type = $value);
    )*};
}
pub(crate) use plain_thread_local;

/// Whether this is a build for loom, whose atomics are not plain memory and must be constructed.
pub(crate) const LOOM: bool = cfg!(nestmap_loom);

/// A threshold as it is in use, and as the fuzzers' short scripts and loom's tiny models need it.
pub(crate) const fn threshold(usual: usize, fuzz: usize, loom: usize) -> usize {
    match (LOOM, cfg!(nestmap_fuzz)) {
        (true, _) => loom,
        (false, true) => fuzz,
        (false, false) => usual,
    }
}

/// Keeps two threads that each write under one lock and then read elsewhere from both missing the
/// other's write. On x86 the unlock does so already. Loom's models go without, since this fence
/// would hide a missing `Release` from them.
#[inline]
pub(crate) fn order_write_before_later_reads() {
    if !cfg!(any(
        target_arch = "x86",
        target_arch = "x86_64",
        nestmap_loom
    )) {
        atomic::fence(atomic::Ordering::SeqCst);
    }
}

/// A mutex without poisoning: whatever it guards is whole wherever user code can panic.
#[derive(Debug, Default)]
pub(crate) struct Mutex<T>(provider::sync::Mutex<T>);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(provider::sync::Mutex::new(value))
    }

    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.0
            .lock()
            .unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    #[inline]
    pub(crate) fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        // Loom takes a thread that is preempted here for one that waits, and reports a deadlock.
        #[cfg(nestmap_loom)]
        loom::stop_exploring();
        let attempt = self.0.try_lock();
        #[cfg(nestmap_loom)]
        loom::explore();
        match attempt {
            Ok(guard) => Some(guard),
            Err(std::sync::TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(std::sync::TryLockError::WouldBlock) => None,
        }
    }
}

/// A condition variable for [`Mutex`].
#[cfg(feature = "cache")]
#[derive(Default)]
pub(crate) struct Condvar(provider::sync::Condvar);

#[cfg(feature = "cache")]
impl Condvar {
    pub(crate) fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        self.0
            .wait(guard)
            .unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    pub(crate) fn notify_all(&self) {
        self.0.notify_all();
    }
}

/// For statistics and hints, on which no protocol depends: loom need not explore them, and its types
/// cannot be statics.
#[cfg(feature = "cache")]
pub(crate) mod unmodelled {
    pub(crate) use std::sync::atomic::{AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicU64};
    pub(crate) use std::sync::{Mutex, MutexGuard, TryLockError};
}

/// Defines an epoch collector, and a `pin` for it. Each is private to this library, so a pin never
/// runs what another crate deferred.
macro_rules! define_collector {
    () => {
        pub(crate) use crossbeam_epoch::Guard;
        use crossbeam_epoch::{Collector, LocalHandle};

        #[cfg(not(nestmap_loom))]
        static COLLECTOR: std::sync::LazyLock<Collector> = std::sync::LazyLock::new(Collector::new);
        #[cfg(nestmap_loom)]
        loom::lazy_static! {
            static ref COLLECTOR: Collector = Collector::new();
        }

        super::provider::thread_local! {
            static HANDLE: LocalHandle = COLLECTOR.register();
        }

        #[inline]
        pub(crate) fn pin() -> Guard {
            HANDLE
                .try_with(LocalHandle::pin)
                .unwrap_or_else(|_| pin_without_handle())
        }

        /// Serves a thread-local's destructor that runs after the handle's own.
        #[cold]
        fn pin_without_handle() -> Guard {
            COLLECTOR.register().pin()
        }
    };
}

/// The collector that all maps share.
pub(crate) mod collector {
    define_collector!();

    /// Whether pins have any effect.
    #[cfg(not(nestmap_loom))]
    pub(crate) const fn is_real() -> bool {
        true
    }
}

/// The collector of the routing tables' nodes.
#[cfg(all(feature = "routing", not(nestmap_loom)))]
pub(crate) mod node_collector {
    define_collector!();
}

#[cfg(not(nestmap_loom))]
pub(crate) use collector as epoch;

/// Each model chooses between the collector and an epoch that never ends. The table protocols
/// need the second: the fence in a real pin would hide a missing `Release` from loom.
#[cfg(nestmap_loom)]
pub(crate) mod epoch {
    use std::cell::{Cell, RefCell};

    use super::collector;

    type Token = Box<dyn FnOnce()>;

    // All of a model's threads run on one real thread.
    std::thread_local! {
        pub(crate) static REAL: Cell<bool> = const { Cell::new(false) };
        /// Where tokens go if a model wants to run them itself.
        pub(crate) static TOKENS: RefCell<Option<Vec<Token>>> = const { RefCell::new(None) };
    }

    pub(crate) struct Guard(Option<collector::Guard>);

    impl Guard {
        pub(crate) fn defer(&self, token: impl FnOnce() + Send + 'static) {
            if let Some(guard) = &self.0 {
                guard.defer(token);
            } else if let Some(mut tokens) = TOKENS.take() {
                tokens.push(Box::new(token));
                TOKENS.set(Some(tokens));
            }
        }

        pub(crate) fn flush(&self) {
            if let Some(guard) = &self.0 {
                guard.flush();
            }
        }
    }

    pub(crate) fn is_real() -> bool {
        REAL.get()
    }

    pub(crate) fn pin() -> Guard {
        Guard(is_real().then(collector::pin))
    }
}
