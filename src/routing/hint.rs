//! Hints: bits of a pivot node that say which long levels have routes below it.
//!
//! Where there are bits enough, they come in *lanes*, chosen by the end of the address's pivot
//! prefix. IPv4 has a lane for each /24, so a host route slows down no lookup outside it. IPv6 has
//! one lane for the whole node, a /43.

use super::address::Address;
use super::level::{Level, Levels};
use super::near::NearNodes;

/// The position of the hint for a route of a long `level`.
pub(super) fn position<A: Address>(level: Level<A>, address: A) -> u8 {
    lane_start(address) + (level.number() - Level::<A>::PIVOT.number() - 1)
}

/// The long levels that `hints` name for `address`.
#[inline]
pub(super) fn levels<A: Address>(hints: u64, address: A) -> Levels<A> {
    let lane = (hints >> lane_start(address)) as u32 % (1 << Level::<A>::LONG);
    Levels::from_bits(lane << (Level::<A>::PIVOT.number() + 1))
}

#[inline]
fn lane_start<A: Address>(address: A) -> u8 {
    let lanes = A::NearNodes::HINT_BITS / Level::<A>::LONG;
    address.leading(A::PIVOT_LENGTH) as u8 % lanes * Level::<A>::LONG
}
