//! The keys of the index's three tables.

use std::marker::PhantomData;

use super::Hasher;
use super::address::Address;
use super::level::{Level, Levels};
use super::words::Keys;

/// Keys of the nodes up to the pivot level: the node's prefix, then `A::HINT_BITS` hints.
///
/// A hint says that a long level has a route below this pivot node. Where there are bits enough,
/// as in IPv4, the hints come in several *lanes*, chosen by the last bits of the route's /24, so
/// that a host route sends few other addresses to the long levels.
#[derive(Default)]
pub(super) struct NearKeys<A>(PhantomData<A>);

impl<A: Address> NearKeys<A> {
    const LANES: u8 = A::HINT_BITS / Level::<A>::LONG;

    #[inline]
    pub(super) fn of(level: Level<A>, address: A) -> u64 {
        let length = level.node_length();
        (1 << length | address.leading(length)) << A::HINT_BITS
    }

    /// The position of the hint for a route of a long `level`.
    pub(super) fn hint(level: Level<A>, address: A) -> u8 {
        Self::lane_start(address) + (level.number() - Level::<A>::PIVOT.number() - 1)
    }

    /// The long levels that the hints in `key` name for `address`.
    #[inline]
    pub(super) fn hinted_levels(key: u64, address: A) -> Levels<A> {
        let lane = (key >> Self::lane_start(address)) as u32 % (1 << Level::<A>::LONG);
        Levels::from_bits(lane << (Level::<A>::PIVOT.number() + 1))
    }

    #[inline]
    fn lane_start(address: A) -> u8 {
        address.leading(A::PIVOT_LENGTH) as u8 % Self::LANES * Level::<A>::LONG
    }
}

impl<A: Address> Keys for NearKeys<A> {
    type Key = u64;

    #[inline]
    fn bare(key: u64) -> u64 {
        key >> A::HINT_BITS << A::HINT_BITS
    }

    #[inline]
    fn hash(&self, key: u64) -> u64 {
        key >> A::HINT_BITS
    }
}

/// Keys of the nodes of the long levels: the node's prefix.
#[derive(Default)]
pub(super) struct FarKeys<A>(Hasher, PhantomData<A>);

impl<A: Address> FarKeys<A> {
    #[inline]
    pub(super) fn of(level: Level<A>, address: A) -> A {
        address.node_key(level.node_length())
    }
}

impl<A: Address> Keys for FarKeys<A> {
    type Key = A;

    #[inline]
    fn hash(&self, key: A) -> u64 {
        key.hash_with(0, &self.0)
    }
}

/// Keys of hints: a pivot node's key with that one hint set.
#[derive(Default)]
pub(super) struct HintKeys;

impl Keys for HintKeys {
    type Key = u64;

    fn hash(&self, key: u64) -> u64 {
        key
    }
}
