//! The builder's settings and the hasher, from a few bytes.

use std::hash::{BuildHasher, Hasher};
use std::time::Duration;

use arbitrary::{Arbitrary, Result, Unstructured};
use nestmap::{Builder, Scheme};

use crate::faults::{self, Site};

#[derive(Debug)]
pub struct Settings {
    scheme: Option<Scheme>,
    pub(crate) capacity: usize,
    max_load: Option<f64>,
    moves_per_write: usize,
    shards: Option<usize>,
    seed: u8,
    auto_shrink: bool,
    is_padded: bool,
    pub(crate) hashing: Hashing,
    /// One answer of `Hash` or `Eq` in this many is wrong. Zero is never.
    pub(crate) lie_every: u32,
}

impl Settings {
    pub fn apply<C>(&self, builder: Builder<C>) -> Builder<C, Hashing> {
        let builder = self.scheme.into_iter().fold(builder, Builder::scheme);
        let builder = self.max_load.into_iter().fold(builder, Builder::max_load);
        let builder = self.shards.into_iter().fold(builder, Builder::shards);
        let builder = if self.auto_shrink {
            builder.auto_shrink()
        } else {
            builder
        };
        let builder = match self.is_padded && self.moves_per_write < usize::MAX {
            true => builder.pad_writes(Duration::ZERO),
            false => builder,
        };
        builder
            .capacity(self.capacity)
            .moves_per_write(self.moves_per_write)
            .seed(self.seed.into())
            .hasher(self.hashing)
    }
}

impl Arbitrary<'_> for Settings {
    fn arbitrary(input: &mut Unstructured) -> Result<Self> {
        // Half of all maps have the default table, which no scheme or load may be set for.
        let (is_exact, scheme) = (input.arbitrary::<bool>()?, scheme(input)?);
        let loads = [None, None, Some(1.0), Some(0.98), Some(0.5), Some(0.05)];
        Ok(Self {
            scheme: is_exact.then_some(scheme),
            capacity: *input.choose(&[0, 0, 1, 6, 13, 28, 50, 200])?,
            max_load: input.choose(&loads)?.filter(|_| is_exact),
            moves_per_write: *input.choose(&[8, 1, 2, 3, 64, usize::MAX])?,
            shards: *input.choose(&[None, None, Some(1), Some(2), Some(5)])?,
            seed: input.arbitrary()?,
            auto_shrink: input.ratio(1, 3)?,
            is_padded: input.ratio(1, 8)?,
            hashing: Hashing {
                mask: *input.choose(&[!0, !0, !0, !0, !1, !15, 15, 0])?,
                state: 0,
            },
            lie_every: *input.choose(&[0, 0, 0, 0, 0, 0, 1, 3, 50])?,
        })
    }
}

fn scheme(input: &mut Unstructured) -> Result<Scheme> {
    let cuckoo = Scheme::cuckoo(input.int_in_range(2..=5)?, input.int_in_range(1..=7)?);
    let size: usize = input.int_in_range(0..=55)?;
    let scheme = *input.choose(&[
        Scheme::default(),
        Scheme::cuckoo(2, 1),
        cuckoo,
        cuckoo.split(1 + size % 7, 1 + size / 7),
        Scheme::backyard(1 + size),
        Scheme::backyard(1 + size % 28).perfect_bins(),
        Scheme::backyard(1 + size % 16).two_bins(),
        Scheme::backyard(1 + size % 16).second_level(Scheme::cuckoo(2, 1).split(1, 1)),
        Scheme::filter(1 + size % 3).second_level(cuckoo),
        Scheme::filter(1 + size % 14),
        Scheme::one_slot_filter(1 + size % 48),
    ])?;
    Ok(*input.choose(&[scheme, scheme.breadth_first()])?)
}

/// The identity with some bits masked off: from a hash that tells all keys apart to a constant one.
#[derive(Clone, Copy, Debug)]
pub struct Hashing {
    mask: u64,
    state: u64,
}

impl Hashing {
    /// Whether so many keys share a hash that each call takes time linear in the length.
    pub(crate) fn is_slow(self) -> bool {
        self.mask < 16
    }
}

impl BuildHasher for Hashing {
    type Hasher = Self;

    fn build_hasher(&self) -> Self {
        *self
    }
}

impl Hasher for Hashing {
    fn write(&mut self, _: &[u8]) {
        unreachable!("every key is hashed as one u16");
    }

    fn write_u16(&mut self, key: u16) {
        self.state = key.into();
    }

    fn finish(&self) -> u64 {
        faults::visit(Site::Hash);
        faults::lie().map_or(self.state, u64::from) & self.mask
    }
}
