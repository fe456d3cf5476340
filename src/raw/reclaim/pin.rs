//! Pinning: a reader's announcement that it may hold references into any map.

use std::marker::PhantomData;
use std::ops::Deref;

use crate::sync::epoch;

/// Keeps alive everything that is retired while it exists.
pub(crate) struct Guard(Option<epoch::Guard>);

/// Proof that a [`Guard`] exists. A reference to it points nowhere, so passing one to a function
/// does not force the guard, and whatever contains it, out of registers.
pub(crate) struct Pin(PhantomData<*const ()>);

/// Pins this thread.
#[inline]
pub(crate) fn pin() -> Guard {
    Guard(Some(epoch::pin()))
}

impl Guard {
    /// Lets go of everything read so far.
    ///
    /// This unpins and pins, since crossbeam's own `repin` has no fence between announcing the new
    /// epoch and the loads that follow.
    #[inline]
    pub(crate) fn repin(&mut self) {
        self.0 = None;
        self.0 = Some(epoch::pin());
    }

    /// Runs `token` on some thread, once every pin that exists now has ended.
    pub(in crate::raw) fn defer(&self, token: impl FnOnce() + Send + 'static) {
        self.epoch().defer(token);
    }

    /// Hands this thread's tokens to the collector, and tries to advance the epoch.
    pub(in crate::raw) fn flush(&self) {
        self.epoch().flush();
    }

    fn epoch(&self) -> &epoch::Guard {
        (self.0.as_ref()).expect("a guard is unpinned only within `repin`")
    }
}

impl Deref for Guard {
    type Target = Pin;

    #[inline(always)]
    fn deref(&self) -> &Pin {
        &Pin(PhantomData)
    }
}
