//! Prefixes, routes and stems, for addresses of `N` bytes.

use super::place::NodePlace;
use crate::sync::hint::select;

/// The longest address.
const MAX_BYTES: usize = 16;

/// The netmask of each length. A lookup would spend longer on shifting and swapping bytes.
const NETMASKS: &[[u8; MAX_BYTES]; 256] = &{
    let mut masks = [[u8::MAX; MAX_BYTES]; 256];
    let mut length = 0;
    while length < 8 * MAX_BYTES {
        masks[length] = (!(u128::MAX >> length)).to_be_bytes();
        length += 1;
    }
    masks
};

/// An address with its host bits clear, and a length. Ordered by the one and then the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Prefix<const N: usize> {
    address: [u8; N],
    length: u8,
}

/// An address of `N` bytes as a number, with its first byte lowest. A lookup keeps it in registers.
#[derive(Clone, Copy)]
pub(super) struct Address<const N: usize>(u128);

impl<const N: usize> Address<N> {
    #[inline]
    pub(super) fn new(bytes: [u8; N]) -> Self {
        Self(u128::from_le(to_bits(bytes)))
    }

    #[inline]
    pub(super) fn bytes(self) -> [u8; N] {
        to_bytes(self.0.to_le())
    }

    #[inline]
    pub(super) fn byte(self, depth: usize) -> u8 {
        let half = select(N > 8 && depth >= 8, (self.0 >> 64) as u64, self.0 as u64);
        (half >> (depth % 8 * 8)) as u8
    }
}

/// An entry of the cuckoo table. Its alignment leaves a link two bits for tags.
#[repr(align(4))]
pub(crate) struct Route<const N: usize, V> {
    pub(crate) prefix: Prefix<N>,
    pub(crate) value: V,
}

impl<const N: usize> Prefix<N> {
    const BITS: u8 = 8 * N as u8;

    /// The prefix that holds every address.
    pub(crate) const ALL: Self = Self {
        address: [0; N],
        length: 0,
    };

    /// The prefix of this length that holds `address`.
    #[inline]
    pub(crate) fn new(address: [u8; N], length: u8) -> Self {
        assert!(length <= Self::BITS, "a prefix is longer than its address");
        let address = to_bytes(to_bits(address) & netmask(length));
        Self { address, length }
    }

    /// The prefix that holds only `address`.
    #[inline]
    pub(crate) fn host(address: [u8; N]) -> Self {
        let length = Self::BITS;
        Self { address, length }
    }

    #[inline]
    pub(crate) fn address(self) -> [u8; N] {
        self.address
    }

    #[inline]
    pub(crate) fn length(self) -> u8 {
        self.length
    }

    /// The address as a number, in this machine's byte order.
    #[inline]
    pub(super) fn bits(self) -> u128 {
        to_bits(self.address)
    }

    pub(super) fn last_address(self) -> [u8; N] {
        to_bytes(self.bits() | !netmask(self.length))
    }

    #[inline]
    pub(super) fn holds(&self, address: &[u8; N]) -> bool {
        (self.bits() ^ to_bits(*address)) & netmask(self.length) == 0
    }

    #[inline]
    pub(super) fn covers(&self, other: &Self) -> bool {
        self.length <= other.length && self.holds(&other.address)
    }

    /// The depth of a node that has a place for this route.
    #[inline]
    pub(super) fn depth(&self) -> usize {
        usize::from(self.length.saturating_sub(1) / 8)
    }

    /// The byte that a node at this depth looks at, and how many of its bits are in the prefix.
    #[inline]
    pub(super) fn byte(&self, depth: usize) -> (u8, u8) {
        (
            self.address[depth % N],
            (self.length - 8 * depth as u8).min(8),
        )
    }

    /// Where a node at this depth has the route, or the child that leads to it.
    #[inline]
    pub(super) fn place(&self, depth: usize) -> NodePlace {
        let byte = self.address[depth % N];
        match self.length - 8 * depth as u8 {
            bits @ ..=8 => NodePlace::route(byte, bits),
            _ => NodePlace::child(byte),
        }
    }
}

/// The first bytes of an address: those that all routes in and below a node share. The node looks at
/// the next one, so their number is its *depth*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub(super) struct Stem {
    /// Zero from the depth on.
    bytes: [u8; MAX_BYTES - 1],
    depth: u8,
}

impl Stem {
    pub(super) const EMPTY: Self = Self {
        bytes: [0; MAX_BYTES - 1],
        depth: 0,
    };

    /// The longest stem that both addresses begin with, of at most `depth` bytes.
    pub(super) fn shared<const N: usize>(a: [u8; N], b: [u8; N], depth: usize) -> Self {
        let depth = (0..depth).find(|&at| a[at] != b[at]).unwrap_or(depth);
        let bytes = to_bytes(to_bits(a) & netmask(8 * depth as u8));
        let depth = depth as u8;
        Self { bytes, depth }
    }

    #[inline]
    pub(super) fn depth(&self) -> usize {
        self.depth.into()
    }

    pub(super) fn first_byte(&self) -> u8 {
        self.bytes[0]
    }

    #[inline]
    pub(super) fn prefix<const N: usize>(&self) -> Prefix<N> {
        let (address, length) = (to_bytes(to_bits(self.bytes)), 8 * self.depth);
        Prefix { address, length }
    }

    /// Whether a route with this prefix belongs in or below the stem's node.
    #[inline]
    pub(super) fn leads_to<const N: usize>(&self, prefix: &Prefix<N>) -> bool {
        self.depth() <= prefix.depth() && self.prefix().holds(&prefix.address)
    }
}

#[inline]
fn netmask(length: u8) -> u128 {
    u128::from_ne_bytes(NETMASKS[usize::from(length)])
}

#[inline]
fn to_bits<const N: usize>(address: [u8; N]) -> u128 {
    let mut padded = [0; MAX_BYTES];
    padded[..N].copy_from_slice(&address);
    u128::from_ne_bytes(padded)
}

#[inline]
fn to_bytes<const N: usize>(bits: u128) -> [u8; N] {
    let mut address = [0; N];
    address.copy_from_slice(&bits.to_ne_bytes()[..N]);
    address
}
