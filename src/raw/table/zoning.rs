//! Which zone a hash belongs to, and what readers need of each zone.

use std::ptr::NonNull;

use super::config::MAX_ZONES;
use super::level::Arrays;
use super::mix::{Mixed, Seed};
use super::queue::Branch;
use super::stamp::Stamp;

/// The signals of several zones are spread over this many bytes, to keep them on lines of their own.
const SPAN: usize = 1 << 12;

const _: () = assert!(size_of::<Signal<()>>() <= SPAN / MAX_ZONES);

/// What a zone's writer tells readers. Zeroed memory is that of a zone with an empty queue.
#[repr(C)]
pub(in crate::raw) struct Signal<S> {
    pub(in crate::raw) stamp: Stamp,
    pub(in crate::raw) queue: Branch<S>,
}

/// A table's seed and zones. It is used only through its table, whose block it points into.
pub(super) struct Zoning<S> {
    pub(super) seed: Seed,
    signals: NonNull<Signal<S>>,
    /// The bits of an offset in the span that tell zones apart.
    mask: usize,
}

impl<S> Clone for Zoning<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for Zoning<S> {}

impl<S> Zoning<S> {
    /// `zones` is a power of two.
    pub(super) fn new(zones: usize, arrays: &mut Arrays) -> Self {
        let mask = SPAN - SPAN / zones;
        Self {
            seed: Seed::default(),
            signals: arrays.next(1, mask + size_of::<Signal<S>>()),
            mask,
        }
    }

    /// The signal of the hash's zone, which is within the table's block.
    #[inline(always)]
    pub(super) fn signal(self, hash: Mixed) -> NonNull<Signal<S>> {
        let offset = (hash.0 >> (u64::BITS - SPAN.ilog2())) as usize & self.mask;
        // SAFETY: there is a signal at each offset that the mask allows.
        unsafe { self.signals.byte_add(offset) }
    }

    /// The stamp of the hash's zone.
    ///
    /// # Safety
    ///
    /// The table lives for `'g`.
    #[inline(always)]
    pub(super) unsafe fn stamp<'g>(self, hash: Mixed) -> &'g Stamp {
        // SAFETY: a signal starts with its stamp.
        unsafe { self.signal(hash).cast().as_ref() }
    }

    /// The same for code that knows no storage, and so may use only the stamps.
    pub(super) fn untyped(self) -> Zoning<()> {
        Zoning {
            seed: self.seed,
            signals: self.signals.cast(),
            mask: self.mask,
        }
    }
}
