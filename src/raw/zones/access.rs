//! How a call is guarded, and so what it may hand out.

use bytemuck::NoUninit;

use crate::raw::reclaim::{Guard, marked};
use crate::raw::table::{Held, Inline, Paged, Storage};

/// The way into a map that is borrowed for `'g`: under a guard that the caller has, or [`Marked`].
pub(crate) trait Access<'g, S: Storage>: Copy {
    /// What the caller gets of an entry.
    type Out: Copy;

    /// Runs one step of a call under the guard.
    fn enter<R>(self, step: impl FnOnce(&Guard) -> R) -> R;

    /// # Safety
    ///
    /// The entry is of that map, and was reached in a step of this access.
    unsafe fn hand_out(entry: Held<'_, S>) -> Self::Out;
}

impl<'g, S: Storage + 'g> Access<'g, S> for &'g Guard {
    type Out = S::Ref<'g>;

    #[inline(always)] // As `marked`.
    fn enter<R>(self, step: impl FnOnce(&Guard) -> R) -> R {
        step(self)
    }

    #[inline]
    unsafe fn hand_out(entry: Held<'_, S>) -> S::Ref<'g> {
        // SAFETY: it was reached under this guard, which lasts for `'g` as the map does.
        unsafe { S::share(entry.raw()) }
    }
}

/// Each step marks the thread's record for as long as it takes, and so hands out no reference.
#[derive(Clone, Copy)]
pub(crate) struct Marked;

impl<T> Access<'_, Paged<T>> for Marked {
    type Out = ();

    #[inline(always)] // As `marked`.
    fn enter<R>(self, step: impl FnOnce(&Guard) -> R) -> R {
        marked(step)
    }

    #[inline]
    unsafe fn hand_out(_: Held<'_, Paged<T>>) {}
}

impl<K: NoUninit, V: NoUninit> Access<'_, Inline<K, V>> for Marked {
    type Out = (K, V);

    #[inline(always)] // As `marked`.
    fn enter<R>(self, step: impl FnOnce(&Guard) -> R) -> R {
        marked(step)
    }

    #[inline]
    unsafe fn hand_out(entry: Held<'_, Inline<K, V>>) -> (K, V) {
        entry.share()
    }
}
