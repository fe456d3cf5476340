//! Counters by which a lookup notices that a route was added while it ran.
//!
//! They are striped by address, so that an insertion disturbs few lookups. A prefix counts in
//! every stripe that its addresses fall in.

use std::marker::PhantomData;

use crossbeam_utils::CachePadded;

use super::address::Address;
use super::level::Level;
use crate::sync::LOOM;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// Two under loom, where every store multiplies the interleavings.
const STRIPES: usize = if LOOM { 2 } else { 64 };

pub(super) struct Insertions<A>(CachePadded<[AtomicUsize; STRIPES]>, PhantomData<A>);

/// A stripe's count at the start of a lookup.
#[derive(Clone, Copy, Default)]
pub(super) struct Stamp(usize);

impl<A: Address> Insertions<A> {
    pub(super) fn new() -> Self {
        let counters = std::array::from_fn(|_| AtomicUsize::new(0));
        Self(CachePadded::new(counters), PhantomData)
    }

    /// The stripe is the last bits of the address's prefix of this length.
    #[inline]
    fn stripe_length() -> u8 {
        Level::<A>::PIVOT.node_length()
    }

    #[inline]
    fn stripe(address: A) -> usize {
        address.leading(Self::stripe_length()) as usize % STRIPES
    }

    /// Call before a lookup reads anything else.
    #[inline]
    pub(super) fn stamp(&self, address: A) -> Stamp {
        // Pairs with `count`: a lookup that starts from a count sees the insertions behind it.
        Stamp(self.0[Self::stripe(address)].load(Acquire))
    }

    /// Whether no insertion that could match `address` has been counted since `stamp`.
    #[inline]
    pub(super) fn none_since(&self, stamp: Stamp, address: A) -> bool {
        // Relaxed: this follows the lookup's acquiring reads, and nothing depends on it.
        self.0[Self::stripe(address)].load(Relaxed) == stamp.0
    }

    /// Call with the writer lock held, once the new route can be found.
    pub(super) fn count(&self, network: A, length: u8) {
        let free_bits = Self::stripe_length().saturating_sub(length);
        let stripes = 1 << u32::from(free_bits).min(STRIPES.ilog2());
        for counter in &self.0[Self::stripe(network)..][..stripes] {
            counter.store(counter.load(Relaxed).wrapping_add(1), Release);
        }
    }
}
