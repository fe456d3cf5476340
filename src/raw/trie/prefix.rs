//! Prefixes and routes, for addresses of `N` bytes.

use super::place::Place;

/// The longest address.
const MAX_BYTES: usize = 16;

/// The netmask of each length. A lookup would spend longer on shifting and swapping bytes.
static NETMASKS: [[u8; MAX_BYTES]; 256] = {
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

    /// The byte that a node at this depth looks at, and how many of its bits are in the prefix.
    #[inline]
    pub(super) fn byte(&self, depth: usize) -> (u8, u8) {
        (self.address[depth], (self.length - 8 * depth as u8).min(8))
    }

    /// Where a node at this depth has the route, or the child that leads to it.
    #[inline]
    pub(super) fn place(&self, depth: usize) -> Place {
        let byte = self.address[depth];
        match self.length - 8 * depth as u8 {
            bits @ ..=8 => Place::route(byte, bits),
            _ => Place::child(byte),
        }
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
