//! The only place that knows whether this is a build for users, for loom or for a fuzzer.
//!
//! It names std's or loom's primitives, and changes no ordering.

mod backoff;
pub(crate) mod epoch;
pub(crate) mod hint;
#[cfg(nestmap_loom)]
pub(crate) mod locals;
#[cfg_attr(nestmap_loom, path = "model/loom.rs")]
#[cfg_attr(not(nestmap_loom), path = "model/none.rs")]
pub(crate) mod model;

#[cfg(nestmap_loom)]
use loom as provider;
#[cfg(not(nestmap_loom))]
use std as provider;

use std::sync::PoisonError;

pub(crate) use backoff::Backoff;
#[cfg(nestmap_loom)]
pub(crate) use locals::ordered_thread_local as thread_local;
pub(crate) use provider::sync::{Arc, MutexGuard, atomic};
pub(crate) use provider::thread;
#[cfg(not(nestmap_loom))]
pub(crate) use std::thread_local;

use atomic::AtomicU64;
use atomic::Ordering::{Release, SeqCst};

/// Thread-locals that have a constant first value and no destructor, and so cost no check.
macro_rules! plain_thread_local {
    ($($(#[$doc:meta])* static $name:ident: $type:ty = $value:expr;)*) => {$(
        #[cfg(not(nestmap_loom))]
        std::thread_local!($(#[$doc])* static $name: $type = const { $value });
        #[cfg(nestmap_loom)]
        loom::thread_local!($(#[$doc])* static $name: $type = $value);
    )*};
}

/// Statics that hold atomics. Under loom each execution has its own, which is leaked since the epoch
/// collector runs its last token when loom drops the statics.
macro_rules! global {
    ($($(#[$doc:meta])* static $name:ident: $type:ty = $value:expr;)*) => {$(
        #[cfg(not(nestmap_loom))]
        $(#[$doc])* static $name: $type = $value;
        #[cfg(nestmap_loom)]
        loom::lazy_static!($(#[$doc])* static ref $name: &'static $type = Box::leak(Box::new($value)););
    )*};
}

pub(crate) use {global, plain_thread_local};

/// Whether this is a build for loom, whose atomics are not plain memory and must be constructed.
pub(crate) const LOOM: bool = cfg!(nestmap_loom);

/// Whether a run must repeat exactly, and so may draw no random seed.
pub(crate) const REPEATABLE: bool = LOOM || cfg!(nestmap_fuzz);

/// A threshold as it is in use, and as the fuzzers' short scripts and loom's tiny models need it.
pub(crate) const fn threshold(usual: usize, fuzz: usize, loom: usize) -> usize {
    match (LOOM, cfg!(nestmap_fuzz)) {
        (true, _) => loom,
        (false, true) => fuzz,
        (false, false) => usual,
    }
}

/// On x86 a `SeqCst` swap is a locked instruction, which is a full fence, and cheaper than `mfence`.
const SWAP_IS_FENCE: bool = cfg!(any(target_arch = "x86", target_arch = "x86_64")) && !cfg!(miri);

/// A `Release` store, and then a `SeqCst` fence.
#[inline]
pub(crate) fn store_and_fence(word: &AtomicU64, value: u64) {
    if SWAP_IS_FENCE && !LOOM {
        word.swap(value, SeqCst);
        std::sync::atomic::compiler_fence(SeqCst);
    } else {
        word.store(value, Release);
        atomic::fence(SeqCst);
    }
}

/// A `Release` swap, and then a `SeqCst` fence. Most of loom's models go without the fence, which
/// is stronger there than in a CPU and would hide a missing `Release`.
#[inline]
pub(crate) fn swap_and_fence(word: &atomic::AtomicU32, value: u32) -> u32 {
    if SWAP_IS_FENCE && !LOOM {
        let old = word.swap(value, SeqCst);
        std::sync::atomic::compiler_fence(SeqCst);
        return old;
    }
    let old = word.swap(value, Release);
    if model::has_unlock_fences() {
        atomic::fence(SeqCst);
    }
    old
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
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A condition variable for [`Mutex`].
#[derive(Default)]
pub(crate) struct Condvar(provider::sync::Condvar);

impl Condvar {
    pub(crate) fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        self.0.wait(guard).unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn notify_one(&self) {
        self.0.notify_one();
    }

    #[cfg(feature = "cache")]
    pub(crate) fn wait_at_most<T>(&self, guard: MutexGuard<'_, T>, time: std::time::Duration) {
        drop(self.0.wait_timeout(guard, time));
    }
}

/// For statistics and hints, on which no protocol depends: loom need not explore them, and its types
/// cannot be statics.
#[cfg(feature = "cache")]
pub(crate) mod unmodelled {
    pub(crate) use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64, AtomicUsize};
}
