//! IPv4 and IPv6 addresses as integers, behind one trait, so that the rest is written once.

use std::fmt::Debug;
use std::hash::BuildHasher;

use bytemuck::NoUninit;
use ipnet::{IpNet, Ipv4Net, Ipv6Net};

use super::Hasher;
use super::near::{DirectNodes, HashedNodes, NearNodes};

/// An address of one family: `u32` or `u128`.
pub(super) trait Address: NoUninit + Debug + Default + Eq {
    /// A prefix of this family.
    type Net: Copy + Eq + Into<IpNet>;
    type NearNodes: NearNodes;

    const BITS: u8;
    /// The longest prefix that networks accept from each other. A multiple of six.
    const PIVOT_LENGTH: u8;

    /// The address and the length of `net`.
    fn split(net: Self::Net) -> (Self, u8);

    /// The prefix of this length that holds the address.
    fn net(self, length: u8) -> Self::Net;

    /// The first `length` bits as a number, cut to its low 64 bits. `length` is at least 1.
    fn leading(self, length: u8) -> u64;

    /// The first `length` bits as a number, behind a 1 that tells lengths apart. `length` is at
    /// least 1 and less than `BITS`.
    fn node_key(self, length: u8) -> Self;

    /// The first address of the prefix of this length.
    fn network(self, length: u8) -> Self;

    /// A hash of the address and `length`, for the engine to remix.
    fn hash_with(self, length: u8, hasher: &Hasher) -> u64;
}

/// The methods that are the same for both widths.
macro_rules! bit_operations {
    () => {
        #[inline]
        fn split(net: Self::Net) -> (Self, u8) {
            (net.addr().to_bits(), net.prefix_len())
        }

        #[inline]
        fn net(self, length: u8) -> Self::Net {
            Self::Net::new_assert(self.network(length).into(), length)
        }

        #[inline]
        fn leading(self, length: u8) -> u64 {
            (self >> (<Self as Address>::BITS - length)) as u64
        }

        #[inline]
        fn node_key(self, length: u8) -> Self {
            (self >> 1 | !(Self::MAX >> 1)) >> (<Self as Address>::BITS - 1 - length)
        }

        #[inline]
        fn network(self, length: u8) -> Self {
            self & !Self::MAX.checked_shr(length.into()).unwrap_or(0)
        }
    };
}

impl Address for u32 {
    type Net = Ipv4Net;
    type NearNodes = DirectNodes;

    const BITS: u8 = 32;
    const PIVOT_LENGTH: u8 = 24;

    bit_operations!();

    /// Both fit in the hash, so no two prefixes collide.
    #[inline]
    fn hash_with(self, length: u8, _: &Hasher) -> u64 {
        u64::from(self) << 8 | u64::from(length)
    }
}

impl Address for u128 {
    type Net = Ipv6Net;
    type NearNodes = HashedNodes;

    const BITS: u8 = 128;
    const PIVOT_LENGTH: u8 = 48;

    bit_operations!();

    /// Seeded, because other networks choose the prefixes.
    #[inline]
    fn hash_with(self, length: u8, hasher: &Hasher) -> u64 {
        hasher.hash_one(self).wrapping_add(length.into())
    }
}
