//! The loads that are under way in a shard.

use std::sync::atomic::Ordering::Relaxed;

use equivalent::Equivalent;

use super::handover::Handover;
use super::registry::Registry;
use crate::sync::unmodelled::AtomicPtr;
use crate::sync::{Arc, plain_thread_local};

/// What a loader shares with its record. The loader outlives the record, so no key is dropped under
/// the shard's lock.
pub(crate) struct Flight<K> {
    pub(crate) key: K,
    /// The thread that is running the loader's code at this moment, or null. A thread only asks
    /// whether this is itself, so it needs no ordering.
    runner: AtomicPtr<u8>,
}

impl<K> Flight<K> {
    pub(crate) fn new(key: K) -> Self {
        Self {
            key,
            runner: AtomicPtr::default(),
        }
    }

    /// Runs the loader, or one poll of it.
    #[inline]
    pub(crate) fn run<T>(&self, code: impl FnOnce() -> T) -> T {
        struct Running<'a>(&'a AtomicPtr<u8>);

        impl Drop for Running<'_> {
            fn drop(&mut self) {
                self.0.store(std::ptr::null_mut(), Relaxed);
            }
        }

        self.runner.store(this_thread(), Relaxed);
        let _running = Running(&self.runner);
        code()
    }

    /// Whether the caller is inside the loader, and so would wait for it for ever.
    pub(crate) fn is_running_here(&self) -> bool {
        self.runner.load(Relaxed) == this_thread()
    }
}

/// An address that no other living thread has.
fn this_thread() -> *mut u8 {
    plain_thread_local! {
        static ANCHOR: u8 = 0;
    }
    ANCHOR.with(|anchor| std::ptr::from_ref(anchor).cast_mut())
}

pub(crate) struct Load<K, V> {
    pub(crate) flight: Arc<Flight<K>>,
    /// A write to the key has come since the load began, so its value may be out of date.
    pub(crate) is_overtaken: bool,
    /// Made by the first caller that waits.
    pub(crate) handover: Option<Arc<Handover<V>>>,
}

/// At most one load of a key is not overtaken: its current load.
pub(crate) type Loads<K, V> = Registry<Load<K, V>>;

impl<K, V> Loads<K, V> {
    #[inline]
    pub(crate) fn current<Q>(&mut self, hash: u32, key: &Q) -> Option<&mut Load<K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let is_current = |load: &Load<K, V>| !load.is_overtaken && key.equivalent(&load.flight.key);
        self.find(hash, is_current).map(|(_, load)| load)
    }

    /// Keeps the key's current load from storing its value, and later callers from waiting for it.
    #[inline]
    pub(crate) fn overtake<Q>(&mut self, hash: u32, key: &Q)
    where
        Q: Equivalent<K> + ?Sized,
    {
        if let Some(load) = self.current(hash, key) {
            load.is_overtaken = true;
        }
    }

    pub(crate) fn overtake_all(&mut self) {
        self.records().for_each(|load| load.is_overtaken = true);
    }
}
