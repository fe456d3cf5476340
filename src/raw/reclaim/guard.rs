//! Proof that a thread is guarded.

use std::marker::PhantomData;

/// Proof that this thread is pinned, or has marked its record: what it reaches now stays allocated
/// while the reference lasts.
///
/// The reference points nowhere, so passing it to a function costs nothing.
pub(crate) struct Guard(PhantomData<*const ()>);

impl Guard {
    /// # Safety
    ///
    /// The thread is pinned or marked for all of `'g`.
    #[inline]
    pub(super) unsafe fn assume<'g>() -> &'g Self {
        &Self(PhantomData)
    }
}
