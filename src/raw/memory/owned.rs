//! A box that readers point into.

use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::ptr::NonNull;

/// Like `Box`, but moving it makes no claim to be the only pointer to its value.
///
/// Once its pointer is published, it must be dropped only as expired garbage or with the engine.
pub(in crate::raw) struct Owned<T>(NonNull<T>);

impl<T> Owned<T> {
    pub(in crate::raw) fn new(value: T) -> Self {
        Self(NonNull::from(Box::leak(Box::new(value))))
    }

    /// # Safety
    ///
    /// `pointer` came from [`Self::leak`], and nothing else owns it.
    pub(in crate::raw) unsafe fn from_raw(pointer: NonNull<T>) -> Self {
        Self(pointer)
    }

    pub(in crate::raw) fn leak(self) -> NonNull<T> {
        ManuallyDrop::new(self).0
    }

    #[inline]
    pub(in crate::raw) fn as_ptr(&self) -> *mut T {
        self.0.as_ptr()
    }

    /// Takes the value out. As for dropping it, no reader may still have the pointer.
    pub(in crate::raw) fn into_inner(self) -> T {
        // SAFETY: the pointer came from a box, and `leak` keeps it from being freed twice.
        *unsafe { Box::from_raw(self.leak().as_ptr()) }
    }
}

impl<T> Deref for Owned<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the value lives as long as its owner, and is only ever shared.
        unsafe { self.0.as_ref() }
    }
}

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: the pointer came from a box, and no reader has it any more.
        drop(unsafe { Box::from_raw(self.as_ptr()) });
    }
}
