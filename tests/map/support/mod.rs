//! What the tests of `HashMap`, of `InlineMap` and of reclamation share.
//!
//! Each of those binaries names its map `crate::Map`, and its key and value type with observable
//! `Hash` and `Eq` `crate::Token`.
//!
//! Each further type of map compiles the whole engine again, so tests use these where they can.

#![allow(dead_code, reason = "no binary uses all of it")]

pub(crate) mod probe;
pub(crate) mod script;
pub(crate) mod tokens;

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hasher};

use nestmap::{Builder, Scheme};

use crate::Map;
use probe::Call;

/// Every kind of scheme.
pub(crate) fn schemes() -> [Scheme; 13] {
    [
        Scheme::default(),
        Scheme::cuckoo(2, 1),
        Scheme::cuckoo(2, 4).breadth_first(),
        Scheme::cuckoo(3, 1).random_walk(),
        Scheme::cuckoo(4, 2).breadth_first(),
        Scheme::cuckoo(5, 7),
        Scheme::cuckoo(2, 1).split(2, 1),
        Scheme::backyard(28),
        Scheme::backyard(14).perfect_bins(),
        Scheme::backyard(8).two_bins(),
        Scheme::backyard(8).second_level(Scheme::cuckoo(2, 1).split(1, 1)),
        Scheme::filter(3),
        Scheme::one_slot_filter(5),
    ]
}

/// `None` leaves a setting to the map.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Setup {
    pub(crate) scheme: Option<Scheme>,
    pub(crate) shards: Option<usize>,
}

impl Setup {
    /// Default settings.
    pub(crate) fn plain() -> Self {
        Setup {
            scheme: None,
            shards: None,
        }
    }

    /// Applies the setup, with a fixed seed and hasher so that a failure repeats.
    pub(crate) fn apply<C>(self, builder: Builder<C>) -> Builder<C, Hashing> {
        let builder = builder.hasher(Hashing::Good).seed(1);
        let builder = self.scheme.into_iter().fold(builder, Builder::scheme);
        self.shards.into_iter().fold(builder, Builder::shards)
    }

    pub(crate) fn builder(self) -> Builder<Map<u64, u64>, Hashing> {
        self.apply(Map::builder())
    }
}

/// Runs a test with default settings, and on every scheme with one shard and with several.
pub(crate) fn each_setup(mut test: impl FnMut(Setup)) {
    let schemes = [None].into_iter().chain(schemes().map(Some));
    let setups =
        schemes.flat_map(|scheme| [Some(1), Some(4)].map(|shards| Setup { scheme, shards }));
    for setup in [Setup::plain()].into_iter().chain(setups) {
        println!("{setup:?}");
        test(setup);
    }
}

/// A value as either map returns it, by reference or by copy.
pub(crate) fn value(found: Option<impl Borrow<u64>>) -> Option<u64> {
    found.map(number)
}

pub(crate) fn number(found: impl Borrow<u64>) -> u64 {
    *found.borrow()
}

/// Hashers of `u64` keys, good and bad. Each hash counts as a [`Call::Hash`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Hashing {
    #[default]
    Good,
    Identity,
    FourBits,
    Constant,
    /// Gives another answer every so many calls on this thread.
    ChangingEvery(u64),
}

impl BuildHasher for Hashing {
    type Hasher = Hashed;

    fn build_hasher(&self) -> Hashed {
        Hashed(*self, 0)
    }
}

pub(crate) struct Hashed(Hashing, u64);

impl Hasher for Hashed {
    fn write(&mut self, _: &[u8]) {
        unreachable!("the keys are u64");
    }

    fn write_u64(&mut self, key: u64) {
        self.1 = key;
    }

    fn finish(&self) -> u64 {
        probe::record(Call::Hash);
        let Hashed(hashing, key) = *self;
        let mix = |salt| fastrand::Rng::with_seed(key ^ salt).u64(..);
        match hashing {
            Hashing::Good => mix(0),
            Hashing::Identity => key,
            Hashing::FourBits => key % 16,
            Hashing::Constant => 42,
            Hashing::ChangingEvery(calls) => mix((probe::count(Call::Hash) / calls) << 32),
        }
    }
}

/// An iterator that claims a length that it does not have.
pub(crate) struct Overstated<I>(pub(crate) I, pub(crate) usize);

impl<I: Iterator> Iterator for Overstated<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.1, Some(self.1))
    }
}
