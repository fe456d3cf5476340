//! A shared slice that is allocated in two steps.

use std::marker::PhantomData;
use std::ptr;

use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::hint::select;

/// Has no items at first, then its first, and then all. They never move.
pub(in crate::raw) struct LazySlice<T> {
    first: AtomicPtr<T>,
    rest: AtomicPtr<T>,
    rest_len: usize,
    items: PhantomData<*mut T>,
}

impl<T> LazySlice<T> {
    /// `len` is at least 1.
    pub(in crate::raw) fn new(len: usize) -> Self {
        Self {
            first: AtomicPtr::new(ptr::null_mut()),
            rest: AtomicPtr::new(ptr::null_mut()),
            rest_len: len - 1,
            items: PhantomData,
        }
    }

    /// Makes sure that there are at least `len` items. `make` is given each one's index.
    pub(in crate::raw) fn fill_to(&self, len: usize, make: impl Fn(usize) -> T) {
        assert!(len <= 1 + self.rest_len);
        for (part, indices) in [(&self.first, 0..1), (&self.rest, 1..1 + self.rest_len)] {
            if indices.start < len && Self::load(part).is_null() {
                let items = Box::into_raw(indices.map(&make).collect::<Box<[T]>>());
                // Release, with `load`: the items are seen initialized.
                if part
                    .compare_exchange(ptr::null_mut(), items.cast(), Release, Relaxed)
                    .is_err()
                {
                    // SAFETY: another thread came first, so nobody has seen ours.
                    drop(unsafe { Box::from_raw(items) });
                }
            }
        }
    }

    #[inline]
    fn load(part: &AtomicPtr<T>) -> *mut T {
        // Acquire, with `fill_to`.
        part.load(Acquire)
    }

    /// The first item and the rest, where they exist. Each is loaded when it is asked for.
    #[inline]
    fn parts(&self) -> impl Iterator<Item = *mut [T]> {
        let parts = [(&self.first, 1), (&self.rest, self.rest_len)].into_iter();
        let parts = parts.map(|(part, len)| ptr::slice_from_raw_parts_mut(Self::load(part), len));
        parts.take_while(|part| !part.is_null())
    }

    pub(in crate::raw) fn len(&self) -> usize {
        self.parts().map(|part| part.len()).sum()
    }

    /// The items that exist. It looks for the rest only after it has yielded the first.
    #[inline]
    pub(in crate::raw) fn iter(&self) -> impl Iterator<Item = &T> {
        // SAFETY: the items live as long as `self`, and are only ever shared.
        self.parts().flat_map(|part| unsafe { &*part })
    }

    /// # Safety
    ///
    /// A call of [`Self::fill_to`] with a greater length happened before.
    #[inline]
    pub(in crate::raw) unsafe fn get_unchecked(&self, index: usize) -> &T {
        let later = Self::load(&self.rest).wrapping_add(index).wrapping_sub(1);
        // SAFETY: the item exists.
        unsafe { &*select(index == 0, Self::load(&self.first), later) }
    }
}

impl<T> Drop for LazySlice<T> {
    fn drop(&mut self) {
        // SAFETY: each part came from a box.
        self.parts()
            .for_each(|part| drop(unsafe { Box::from_raw(part) }));
    }
}
