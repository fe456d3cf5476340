//! The iterator behind `lookup_many`. It sorts addresses by family, and answers in their own order.

use std::iter::Fuse;
use std::mem::take;
use std::net::IpAddr;
use std::ops::Range;

use ipnet::IpNet;

use super::families::Families;
use super::net::{ToNet, V4, V6, parts};
use crate::raw::Guard;
use crate::raw::trie::{BATCH, Prefix, PrefixTable, Route};

/// The addresses of one family in a batch, and their answers.
struct FamilyBatch<'g, const N: usize, V> {
    addresses: [[u8; N]; BATCH],
    answers: [Option<&'g Route<N, V>>; BATCH],
    len: usize,
    /// How many of the answers have been yielded.
    taken: usize,
}

impl<'g, const N: usize, V> FamilyBatch<'g, N, V> {
    fn new() -> Self {
        Self {
            addresses: [[0; N]; BATCH],
            answers: [None; BATCH],
            len: 0,
            taken: 0,
        }
    }

    #[inline]
    fn look_up(&mut self, len: usize, table: &'g PrefixTable<N, V>, pin: &'g Guard) {
        (self.len, self.taken) = (len, 0);
        if len > 0 {
            table.lookup_batch(&self.addresses[..len], &mut self.answers, pin);
        }
    }

    #[inline]
    fn take(&mut self) -> Option<&'g Route<N, V>> {
        self.taken += 1;
        self.answers[(self.taken - 1) % BATCH]
    }

    #[inline]
    fn routes(&self, positions: Range<usize>) -> impl Iterator<Item = Option<(IpNet, &'g V)>>
    where
        Prefix<N>: ToNet,
    {
        self.answers[positions].iter().map(|route| route.map(parts))
    }
}

pub(super) struct LookupMany<'g, V, I> {
    families: &'g Families<V>,
    pin: &'g Guard,
    addresses: Fuse<I>,
    v4: FamilyBatch<'g, V4, V>,
    v6: FamilyBatch<'g, V6, V>,
    is_v6: [bool; BATCH],
    /// The positions of the answers that are ready and not yet yielded.
    ready: Range<usize>,
}

impl<'g, V, I: Iterator<Item = IpAddr>> LookupMany<'g, V, I> {
    pub(super) fn new(families: &'g Families<V>, addresses: I, pin: &'g Guard) -> Self {
        Self {
            families,
            pin,
            addresses: addresses.fuse(),
            v4: FamilyBatch::new(),
            v6: FamilyBatch::new(),
            is_v6: [false; BATCH],
            ready: 0..0,
        }
    }

    #[inline(never)]
    fn refill(&mut self) {
        let (mut v4, mut v6) = (0, 0);
        for (is_v6, address) in self.is_v6.iter_mut().zip(&mut self.addresses) {
            *is_v6 = address.is_ipv6();
            match address {
                IpAddr::V4(address) => {
                    self.v4.addresses[v4 % BATCH] = address.octets();
                    v4 += 1;
                }
                IpAddr::V6(address) => {
                    self.v6.addresses[v6 % BATCH] = address.octets();
                    v6 += 1;
                }
            }
        }
        self.v4.look_up(v4, &self.families.v4, self.pin);
        self.v6.look_up(v6, &self.families.v6, self.pin);
        self.ready = 0..v4 + v6;
    }
}

impl<'g, V, I: Iterator<Item = IpAddr>> Iterator for LookupMany<'g, V, I> {
    type Item = Option<(IpNet, &'g V)>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty() {
            self.refill();
        }
        Some(match self.is_v6[self.ready.next()? % BATCH] {
            false => self.v4.take().map(parts),
            true => self.v6.take().map(parts),
        })
    }

    /// A batch of one family is a plain loop over that family's answers.
    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(mut self, mut sum: B, mut add: F) -> B {
        while let Some(first) = self.next() {
            sum = add(sum, first);
            sum = match (self.v4.len, self.v6.len) {
                (_, 0) => self.v4.routes(take(&mut self.ready)).fold(sum, &mut add),
                (0, _) => self.v6.routes(take(&mut self.ready)).fold(sum, &mut add),
                _ => sum,
            };
        }
        sum
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let (low, high) = self.addresses.size_hint();
        let ready = self.ready.len();
        (
            low.saturating_add(ready),
            high.and_then(|high| high.checked_add(ready)),
        )
    }
}
